"""A subcircuit at other values of its parameters, with its ideal elements kept by name."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from cells.netlist import Netlist
from flow.spice.elements import ElementLine, model_named
from flow.spice.expressions import Scope
from flow.spice.flatten import Flattener, ideal_value, parameter_value
from flow.spice.library import Definition, Library

_COPIES = ("m", "mult", "mf")


class Ideal(NamedTuple):
    """A resistor, a capacitor, or a steady source whose current runs through it from a to b."""

    letter: str
    name: str
    a: str
    b: str
    value: float
    element: ElementLine


def flatten_at(
    library: Library, top: Definition, values: Mapping[str, float]
) -> tuple[Netlist, list[Ideal]]:
    """`values` overrule the `.param`s, by lower-case name. A device's `m` may be a fraction."""
    flattener = _Parametric(library, top, None, check_spelling=False)
    return flattener.netlist(values), flattener.ideals


class _Parametric(Flattener):
    def netlist(self, values: Mapping[str, float] | None = None) -> Netlist:
        self.ideals: list[Ideal] = []
        return super().netlist(values)

    def _leaf(
        self, element: ElementLine, path: str, net: Callable[[str], str], scope: Scope
    ) -> None:
        if any(map(model_named, element.words[2:])):
            params = {k: text for k, text in element.params.items() if k not in _COPIES}
            if "nf" in params:
                params["nf"] = str(max(round(parameter_value(element, scope, "nf")), 1))
            super()._leaf(element._replace(params=params), path, net, scope)
            copies = parameter_value(element, scope, "m") if "m" in element.params else 1
            device = self._instances[-1]
            self._instances[-1] = replace(device, params={**device.params, "m": copies})
        elif element.letter in "rciv" and (value := _steady_value(element, scope)):
            a, b = map(net, element.words[:2])
            self.ideals.append(Ideal(element.letter, path + element.name, a, b, value, element))
        else:
            super()._leaf(element, path, net, scope)


def _steady_value(element: ElementLine, scope: Scope) -> float | None:
    if element.letter in "rc":
        return ideal_value(element, scope)
    given = [word for word in element.words[2:] if word.lower() != "dc"]
    given += [element.params["dc"]] if "dc" in element.params else []
    if len(given) != 1:
        return None
    value = parameter_value(element._replace(params={"value": given[0]}), scope, "value")
    in_parallel = element.letter == "i" and "m" in element.params
    return value * parameter_value(element, scope, "m") if in_parallel else value
