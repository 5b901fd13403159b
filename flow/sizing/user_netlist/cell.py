"""The user's netlist as the sizer sees it. Its estimate knows only its area and its matching."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from cells.netlist import Instance, Netlist
from flow.evaluation.user_cell import UserCell
from flow.simulation.pin_map import user_bench
from flow.sizing.cases import SizerCase, judged_margins
from flow.sizing.keys import Key, figure
from flow.sizing.margins import (
    Margin,
    deck_margins,
    loop_margin,
    placed,
    region_margin,
    target_margins,
)
from flow.sizing.outcome import Outcome
from flow.sizing.problem import Problem
from flow.sizing.schematic import SizedCell
from flow.sizing.space import Candidate
from flow.sizing.user_netlist.template import Template
from flow.spec.bench import Measurement
from flow.spec.limits import FOLLOWER
from flow.spec.metrics import DB, MAIN
from pdk_sky130.devices import DIFFUSION_LENGTH, FLAVOURS
from pdk_sky130.layers import NM_PER_UM

# Saturation leads the way from sizes that do not work. A transistor may be meant for triode, so
# that it is cheap to give up.
_SATURATION_WEIGHT = 2.0
# A gain that lingers near unity buys bandwidth cheaply, and loses it with the least change.
_LEAST_ROLL_OFF, _ROLL_OFF_WEIGHT = 4.5, 8.0  # decibels in an octave, where one pole gives 6
_RIM, _PACKING = 1.0, 2.0  # microns about each finger or plate, and the whole over its parts
_SHARED = 0.75  # of a finger's own junction, since neighbours share some
_LEAST_MATCHED_AREA, _AREA_WEIGHT = 10.0, 0.5  # um^2: less, and a die is far from linear


def _with_junctions(netlist: Netlist) -> Netlist:
    """A transistor that gives no junction sizes would be simulated with none."""

    def drawn(device: Instance) -> Instance:
        if device.model not in FLAVOURS or "ad" in device.params:
            return device
        width, length = device.params["w"], DIFFUSION_LENGTH / NM_PER_UM
        sizes = {"a": _SHARED * width * length, "p": 2 * _SHARED * (width + length)}
        junctions = {f"{what}{end}": size for what, size in sizes.items() for end in "ds"}
        return replace(device, params={**device.params, **junctions})

    return replace(netlist, instances=tuple(map(drawn, netlist.instances)))


def _rough_area(netlist: Netlist) -> float:
    sizes = (each.params for each in netlist.instances)
    return _PACKING * sum(
        p.get("m", 1) * (p.get("w", 0) + _RIM * p.get("nf", 1)) * (p.get("l", 0) + _RIM)
        for p in sizes
    )


def _gate_area(device: Instance) -> float:
    return device.params.get("w", 1.0) * device.params.get("l", 1.0) * device.params.get("m", 1.0)


@dataclass(frozen=True)
class NetlistCell:
    template: Template
    cell: UserCell  # at some earlier sizes, for its loops and its decks
    relaxed: tuple[Key, ...] = ()
    cost_weight: float = 1.0
    matching: float = 1.0  # times the usual area of a matched gate, and its weight

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.cell.spec, self.relaxed, self.cost_weight)

    def relaxing(self, targets: tuple[Key, ...]) -> Self:
        return replace(self, relaxed=targets)

    def estimate(self, candidate: Candidate, *, held: bool = False) -> Outcome:
        return self._estimate(candidate, self.template.at(candidate).netlist)

    def _estimate(self, candidate: Candidate, netlist: Netlist) -> Outcome:
        problem, area, margins = self.problem, _rough_area(netlist), dict[Key, Margin]()
        if target := problem.targets[MAIN].get("area"):
            margins |= placed(target_margins("area", target, area), MAIN)
        matched = {name for group in self.cell.matching.groups for name in group.devices}
        for device in netlist.instances if problem.varies else ():
            if device.name in matched and device.model in FLAVOURS:
                room = math.log(_gate_area(device) / _LEAST_MATCHED_AREA / self.matching)
                rule = Margin(room, math.inf, _AREA_WEIGHT * self.matching)
                margins[Key("rule", f"{device.name} area")] = rule
        mismatch = {each.name: _gate_area(each) ** -0.5 for each in netlist.instances}
        figures = {figure("area"): area}
        return Outcome(candidate, problem.cost(figures), margins, figures, mismatch)

    def schematic(self, candidate: Candidate, *, held: bool = False) -> SizedCell:
        real, bench = self.template.at(candidate), self.cell.bench
        if real.drives:
            own = user_bench(self.template.spec_for(real), real.netlist)
            bench = replace(bench, voltages=own.voltages, currents=own.currents)
        netlist, estimate = _with_junctions(real.netlist), self._estimate(candidate, real.netlist)
        return SizedCell(self.problem, netlist, {MAIN: bench}, estimate, self._read)

    def _read(self, case: SizerCase, found: Measurement) -> dict[Key, Margin]:
        spec, margins = self.problem.spec, dict[Key, Margin]()
        if not spec.deck_results.keys().isdisjoint(case.metrics):
            for name in (name for name in case.metrics if name in spec.deck_targets):
                if not (case.index and spec.deck_targets[name].typical):
                    margins |= deck_margins(name, spec.deck_targets[name], found.metrics.get(name))
            return margins
        margins = judged_margins(self.problem, case, self.cell.bench.loops, found)
        if "phase_margin" in case.metrics and spec.traits.open_loop and spec.output == "single":
            wired = -90.0 if found.follower_margin is None else found.follower_margin
            target = spec.targets.get("phase_margin")
            margins[Key("loop", f"wired {FOLLOWER}")] = loop_margin(wired, target)
        for side, decibels in found.roll_off.items():
            spare = (decibels - _LEAST_ROLL_OFF) * DB
            margins[Key("loop", f"roll-off {side}")] = Margin(spare, math.inf, _ROLL_OFF_WEIGHT)
        for name in self._amplifying() if case.primary else ():
            room = region_margin(found.fets.get(name), reserve=0.0, celsius=case.corner.temperature)
            margins[Key("rule", f"{name} saturation")] = Margin(
                room.value, math.inf, _SATURATION_WEIGHT
            )
        return margins

    def _amplifying(self) -> Iterable[str]:
        """The transistors that are not plainly switches, resistors or capacitors."""
        bench = self.cell.bench
        rails = {bench.port(role) for role in ("vdd", "vss", *bench.logic_ports)}
        for each in self.cell.schematic.instances if bench.traits.amplifies else ():
            if (
                each.model in FLAVOURS
                and each.nets[0] != each.nets[2]
                and each.nets[1] not in rails
            ):
                yield each.name
