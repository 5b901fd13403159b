"""How each figure of a measurement moves, from the frequencies at which that was read."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cells.noise import Reals, efficiency_band
from cells.response import Phasors
from flow.simulation.library import DeckElement
from flow.simulation.linear.equations import SMALL, Equations
from flow.simulation.linear.noise import NoiseModel
from flow.simulation.linear.stamps import CHANNEL, CONDUCTANCE, CURRENT, DRAIN, SOURCE, VDSAT
from flow.simulation.testbenches import follower, ota, pseudo_resistor, stability, stimulus
from flow.simulation.testbenches.injections import Injections
from flow.simulation.testbenches.probes import Probe
from flow.simulation.testbenches.response import DB_PER_NEPER, Grid
from flow.simulation.testbenches.simulation import Dut
from flow.simulation.testbenches.small_signal import INTERFERERS
from flow.spec.bench import Bench, FetPoint, LoopMargins, Measurement
from flow.spec.limits import FOLLOWER
from flow.spec.metrics import METRICS
from pdk_sky130.recognition import POLARITIES

_LARGEST = 3.0  # nepers: a first-order change beyond this says only that the figure is lost


def _at(frequency: float) -> Grid:
    return Grid(frequency, frequency, 1)


def _nepers(values: Phasors) -> Phasors:
    """The change of a response's logarithm with each change, and last with the frequency's."""
    return np.asarray(np.log(values[1:] / values[0]) / SMALL)


def _crossing(values: Phasors, level: Reals | float = 0.0) -> tuple[Reals, Reals]:
    """Where a response crosses a `level` that moves too: that frequency's logarithm, and the
    degrees of margin from -1 there."""
    *moved, slope = _nepers(values)
    shift = (level - np.real(moved)) / slope.real
    turn = np.degrees(np.imag(moved) + slope.imag * shift)
    return shift, -math.copysign(1, np.angle(values[0])) * turn


def _grown(value: float, nepers: float) -> float:
    return value * math.exp(min(max(nepers, -_LARGEST), _LARGEST))


@dataclass
class Figures:
    """Changes are in decibels, degrees or volts where the figure is, and otherwise in nepers."""

    dut: Dut
    elements: Sequence[DeckElement]
    probes: Sequence[Probe]
    measured: Measurement
    equations: Equations
    unequal: Equations  # with the electrodes as a common mode meets them
    benches: Sequence[Bench]  # of each change

    def _response(self, frequency: float, source: str = stimulus.DIFFERENTIAL) -> Phasors:
        equations = self.unequal if source == stimulus.COMMON else self.equations
        return equations.sweep(source, _at(frequency), stimulus.OUTPUT)[0]

    def _level(self, frequency: float, source: str = stimulus.DIFFERENTIAL) -> Reals:
        return _nepers(self._response(frequency, source))[:-1].real

    def _volts(self, net: str) -> Reals:
        return self.equations.shifts[:, self.equations.rows[net.lower()]]

    def _power(self) -> Reals:
        equations, bench = self.equations, self.dut.bench
        drawn = equations.gathered(equations.stamps[:, CURRENT])
        fed = [p for p in bench.voltages if p != "vss" and drawn[equations.rows[p.lower()]] > 0]
        change = -sum(self._volts(f"{stimulus.source(port)}#branch") for port in fed)
        before, *after = (
            sum(max(i, 0) for i in b.currents.values()) for b in (bench, *self.benches)
        )
        total = self.measured.metrics["power"] / self.dut.supply
        return np.asarray((change + np.array(after) - before) / (total or 1.0))

    def _admittance(self, frequency: float) -> Reals:
        currents = stimulus.DIFFERENTIAL, _at(frequency), *stimulus.INPUT_CURRENTS
        plus, minus = self.equations.sweep(*currents)
        return _nepers(minus - plus)[:-1].real

    def _of_response(self) -> dict[str, Reals]:
        places, found = self.measured.frequencies, dict[str, Reals]()
        if "gain" in places:
            found["gain"] = DB_PER_NEPER * (peak := self._level(places["gain"]))
            for edge in places.keys() & {"low_cutoff", "high_cutoff"}:
                found[edge] = _crossing(self._response(places[edge]), peak)[0]
        if "unity_gain_frequency" in places:
            crossed = self._response(places["unity_gain_frequency"])
            found["unity_gain_frequency"] = _crossing(crossed)[0]
        if self.dut.bench.traits.open_loop:
            found["open_loop_gain"] = DB_PER_NEPER * (gain := self._level(ota.GAIN_GRID.start))
            impedance = self._level(ota.GAIN_GRID.start, stimulus.OUTPUT_CURRENT)
            found["transconductance"] = gain - impedance
        if "phase_margin" in places:
            turn = _crossing(self._response(places["phase_margin"]))[1]
            found["phase_margin"] = turn * np.sign(self.measured.metrics.get("phase_margin", 1))
        if "input_impedance" in self.measured.metrics:
            frequency = self.measured.conditions.rejection_frequency or 0.0
            found["input_impedance"] = -self._admittance(frequency)
        if "resistance" in self.measured.metrics:
            found["resistance"] = -self._admittance(pseudo_resistor.STILL)
        return found

    def _of_noise(self, others: dict[str, Reals]) -> dict[str, Reals]:
        measured, given = self.measured, self.dut.bench.conditions.noise_band
        if not (measured.noise_shares and (band := measured.conditions.noise_band)):
            return {}
        devices = [each.device for each in self.elements]
        flat = self.dut.bench.traits.band_pass
        model, edges = (
            NoiseModel(self.equations, devices, measured, flat),
            ("low_cutoff", "high_cutoff"),
        )
        moving = [others[edge] if flat and not given else 0.0 for edge in edges]
        found = {"noise": model.growth(band, moving)}
        if measured.metrics.keys() & {"nef", "pef"}:
            low, high = (measured.frequencies[edge] for edge in edges)
            band, width = efficiency_band(low, high, given)
            start, stop = others["low_cutoff"] * (band[0] == low), others["high_cutoff"]
            wider = (high * stop - band[0] * start) / width
            found["nef"] = model.growth(band, (start, stop)) + (others["power"] - wider) / 2
            found["pef"] = 2 * found["nef"]
        return found

    def _phasors(self) -> dict[str, Phasors]:
        found, measured = dict[str, Phasors](), self.measured
        for name in measured.phasors.keys() & INTERFERERS.keys():
            frequency = measured.conditions.rejection_frequency or 0.0
            leak = self._response(frequency, INTERFERERS[name]) / np.abs(self._response(frequency))
            found[name] = (leak[1:-1] - leak[0]) / SMALL
        if "offset" in measured.phasors and self.dut.bench.traits.open_loop:
            found["offset"] = -self._volts(stimulus.INPUT).astype(complex)
        elif "offset" in measured.phasors:
            first, *other = map(self._volts, stimulus.outputs(self.dut.ports))
            rest = (
                other[0] if other else self._volts("vref") if "vref" in self.equations.rows else 0
            )
            peak = measured.frequencies["gain"]
            shift = (first - rest) / abs(self._response(peak)[0])
            found["offset"] = (shift - measured.phasors["offset"] * self._level(peak)).astype(
                complex
            )
        return found

    def _roll_off(self, shift: Reals) -> Iterator[tuple[str, Reals]]:
        """Each is read at a frequency that has the `shift` of the crossing, or else at a peak."""
        for side, value in self.measured.roll_off.items():
            *moved, slope = _nepers(self._response(self.measured.frequencies[side])).real
            sign = 1 if side == "below" else -1
            yield side, value + sign * DB_PER_NEPER * (np.array(moved) + slope * shift)

    def _loops(self) -> Iterator[tuple[str, list[LoopMargins], Reals]]:
        """Each loop's margins after each change, and the decibels by which its DC gain moves."""
        injections, places = (
            Injections(self.equations.sweep, self.probes),
            self.measured.frequencies,
        )
        for probe in (each for each in self.probes if each.loop in self.measured.loops):
            loop, ratio = self.measured.loops[probe.loop], stability.ratio_of(injections, probe)
            side, phases = math.copysign(1, loop.modulus), [None] * len(self.benches)
            if loop.phase is not None and (crossing := places.get(f"{probe.loop} phase")):
                phases = loop.phase + np.sign(loop.phase) * _crossing(ratio(_at(crossing)))[1]
            nearness = _nepers(1 + ratio(_at(places[f"{probe.loop} modulus"])))[:-1].real
            gains = DB_PER_NEPER * _nepers(ratio(_at(places[f"{probe.loop} gain"])))[:-1].real
            moved = [
                LoopMargins(
                    phase=phase,
                    modulus=side * _grown(abs(loop.modulus), near),
                    gain=loop.gain + gain,
                )
                for phase, near, gain in zip(phases, nearness, gains, strict=True)
            ]
            alone = stability.ratio_of(injections, probe, alone=True)
            yield probe.loop, moved, DB_PER_NEPER * _nepers(alone(stability.LOOP_GRID))[:-1].real

    def _fets(self) -> Iterator[tuple[str, list[FetPoint]]]:
        """Of a stack, the segment at the drain's end has the saturation voltage."""
        equations, stacks = self.equations, defaultdict[str, dict[frozenset[str], int]](dict)
        for index, each in enumerate(self.elements):
            if each.model in POLARITIES and each.device in self.measured.fets:
                stacks[each.device].setdefault(frozenset(each.nets[::2]), index)
        ends = equations.shifts[:, equations.terminals]
        for device, stack in stacks.items():
            point, segments = self.measured.fets[device], list(stack.values())
            sign = POLARITIES[self.elements[segments[0]].model]
            drops = sign * (ends[:, segments, DRAIN] - ends[:, segments, SOURCE])
            top = int(np.abs(equations.stamps[segments, CONDUCTANCE][:, 0]).argmin())
            changes, current = (
                equations.changes[:, segments[top]],
                equations.stamps[segments[top], CHANNEL],
            )
            vds = drops.sum(axis=1)
            vdsat = changes[:, VDSAT] + math.copysign(1, point.vds) * (vds - drops[:, top])
            moved = zip(
                vds.tolist(), vdsat.tolist(), changes[:, CHANNEL] / (current or 1.0), strict=True
            )
            yield (
                device,
                [
                    FetPoint(
                        **vars(point)
                        | {
                            "vds": point.vds + a,
                            "vdsat": point.vdsat + b,
                            "current": _grown(point.current, c),
                        }
                    )
                    for a, b, c in moved
                ],
            )

    def measurements(self) -> list[Measurement]:
        """After each change. A figure that has no linear model is left out."""
        base, changes = self.measured, self._of_response()
        if "power" in base.metrics:
            changes["power"] = self._power()
        changes |= self._of_noise(changes)
        loops = {name: (moved, gain) for name, moved, gain in self._loops()}
        if self.dut.bench.traits.band_pass and loops:
            changes["open_loop_gain"] = next(iter(loops.values()))[1]
            phases = {each.phase: name for name, each in base.loops.items() if each.phase}
            if phases:
                changes["phase_margin"] = np.array(
                    [e.phase for e in loops[phases[min(phases)]][0]]
                ) - min(phases)
        wired = None
        if base.follower_margin is not None and FOLLOWER in base.frequencies:
            ratio = follower.return_ratio(self.equations.sweep, _at(base.frequencies[FOLLOWER]))
            wired = base.follower_margin + np.sign(base.follower_margin) * _crossing(ratio)[1]
        roll_off = dict(self._roll_off(changes["unity_gain_frequency"])) if base.roll_off else {}
        phasors, fets = self._phasors(), dict(self._fets())
        names = {own: net for net, own in self.dut.own_names.items()}
        nodes = {net: self._volts(names.get(net, net)).tolist() for net in base.nodes}
        outputs = [self.dut.own_names.get(net, net) for net in stimulus.outputs(self.dut.ports)]
        found = []
        for index in range(len(self.benches)):
            moved = Measurement(
                nodes={net: volts + nodes[net][index] for net, volts in base.nodes.items()},
                fets={name: each[index] for name, each in fets.items()},
                loops={name: each[0][index] for name, each in loops.items()},
                follower_margin=None if wired is None else float(wired[index]),
                roll_off={side: float(each[index]) for side, each in roll_off.items()},
                phasors={k: base.phasors[k] + complex(v[index]) for k, v in phasors.items()},
            )
            for name, value in base.metrics.items():
                if name in changes and METRICS[name].unit in ("dB", "deg"):
                    moved.metrics[name] = value + float(changes[name][index])
                elif name in changes:
                    moved.metrics[name] = _grown(value, changes[name][index])
                elif name == "offset":
                    moved.metrics[name] = abs(moved.phasors[name])
                elif name in phasors:
                    worse = (abs(moved.phasors[name]) + 1e-30) / (abs(base.phasors[name]) + 1e-30)
                    moved.metrics[name] = value - DB_PER_NEPER * math.log(worse)
                elif name == "output_level":
                    moved.metrics[name] = sum(moved.nodes[net] for net in outputs) / len(outputs)
            found.append(moved)
        return found
