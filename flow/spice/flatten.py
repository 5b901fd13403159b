"""Expands a subcircuit into one flat netlist."""

import difflib
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial

from cells.netlist import Instance, Netlist, Parasitic, WellDiode
from flow.spice.elements import ElementLine, count_of, device_params, model_named
from flow.spice.expressions import ExpressionError, Scope, number
from flow.spice.library import GROUND, Definition, Library, length_scale
from flow.spice.spelling import misspellings
from flow.spice.statements import Statement
from pdk_sky130.devices import MODEL_PREFIX
from pdk_sky130.recognition import MODELS, Kind, Model
from pdk_sky130.well_diodes import WELL_DIODE_CARDS

MAX_ELEMENTS = 500_000  # devices and calls, once flattened
MAX_DEPTH = 100

_FROM_SIZES = ("ad", "as", "pd", "ps", "nrd", "nrs")
_STANDARD_CELL = ("sky130_fd_sc_", "sky130_ef_sc_")
_WITHOUT_DEVICES = re.compile(r"sky130_\w+_sc_\w+__(fill|tap)", re.IGNORECASE)

Listener = Callable[[str], None] | None


def flatten(
    library: Library, top: Definition, warn: Listener, unknown: Listener, incomplete: Listener
) -> Netlist:
    flattener = Flattener(library, top, unknown, check_spelling=warn is not None)
    netlist = flattener.netlist()
    if warn:
        for warning in flattener.warnings():
            warn(warning)
    if incomplete:
        for gap in flattener.gaps():
            incomplete(gap)
    return netlist


