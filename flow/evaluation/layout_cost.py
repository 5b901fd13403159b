"""The parasitics that moved each figure from the schematic to the layout, for any circuit.

A search finds the suspects. What is said of each is then simulated: the layout without it alone.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from flow.evaluation.bisection import LEAST_SHARE, Lot, Suspects, bisect
from flow.evaluation.parasitics import UNITS, Suspect
from flow.evaluation.removals import Removals
from flow.results import Cause, Metric
from flow.spec.bench import Measurement
from flow.spec.metrics import METRICS, on_scale

STEPS = ("devices", "wells", "capacitance", "resistance")  # from the schematic to the layout

_TRIALS = 16  # for each figure
_MOST_TRIALS, _BRIEF_TRIALS, _SLOW_TRIALS = 64, 24, 10  # for all of them
_NAMED = 3  # causes of one figure
# The change that is worth its runs in a figure with a target. Any other unit counts by its ratio.
_NOTICEABLE, _NOTICEABLE_RATIO = {"dB": 0.1, "deg": 1.0}, 0.01
_MUCH_ROOM = 0.2
_BY_VERDICT = {False: 0.1, True: 1.0, None: 3.0}
_ROUNDING = {"offset": 1e-6, "thd": 1e-3, "ratio_error": 1e-4}


class LayoutCost(NamedTuple):
    steps: dict[
        str, dict[str, float]
    ]  # by figure, its `schematic` value and its change at each of `STEPS`
    causes: dict[str, list[Cause]]


def _is_ours(name: str, metric: Metric) -> bool:
    return name in METRICS and not metric.testbench


def _moved(name: str, metric: Metric, before: Measurement, after: Measurement) -> bool:
    if (_is_ours(name, metric) and METRICS[name].derived) or name not in before.metrics:
        return False
    if name not in after.metrics:
        return name in after.unmeasured
    old, new = before.metrics[name], after.metrics[name]
    least = _NOTICEABLE.get(metric.unit, _NOTICEABLE_RATIO * abs(old)) * _BY_VERDICT[metric.passed]
    return abs(new - old) > max(least, _ROUNDING.get(name, 0.0))


def _named(groups: Sequence[Lot], name: str, *, balanced: bool) -> list[Suspects]:
    """A figure's main suspects. In one that rests on a balance, two that cancel count as one."""
    singles = [each for each in groups if not each.suspects[1:] and name in each.figures]
    singles.sort(key=lambda each: -each.share(name))
    found = []
    while singles:
        one = singles.pop(0)
        suspects, effect = one.suspects, one.effects[name]
        alike = (g for g in singles if balanced and _may_cancel(suspects[0], g.suspects[0]))
        other = min(alike, key=lambda each: abs(effect + each.effects[name]), default=None)
        if other and abs(effect + other.effects[name]) < other.share(name):
            singles.remove(other)
            suspects, effect = suspects + other.suspects, effect + other.effects[name]
        found.append((abs(effect), suspects))
    return [each for share, each in sorted(found, reverse=True)[:_NAMED] if share >= LEAST_SHARE]


def _may_cancel(one: Suspect, other: Suspect) -> bool:
    return one.kind == other.kind == "capacitance" and len(one.places) == len(other.places) == 1


def _cause(name: str, suspects: Suspects, runs: Removals) -> Cause:
    value, *twin = (value for each in suspects for value in each.values)
    present, absent = (run(suspects).metrics.get(name) for run in (runs.beside, runs.without))
    return Cause(
        parasitic=" and ".join(map(str, suspects)),
        value=value,
        twin=twin[0] if twin else None,
        unit=UNITS[suspects[0].kind],
        change=None if present is None or absent is None else present - absent,
        restores=absent if present is None else None,
    )


def _ladder(runs: Removals) -> list[Suspects]:
    """What is out after each of `STEPS`. Wires are out of any run but their own."""
    capacitors, wells, wires = (runs.suspects[k] for k in ("capacitance", "well", "resistance"))
    return [(*capacitors, *wells) or wires, capacitors or wires, wires, ()]


