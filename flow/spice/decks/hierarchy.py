"""Finds, through a deck's subcircuits, its calls of the cell and its own SKY130 devices."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from cells.netlist import Instance
from flow.spice.elements import ElementLine, device_params, model_named, parse_element
from flow.spice.expressions import ExpressionError, Scope
from flow.spice.flatten import MAX_DEPTH, MAX_ELEMENTS, parameter_value
from flow.spice.library import GROUND, PARAM, Definition, function_in, length_scale
from flow.spice.statements import Statement
from pdk_sky130.devices import MODEL_PREFIX


@dataclass
class Found:
    """Each is named by its path, as ngspice names the nodes within a call: `x1.x2.net`."""

    devices: dict[str, tuple[Instance, Statement]] = field(default_factory=dict)
    calls: dict[str, tuple[tuple[str, ...], Statement]] = field(default_factory=dict)
    used: dict[Definition, None] = field(default_factory=dict)


class Hierarchy:
    def __init__(self, statements: Iterable[Statement], start: Statement) -> None:
        self.top = Definition("", (), start)
        self.subcircuits: dict[str, Definition] = {}
        self.global_nets: set[str] = set()
        self._functions: dict[str, tuple[tuple[str, ...], str]] = {}
        self._cards: set[str] = set()
        self._scale = 1.0
        stack = [self.top]
        for statement in statements:
            keyword = statement.keyword.lstrip("*")
            if keyword == ".subckt":
                stack.append(self._open(statement))
            elif keyword == ".ends" and len(stack) > 1:
                stack.pop()
            else:
                self._note(statement, stack[-1])
        if len(stack) > 1:
            raise stack[-1].start.error(f"{stack[-1].name} has no .ends; is the file cut short?")

    def _open(self, statement: Statement) -> Definition:
        words, params = statement.fields()
        if len(words) < 2:
            raise statement.error("this .subckt has no name")
        start = statement._replace(text=statement.text.lstrip("*"))
        new = Definition(words[1], tuple(words[2:]), start, params)
        # As in ngspice the first of a name holds, but for an empty one, which is a black box.
        old = self.subcircuits.get(new.name.lower())
        if not (old and old.body):
            self.subcircuits[new.name.lower()] = new
        return new

    def _note(self, statement: Statement, owner: Definition) -> None:
        keyword, words = statement.keyword, statement.text.lower().split()
        if keyword.startswith("*"):
            return
        owner.body.append(statement)
        if keyword in PARAM:
            owner.params.update(statement.fields()[1])
        elif keyword == ".func":
            self._functions |= function_in(statement)
        elif keyword == ".global":
            self.global_nets.update(words[1:])
        elif keyword == ".model":
            self._cards.update(words[1:2])
        elif keyword.startswith(".opt") and (scale := statement.fields()[1].get("scale")):
            self._scale = length_scale(scale)

    def scope(self) -> Scope:
        return Scope(self.top.params, self._functions)

    def is_device(self, statement: Statement) -> bool:
        """Whether only the PDK's models define it."""
        if statement.text[0].lower() not in "xmrcdq" or MODEL_PREFIX not in statement.text.lower():
            return False
        names = [word for word in statement.fields()[0][1:] if _is_pdk(word)]
        return bool(names) and names[-1].lower() not in (*self._cards, *self.subcircuits)

    def search(self, cell: str, inside: bool) -> Found:
        """With `inside`, the cell is searched like any other subcircuit."""
        found = Found()

        def walk(circuit: Definition, path: str, nets: Mapping[str, str], scope: Scope) -> None:
            def net(word: str) -> str:
                if (key := word.lower()) in (GROUND, "gnd"):
                    return GROUND
                return key if key in self.global_nets else nets.get(key, path + key)

            for statement in self._unconditional(circuit):
                element = parse_element(statement)
                name, callee = path + element.name.lower(), element.words[-1].lower()
                if name in found.devices or name in found.calls:
                    raise statement.error(f"there is another element named {element.name}")
                if self.is_device(statement):
                    device = self._device(element, scope, scope.value("m#"))
                    nodes = tuple(map(net, device.nets))
                    found.devices[name] = replace(device, name=name, nets=nodes), statement
                    continue
                nodes = tuple(map(net, element.words[:-1]))
                if callee == cell.lower():
                    found.calls[name] = nodes, statement
                    if not inside:
                        continue
                inner = self._callee(element, path, len(found.devices))
                found.used[inner] = None
                values = {key: parameter_value(element, scope, key) for key in element.params}
                copies = 1.0 if "m" in inner.params else values.get("m", 1.0)
                values["m#"] = scope.value("m#") * copies  # no parameter can have this name
                pins = dict(zip(map(str.lower, inner.ports), nodes, strict=True))
                walk(inner, f"{name}.", pins, scope.inner(inner.params, values))

        walk(self.top, "", {}, self.scope().inner({}, {"m#": 1.0}))
        return found

    def _unconditional(self, circuit: Definition) -> Iterator[Statement]:
        """Its calls and devices, which ngspice must not be left to choose among."""
        depth = 0
        for statement in circuit.body:
            depth += statement.keyword.startswith(".if") - (statement.keyword == ".endif")
            if statement.text[0] in "xX" or self.is_device(statement):
                if depth:
                    raise statement.error("a subcircuit or a device within .if is not supported")
                yield statement

    def _callee(self, call: ElementLine, path: str, devices: int) -> Definition:
        name, count = call.words[-1], len(call.words) - 1
        if not (callee := self.subcircuits.get(name.lower())):
            raise call.statement.error(f"{call.name} calls subcircuit {name}, which is not defined")
        if count != len(callee.ports):
            raise call.statement.error(
                f"{call.name} has {count} nets, but {name} has {len(callee.ports)} pins"
            )
        if path.count(".") > MAX_DEPTH or devices > MAX_ELEMENTS:
            raise call.statement.error(f"{name} calls itself, or is too large to simulate")
        return callee

    def _device(self, element: ElementLine, scope: Scope, copies: float) -> Instance:
        at = max(index for index, word in enumerate(element.words) if _is_pdk(word))
        name = element.words[at].lower().removeprefix(MODEL_PREFIX)
        value_of, nets = partial(parameter_value, element, scope), element.words[:at]
        if model := model_named(name):
            name, params = model.name, device_params(element, model, value_of, self._scale)
            nets = nets[:3] if "pnp" in name else nets  # a PNP's substrate is its collector
        else:
            params = {key: value_of(key) for key in element.params}
        if copies != 1:
            params["m"] = params.get("m", 1.0) * copies
        return Instance(element.name, name, nets, params)

    def value(self, statement: Statement, text: str) -> float:
        try:
            return self.scope().evaluate(text)
        except ExpressionError as error:
            raise statement.error(f"in {text}, {error}") from None


def _is_pdk(word: str) -> bool:
    return word.lower().startswith(MODEL_PREFIX)