class Flattener:
    def __init__(
        self, library: Library, top: Definition, unknown: Listener, *, check_spelling: bool
    ) -> None:
        self._tell_unknown = unknown
        self._library = library
        self._check_spelling = check_spelling
        self._misspelt: dict[str, dict[Statement, str]] = defaultdict(dict)  # by kind of fault
        self._top = top
        self._instances: list[Instance] = []
        self._ideal: dict[str, list[Parasitic]] = {"r": [], "c": []}
        self._diodes: list[WellDiode] = []
        self._sizes: dict[Definition, int] = {}
        self._expanded = 0
        self._taken_names: set[str] = set()
        self._taken_nets: set[str] = set()
        self._shared_nets: dict[str, str] = {}
        self._scale = length_scale(library.scale)

    def netlist(self, values: Mapping[str, float] | None = None) -> Netlist:
        """`values` overrule the parameters of the file and of the top subcircuit."""
        top, library = self._top, self._library
        self._check_size(self._size(top, ()))
        ports: dict[str, str] = {}
        for port in top.ports:
            ports.setdefault(port.lower(), port)
        self._taken_nets.update(ports, library.global_nets)
        given = {name: repr(value) for name, value in (values or {}).items()}
        outside = Scope({**library.outside.params, **given}, library.functions)
        scope = outside.inner(top.params, values or {})
        self._expand(top, "", dict(ports), scope)
        # A global net reaches the cell from outside, as a pin does.
        shared = [net for key, net in self._shared_nets.items() if key not in (GROUND, *ports)]
        return Netlist(
            name=top.name,
            ports=(*ports.values(), *shared),
            global_nets=tuple(shared),
            instances=tuple(self._instances),
            resistors=tuple(self._ideal["r"]),
            capacitors=tuple(self._ideal["c"]),
            diodes=tuple(self._diodes),
        )

    def gaps(self) -> Iterator[str]:
        for circuit in self._sizes:
            for name in dict.fromkeys(circuit.missing_files):
                yield f"Subcircuit {circuit.name} includes {name}, which was not found."
            # One without pins, such as a logo's, is no part of the circuit.
            is_part = circuit is not self._top and circuit.ports and not circuit.missing_files
            if is_part and not (circuit.body or _WITHOUT_DEVICES.match(circuit.name)):
                yield f"Subcircuit {circuit.name} is empty."

    def warnings(self) -> Iterator[str]:
        for faults in self._misspelt.values():
            statement, fault = next(iter(faults.items()))
            more = f" There are {len(faults) - 1} more like it." if len(faults) > 1 else ""
            yield (
                f"In {statement.path.name}, line {statement.line}, {fault}. As it stands, Netgen"
                f" fails it, and the stock models may simulate another device or none.{more}"
            )

    def _size(self, circuit: Definition, callers: tuple[Definition, ...]) -> int:
        """Counted before anything is expanded, so that a runaway netlist is refused at once."""
        if circuit in callers:
            loop = " -> ".join(each.name for each in (*callers[callers.index(circuit) :], circuit))
            raise circuit.start.error(f"subcircuit {circuit.name} is recursive: {loop}")
        if len(callers) > MAX_DEPTH:
            raise circuit.start.error(f"subcircuits are nested more than {MAX_DEPTH} deep")
        if circuit not in self._sizes:
            size = len(circuit.elements)
            for element in circuit.elements:
                if callee := self._library.callee(element):
                    copies = "m" not in callee.params and number(element.params.get("m", "1"))
                    size += int(min(copies or 1, MAX_ELEMENTS)) * self._size(
                        callee, (*callers, circuit)
                    )
            self._sizes[circuit] = size
        return self._sizes[circuit]

    def _check_size(self, size: int) -> None:
        if size > MAX_ELEMENTS:
            reason = (
                f"{self._top.name} flattens to more than the limit of {MAX_ELEMENTS:,} elements"
            )
            raise self._top.start.error(reason)

    def _expand(self, circuit: Definition, path: str, nets: dict[str, str], scope: Scope) -> None:
        def net(word: str) -> str:
            if (key := word.lower()) not in nets:
                if key == GROUND or key in self._library.global_nets:
                    pin = next((p for p in self._top.ports if p.lower() == key), word)
                    nets[key] = self._shared_nets.setdefault(key, pin)
                else:
                    nets[key] = _claim(path + word, self._taken_nets)
            return nets[key]

        for element in circuit.elements:
            if callee := self._library.callee(element):
                self._call(element, callee, path, net, scope)
            else:
                self._leaf(element, path, net, scope)

    def _call(
        self,
        call: ElementLine,
        callee: Definition,
        path: str,
        net: Callable[[str], str],
        scope: Scope,
    ) -> None:
        words, params = call.words[:-1], call.params
        pins = [port.lower() for port in callee.ports]
        wired = pins if call.by_pin_name else []
        if call.by_pin_name:
            if unknown := sorted(params.keys() - {*pins, *callee.params, "m"}):
                raise call.statement.error(f"{callee.name} has no pin {unknown[0]}")
            words = tuple(params.get(pin, f"{call.name}.{pin}") for pin in pins)
        if len(words) != len(pins):
            raise call.statement.error(
                f"{call.name} has {len(words)} nets, but {callee.name} has {len(pins)} pins"
            )
        nets: dict[str, str] = {}
        for pin, outer in zip(pins, map(net, words), strict=True):
            if nets.setdefault(pin, outer) != outer:  # a pin listed twice joins its two nets
                self._ideal["r"].append(Parasitic(nets[pin], outer, 0.0))
        values = {key: parameter_value(call, scope, key) for key in params if key not in wired}
        copies = 1 if "m" in callee.params else count_of(call, "m", values.pop("m", 1))
        self._expanded += copies * (1 + len(callee.elements))
        self._check_size(self._expanded // 2)
        for copy in range(copies):
            name = call.name if copies == 1 else f"{call.name}[{copy}]"
            self._expand(callee, f"{path}{name}.", dict(nets), scope.inner(callee.params, values))

    def _leaf(
        self, element: ElementLine, path: str, net: Callable[[str], str], scope: Scope
    ) -> None:
        words, letter = element.words, element.letter
        value_of = partial(parameter_value, element, scope)
        named = [i for i, word in enumerate(words) if i > 1 and model_named(word)]
        if named and letter in "xmrcdq" and (model := model_named(words[named[-1]])):
            name = element.name[1:] if letter == "x" and element.name[1:] else element.name
            nets = tuple(map(net, _terminals(element, model, words[: named[-1]])))
            if letter == "d" and len(words) > named[-1] + 1:
                element = element._replace(params={"area": words[-1], **element.params})
                value_of = partial(parameter_value, element, scope)
            params = device_params(element, model, value_of, self._scale)
            if self._check_spelling:
                for kind, fault in misspellings(element, model, params, value_of):
                    self._misspelt[kind].setdefault(element.statement, f"{element.name} {fault}")
            name = _claim(path + name, self._taken_names)
            self._instances.append(Instance(name, model.name, nets, params))
        elif letter == "d" and len(words) == 3 and words[2].lower() in WELL_DIODE_CARDS:
            ends, size = (net(words[0]), net(words[1])), (value_of("area"), value_of("pj"))
            self._diodes.append(WellDiode(path + element.name[1:], words[2].lower(), *ends, *size))
        elif letter in "rcv" and (value := ideal_value(element, scope)) is not None:
            kind = "c" if letter == "c" else "r"  # a source of 0 V is an ammeter: a wire
            self._ideal[kind].append(Parasitic(net(words[0]), net(words[1]), value))
        elif self._tell_unknown:
            self._tell_unknown(self._why_unknown(element))
        else:
            raise element.statement.error(self._why_unknown(element))

    def _why_unknown(self, element: ElementLine) -> str:
        name = element.words[-1]
        absent = ", ".join(dict.fromkeys(self._library.missing_files))
        note = f" (included, but not found: {absent})" if absent else ""
        if element.letter not in "xmrcdq":
            reason = f"{element.name} is an ideal element, which no layout can hold"
        elif name.lower().startswith(_STANDARD_CELL):
            reason = (
                f"{name} is a standard cell that the netlist does not define; give its library's"
                f" SPICE or CDL file with --library, or .include it{note}"
            )
        elif element.letter == "x" and not name.lower().startswith(MODEL_PREFIX):
            reason = f"{element.name} calls subcircuit {name}, which is not defined{note}"
        else:
            close = difflib.get_close_matches(name.lower().removeprefix(MODEL_PREFIX), MODELS, 1)
            reason = f"{element.name} is a {name}, which is not a supported SKY130 device"
            reason += f"; the nearest is {MODEL_PREFIX}{MODELS[close[0]].name}" if close else ""
        return reason


def _claim(name: str, taken: set[str]) -> str:
    while name.lower() in taken:
        name += "_"
    taken.add(name.lower())
    return name


def parameter_value(element: ElementLine, scope: Scope, key: str) -> float:
    if key not in element.params:
        raise element.statement.error(f"{element.name} has no {key}")
    try:
        if key not in _FROM_SIZES:
            with suppress(ExpressionError):
                return scope.evaluate(element.params[key])
        # xschem writes `ad='W/nf * 0.29'`, which means the element's own W and nf.
        return scope.inner(element.params, {}).evaluate(element.params[key])
    except ExpressionError as error:
        text = element.params[key][:60]
        raise element.statement.error(f"in {key}={text} of {element.name}, {error}") from None


def _terminals(element: ElementLine, model: Model, words: tuple[str, ...]) -> tuple[str, ...]:
    wanted = len(model.terminals)
    if element.letter in "rc" and len(words) > 2 and number(words[-1]) is not None:
        words = words[:-1]  # CDL gives the value before the model
    if len(words) == wanted - 1 and "sub" in element.params:
        words += (element.params["sub"],)
    if model.kind is Kind.BIPOLAR and len(words) == wanted + 1 == 4:
        words = words[:-1]  # a PNP's substrate is its collector
    if len(words) != wanted:
        raise element.statement.error(
            f"{element.name} has {len(words)} nets, but {model.name} has {wanted}:"
            f" {', '.join(model.terminals)}"
        )
    return words


def ideal_value(element: ElementLine, scope: Scope) -> float | None:
    """None for a source that is not 0 V, and for a model that is not known."""
    rest = [word for word in element.words[2:] if word.lower() != "dc"]
    text = rest[0] if rest else element.params.get(element.letter, element.params.get("dc", ""))
    if len(element.words) < 2 or text.lower().startswith(MODEL_PREFIX):
        return None
    if element.letter == "v":
        return 0.0 if len(rest) <= 1 and number(text or "0") == 0 else None
    if element.letter == "r" and "short" in map(str.lower, rest):
        return 0.0
    value = parameter_value(element._replace(params={"value": text}), scope, "value")
    copies = parameter_value(element, scope, "m") if "m" in element.params else 1
    return value * copies if element.letter == "c" else value / count_of(element, "m", copies)
