"""The user's netlist as a function of the parameters that its spec lets `build` size."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from cells.variables import Variable
from flow.errors import InputError
from flow.evaluation.user_cell import existing_file
from flow.physical.constraints.devices import devices_of, drawable_netlist
from flow.physical.constraints.rails import usual_grounds, usual_supplies
from flow.sizing.space import Candidate
from flow.sizing.user_netlist.real_devices import RealCircuit, real_circuit
from flow.spec import Spec
from flow.spec.nodes import suggest
from flow.spice.expressions import ExpressionError, Scope, number
from flow.spice.library import Library
from flow.spice.parametric import flatten_at

_MEGA_OR_MILLI = re.compile(r"[\d.]M(?!eg|EG)")


class Template:
    def __init__(self, spec: Spec) -> None:
        """Refuses a variable that does nothing, and a range that cannot be drawn."""
        assert spec.circuit
        self._spec, self._circuit = spec, spec.circuit
        self._library = Library([existing_file(spec, "netlist")])
        try:
            self._top = self._library.top(spec.name, None)
        except InputError as error:
            spec.circuit.fail("name", str(error))
        self.variables = [self._variable(*each) for each in spec.circuit.variables.items()]
        self.variables = [replace(each, integer=self._is_count(each)) for each in self.variables]
        for end in ("low", "high") if self.variables else ():
            sizes = Candidate({each.name: getattr(each, end) for each in self.variables})
            try:
                devices_of(drawable_netlist(self.at(sizes, drawn=True).netlist))
            except InputError as error:
                limit = "min" if end == "low" else "max"
                spec.circuit.fail("variables", f"with each at its {limit}, {error}")

    @property
    def start(self) -> Candidate:
        return Candidate({each.name: each.start for each in self.variables})

    def _variable(self, name: str, ends: tuple[str, str]) -> Variable:
        key = f"variables.{name}"
        for text in filter(_MEGA_OR_MILLI.search, ends):
            self._circuit.fail(key, f"'{text}' is ambiguous: M is milli in SPICE. Write m or meg.")
        low, high = (number(text.replace(" ", "")) for text in ends)
        if low is None or high is None or not 0 < low <= high:
            self._circuit.fail(key, "takes two SPICE numbers above zero, and min is the lower.")
        start, library = math.sqrt(low * high), self._library
        with suppress(ExpressionError):  # a variable needs no value in the netlist
            scope = Scope(library.outside.params, library.functions).inner(self._top.params, {})
            start = min(max(scope.value(name.lower()), low), high)
        return Variable(name, "", low, high, start, f"A parameter of {self._top.name}")

    def _is_count(self, variable: Variable) -> bool:
        """Whether it sets a device's `m` or `nf`."""
        here, there = (
            flatten_at(self._library, self._top, _lower(self.start.values) | changed)
            for changed in ({}, {variable.name.lower(): 2 * variable.start + 2})
        )
        if here == there:
            known = [*self._library.outside.params, *self._top.params]
            advice = "" if variable.name.lower() in known else f" {suggest(variable.name, known)}"
            reason = f"changes nothing in {self._top.name}.{advice}"
            self._circuit.fail(f"variables.{variable.name}", reason)
        counts = [
            [(each.params["m"], each.params.get("nf")) for each in netlist.instances]
            for netlist, _ in (here, there)
        ]
        return counts[0] != counts[1]

    def _rails(self, ports: tuple[str, ...]) -> dict[str, str]:
        spelled, found = {port.lower(): port for port in ports}, {}
        for role, usual in (("vdd", usual_supplies(ports)), ("vss", usual_grounds(ports))):
            named = self._circuit.pins.get(role, role).lower()
            if port := spelled.get(named) or next(iter(usual), None):
                found[role] = port
        return found

    def at(self, sizes: Candidate, *, drawn: bool = False) -> RealCircuit:
        netlist, ideals = flatten_at(self._library, self._top, _lower(sizes.values))
        if "vss" not in (rails := self._rails(netlist.ports)) and ideals:
            self._circuit.fail("pins", "say which pin is ground, as in pins: {vss: NAME}.")
        return real_circuit(netlist, ideals, rails, drawn=drawn)

    def spec_for(self, real: RealCircuit) -> Spec:
        """With a drive for each pin that took the place of a source."""
        if real.drives and self._circuit.testbenches:
            reason = f"no testbench drives {next(iter(real.drives))}. Make its source a pin."
            self._circuit.fail("testbenches", reason)
        drive = {**self._circuit.drive, **real.drives}
        return replace(self._spec, circuit=replace(self._circuit, drive=drive, variables={}))


def _lower(values: Mapping[str, float | str]) -> dict[str, float]:
    return {name.lower(): float(value) for name, value in values.items()}