def _steps(name: str, runs: Removals) -> Iterator[tuple[str, float]]:
    rungs = (runs.schematic, *map(runs.without, _ladder(runs)))
    values = [each.metrics.get(name) for each in rungs]
    yield "schematic", runs.schematic.metrics[name]
    for step, (before, after) in zip(STEPS, pairwise(values), strict=True):
        if before is not None and after is not None:
            yield step, after - before


def _search(runs: Removals, names: tuple[str, ...], most: int) -> dict[str, list[Cause]]:
    kinds = [each for each in runs.suspects.values() if each]
    groups = list(map(Lot, kinds, runs.effects([(each, names) for each in kinds])))
    groups = bisect(groups, runs.effects, min(_TRIALS * len(names), most), names)
    named = {name: _named(groups, name, balanced=name in runs.layout.phasors) for name in names}
    trials = [(each, (name,)) for name in names for each in named[name]]
    shares = (abs(sum(found.values())) for found in runs.effects(trials))
    causes: dict[str, list[Cause]] = {name: [] for name in names}
    for share, (suspects, (name,)) in sorted(zip(shares, trials, strict=True), reverse=True):
        if share >= LEAST_SHARE / 2:  # the search had half of its shares by subtraction alone
            causes[name].append(_cause(name, suspects, runs))
    for name in causes.keys() & runs.layout.phasors.keys() & runs.layout.metrics.keys():
        # To take out one side of a balance spoils it, which does not make that side a help.
        total = runs.layout.metrics[name] - runs.schematic.metrics[name]
        kept = (each for each in causes[name] if (each.change or 0) * total > 0)
        causes[name] = sorted(kept, key=lambda each: -abs(each.change or 0))
    return causes


def _of_array(ratios: Mapping[str, int], before: Measurement, after: Measurement) -> list[Cause]:
    """Wires add to every capacitor, and mostly cancel: the two furthest apart set the error."""
    unit = {name: after.capacitances[name] / count for name, count in ratios.items()}
    most, least = max(unit, key=unit.__getitem__), min(unit, key=unit.__getitem__)
    added = [unit[name] - before.capacitances[name] / ratios[name] for name in (most, least)]
    return [
        Cause(
            parasitic=f"across each unit of {most} and of {least}",
            value=added[0],
            twin=added[1],
            change=100 * (added[0] - added[1]) / unit[least],
        )
    ]


def _is_pressing(name: str, metric: Metric, runs: Removals, *, brief: bool) -> bool:
    """A transient is worth a search if it misses, or has moved by much of its margin."""
    if not metric.passed or brief:
        return metric.passed is False
    old, new = (on_scale(name, each.metrics[name]) for each in (runs.schematic, runs.layout))
    limits = (on_scale(name, each) for each in (metric.min, metric.max) if each is not None)
    return any(abs(new - old) > _MUCH_ROOM * abs(limit - old) for limit in limits)


def layout_cost(
    runs: Removals, metrics: Mapping[str, Metric], ratios: Mapping[str, int], *, brief: bool = False
) -> LayoutCost:
    """Of each figure that moved enough to matter. `ratios` are a capacitor array's."""
    moved = [n for n, metric in metrics.items() if _moved(n, metric, runs.schematic, runs.layout)]
    moved.sort(key=lambda name: _BY_VERDICT[metrics[name].passed])
    runs.run([(out, tuple(moved)) for out in _ladder(runs)])
    steps = {name: dict(_steps(name, runs)) for name in moved}
    causes = {}
    if ratios and "ratio_error" in moved and "ratio_error" in runs.layout.metrics:
        causes["ratio_error"] = _of_array(ratios, runs.schematic, runs.layout)
    if ratios:  # a DAC's strays cancel too, so none of them alone is a cause
        causes |= {name: [] for name in ("inl", "dnl") if name in moved}
    slow = tuple(name for name in moved if _is_ours(name, metrics[name]) and METRICS[name].costly)
    quick = tuple(name for name in moved if name not in (*slow, *causes))
    causes |= _search(runs, quick, _BRIEF_TRIALS if brief else _MOST_TRIALS)
    wanted = tuple(n for n in slow if _is_pressing(n, metrics[n], runs, brief=brief))
    causes |= _search(runs, wanted, _SLOW_TRIALS)
    return LayoutCost(steps, causes)
