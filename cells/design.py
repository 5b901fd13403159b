"""From a request and values for its variables to a sized circuit and its analytic figures."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from cells import capacitor_array, catalog, channels, standalone
from cells.amplifiers import buffer, chain, multiplexer, stage
from cells.bias import require_true_mirrors
from cells.circuit import Capacitor, Circuit, Device, Fet
from cells.contents import Contents
from cells.netlist import Netlist, origin
from cells.outline import Outline
from cells.ports import INPUTS, OUTPUTS
from cells.request import Request
from cells.sheet import Sheet
from cells.topology import FILTER
from cells.units import Folding
from cells.variables import Choice, Declaration, Values, Variable
from pdk_sky130.tables import DeviceTables

_COUNTS = ("m", "mult")  # the value scales with one, and the mismatch with the other


def declarations(request: Request) -> dict[str, Declaration]:
    optional = ((request.buffer, buffer.VARIABLES), (request.multiplexer, multiplexer.VARIABLES))
    absent = [each.name for present, own in optional if not present for each in own]
    return {
        # With no pin to bring it in, a setting cannot have a bias of its own.
        name: replace(each, controls=())
        if request.internal_bias and isinstance(each, Variable)
        else _suited(request, each)
        for name, each in _declared(request).items()
        if name not in absent
    }


def _suited(request: Request, each: Declaration) -> Declaration:
    """A filter is left out where it would take area and spare no noise that counts."""
    unneeded = each.name.endswith(FILTER.name) and not request.noise_past_band
    return each.preferring("none") if unneeded and isinstance(each, Choice) else each


def _declared(request: Request) -> dict[str, Declaration]:
    steps = {each.name: each for each in stage.step_variables(request.switches)}
    if request.cell != "two_stage_amplifier":
        ota, resistor = (next(iter(n), None) for n in (request.otas, request.pseudo_resistors))
        own = catalog.variables(request.cell, ota, resistor) | steps
        return own | channels.DEFAULTS if request.channels > 1 and not steps else own
    declared: dict[str, Declaration] = {}
    for number, names in enumerate(zip(request.otas, request.pseudo_resistors, strict=True), 1):
        for name, each in (catalog.variables("amplifier", *names) | steps).items():
            declared[catalog.staged(number, name)] = replace(
                each, name=catalog.staged(number, name)
            )
        steps = {}
    if chain.tunes_last_stage(request):
        declared |= {each.name: each for each in chain.TUNED_BIAS}
    return declared


def _outline(sheet: Sheet, request: Request) -> Outline:
    otas = [catalog.OTAS[name] for name in request.otas]
    resistors = [catalog.PSEUDO_RESISTORS[name] for name in request.pseudo_resistors]
    if request.cell in ("amplifier", "two_stage_amplifier"):
        return chain.describe(sheet, request, otas, resistors)
    if request.cell == "ota":
        return standalone.describe_ota(sheet, request, otas[0])
    if request.cell == "pseudo_resistor":
        return standalone.describe_pseudo_resistor(sheet, resistors[0])
    return capacitor_array.describe(sheet, request)


@dataclass(frozen=True)
class Design:
    """A cell in one state of its control pins."""

    request: Request
    contents: Contents
    outline: Outline

    @cached_property
    def net_currents(self) -> dict[str, float]:
        return self._net_currents(1)

    def _net_currents(self, channels: int) -> dict[str, float]:
        """What flows through each net: into it, or out of it, whichever is more."""
        inflow: dict[str, float] = {}
        outflow: dict[str, float] = {}
        for each in self.contents.transistors:
            upper, lower = (each.fet.d, each.fet.s)[:: each.unit.polarity]
            current = each.current * (1 if each.fet.name in self.contents.common else channels)
            outflow[upper] = outflow.get(upper, 0.0) + current
            inflow[lower] = inflow.get(lower, 0.0) + current
        return {net: max(inflow.get(net, 0.0), outflow.get(net, 0.0)) for net in inflow | outflow}

    @cached_property
    def figures(self) -> dict[str, float]:
        """The analytic value of each metric that has one."""
        figures, supply = dict(self.outline.figures), self.contents.supply
        # Some of what leaves vdd reaches ground through a resistor, the cell's or the load's.
        rails = self._net_currents(count := self.request.channels)
        drawn = rails.get("vdd", 0.0) + sum(self.contents.pin_currents.values())
        if current := max(rails.get("vss", 0.0), drawn) + self.outline.load_current:
            figures["power"] = supply * current
        if current and "nef" in figures:
            for name in ("nef", "model_nef"):
                figures[name] *= math.sqrt(current / count)  # the outline's are for one ampere
            figures["pef"] = figures["nef"] ** 2 * supply
        return figures

    @property
    def signal_nets(self) -> list[str]:
        mirrored = (net for pair in self.contents.mirrored for net in pair)
        return list(dict.fromkeys((*self.outline.signal_ports, *mirrored)))

    @cached_property
    def circuit(self) -> Circuit:
        contents = self.contents
        pins = (*contents.pin_voltages, *contents.pin_currents)
        # An NFET off the substrate lies in a deep n-well, which is tied to the supply.
        powered = any(
            "vdd" in (each.fet.d, each.fet.s, each.fet.b)
            or (each.unit.polarity > 0 and each.fet.b != "vss")
            for each in contents.transistors
        )
        ports = (*self.outline.signal_ports, *pins, *(("vdd",) if powered else ()), "vss")
        several = self.request.channels > 1
        return Circuit(
            name=self.request.name,
            ports=ports,
            repeated=channels.repetition(self.request, contents, ports) if several else None,
            devices=tuple(contents.devices),
            matched=tuple(tuple(group) for group in contents.matched.values() if len(group) > 1),
            mirrored_nets=tuple(dict.fromkeys(contents.mirrored)),
            sensitive_nets=tuple(contents.sensitive),
            switching_nets=tuple(contents.switching),
            left_pins=tuple(port for port in self.outline.signal_ports if port in INPUTS),
            right_pins=tuple(port for port in self.outline.signal_ports if port in OUTPUTS),
            currents=self.net_currents,
            subcircuits=tuple(each for each in contents.subcircuits if each.devices),
            loops=tuple(sorted(contents.loops, key=lambda loop: not loop.name.endswith("signal"))),
        )

    def netlist(self) -> Netlist:
        """For simulation: finger by finger, as a layout is, and with fractional counts."""
        devices = (
            replace(each, by_finger=True) if isinstance(each, Fet) else each
            for each in self.circuit.devices
        )
        netlist = replace(self.circuit, devices=tuple(devices)).netlist()
        trims = self.contents.trims
        instances = (
            replace(
                each,
                params={**each.params, **dict.fromkeys(_COUNTS, each.params.get("m", 1) * trim)},
            )
            if (trim := trims.get(origin(each.name)))
            else each
            for each in netlist.instances
        )
        netlist = replace(netlist, instances=tuple(instances))
        if self.circuit.repeated:
            return channels.for_all(netlist, self.contents.common, self.request)
        return netlist

    def stretched_circuit(self) -> Circuit:
        """For estimating area, with fractional counts as sizes."""

        def stretched(device: Device) -> Device:
            trim = self.contents.trims.get(device.name)
            if trim and isinstance(device, Fet):
                return replace(device, finger_width=round(device.finger_width * trim))
            if trim and isinstance(device, Capacitor):
                return replace(device, length=round(device.length * trim))
            return device

        return replace(self.circuit, devices=tuple(map(stretched, self.circuit.devices)))


def describe(
    request: Request,
    tables: DeviceTables,
    values: Values,
    folding: Folding | None = None,
    settings: Mapping[str, Values] | None = None,
) -> dict[str, Design]:
    """The cell in its main state, named "", and in each setting, given by its control values."""
    folding = folding or Folding()
    states = {name: {**values, **controls} for name, controls in (settings or {}).items()}
    designs: dict[str, Design] = {}
    for name, own in {"": values, **states}.items():
        main = designs[""].contents if designs else None
        contents = Contents(
            tables=tables,
            supply=request.supply,
            values=own,
            fixed=request.fixed,
            # A setting changes currents and switches, and no size.
            folding=replace(folding, earlier=folding.counts, held=True, counts={})
            if main
            else folding,
            units=dict(main.units) if main else {},
            tuned=() if request.internal_bias else request.tuned,
            trimmed=request.trimmed,
            state=name,
            hottest=request.hottest,
            cornered=request.cornered,
            channels=request.channels,
            volts={"vss": 0.0, "vdd": request.supply},
        )
        sheet = Sheet(contents)
        designs[name] = Design(request, contents, _outline(sheet, request))
        if request.otas and not name:
            require_true_mirrors(sheet)
    return designs
