"""The extracted network with each net as one node, and the proof that the cell cannot tell.

The typical die is simulated both whole and reduced. Where the two agree, the corners and the dies
are simulated reduced, and again whole if a figure comes out near its limit.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from cells.netlist import Netlist
from flow.errors import SimulationError
from flow.evaluation.parasitics import lumped
from flow.simulation.measure import measure
from flow.simulation.recall import recalled
from flow.spec import Target
from flow.spec.bench import Bench, Corner, LoopMargins, Measurement
from flow.spec.limits import (
    LEAST_LOOP_GAIN,
    LEAST_MODULUS_MARGIN,
    LEAST_PHASE_MARGIN,
    saturation_voltage,
)
from flow.spec.metrics import DB, DEGREE, METRICS, on_scale

# On the scale of natural logarithms: 0.2 %, 0.017 dB or 0.06 degrees.
_AGREEMENT = 0.002
_MISMATCH_AGREEMENT, _OFFSET_AGREEMENT = 0.01, 5e-4  # of a rejection and an offset, on the very die
_NO_OFFSET = 5e-7  # volts
_NEAR = 3.0  # times the agreement, from a limit
_SAME_VOLTAGE = 5e-4


def _of_loop(loop: LoopMargins) -> tuple[float, float, float]:
    return (loop.phase or 0.0) * DEGREE, loop.modulus, loop.gain * DB / 10


def _on_one_scale(found: Measurement) -> dict[object, float]:
    """All that is judged, but what mismatch decides."""
    values: dict[object, float] = {
        name: on_scale(name, value)
        for name, value in found.metrics.items()
        if not METRICS[name].of_mismatch
    }
    for name, loop in found.loops.items():
        values |= {(name, index): value for index, value in enumerate(_of_loop(loop))}
    values["follower"] = (found.follower_margin or 0.0) * DEGREE
    return values | {("node", k): v * _AGREEMENT / _SAME_VOLTAGE for k, v in found.nodes.items()}


def reads_alike(first: Measurement, second: Measurement) -> bool:
    ours, theirs = _on_one_scale(first), _on_one_scale(second)
    same = (abs(ours[key] - value) <= _AGREEMENT for key, value in theirs.items())
    return ours.keys() == theirs.keys() and all(same)


@dataclass(frozen=True)
class Reduction:
    netlist: Netlist
    errors: Mapping[str, float]  # of each phasor, which the wires move alike on every die
    typical: Measurement

    def holds_for(
        self, found: Measurement, metrics: Collection[str], targets: Mapping[str, Target]
    ) -> bool:
        """Whether what the wires add to each rejection and offset is lost beside this run's own,
        or beside its limit."""

        def allowed(name: str, phasor: complex) -> float:
            size = max(abs(phasor), largest_phasor(name, targets) or 0.0)
            if name == "offset":
                return max(_OFFSET_AGREEMENT * size, _NO_OFFSET)
            return _MISMATCH_AGREEMENT * size

        own = (each for each in found.phasors.items() if each[0] in metrics)
        return all(self.errors.get(name, 0.0) <= allowed(name, phasor) for name, phasor in own)


def largest_phasor(name: str, targets: Mapping[str, Target]) -> float | None:
    """That the target on a rejection or on the offset allows."""
    target = targets.get(name, Target())
    if name == "offset":
        return target.max
    return None if target.min is None else float(10 ** (-target.min / 20))


def is_near_a_limit(
    found: Measurement, targets: Mapping[str, Target], bench: Bench, celsius: float
) -> bool:
    for name in targets.keys() & found.metrics.keys():
        reach = _NEAR * (_MISMATCH_AGREEMENT if METRICS[name].of_mismatch else _AGREEMENT)
        limits = (each for each in (targets[name].min, targets[name].max) if each is not None)
        value = on_scale(name, found.metrics[name])
        if any(abs(value - on_scale(name, limit)) < reach for limit in limits):
            return True
    points = (found.fets[name] for name in bench.saturated or () if name in found.fets)
    room = (each.vds - saturation_voltage(each.vdsat, celsius) for each in points)
    floors = _of_loop(
        LoopMargins(phase=LEAST_PHASE_MARGIN, modulus=LEAST_MODULUS_MARGIN, gain=LEAST_LOOP_GAIN)
    )
    spare = (a - b for e in found.loops.values() for a, b in zip(_of_loop(e), floors, strict=True))
    return any(abs(each) < _NEAR * _SAME_VOLTAGE for each in room) or any(
        abs(each) < _NEAR * _AGREEMENT for each in spare
    )


@recalled
def reduction_of(extracted: Netlist, bench: Bench, nominal: Corner) -> Reduction | None:
    """None where there are no wires, or where the typical die feels them."""
    if not (extracted.resistors and bench.traits.amplifies) or bench.decks:
        return None
    netlist = lumped(extracted)
    try:
        whole, reduced = (measure(each, bench, nominal) for each in (extracted, netlist))
    except SimulationError:
        return None
    if whole.fall_backs or not reads_alike(reduced, whole):
        return None
    errors = {name: abs(reduced.phasors[name] - each) for name, each in whole.phasors.items()}
    return Reduction(netlist, errors, reduced)
