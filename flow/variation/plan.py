"""Which runs to make, and what to measure in each."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from flow.bench import Bench, Corner
from flow.errors import InputError
from flow.metrics import METRICS
from flow.results import Results
from flow.simulate.batch import State
from flow.spec import Corners, Spec, Target
from pdk_sky130.corners import PASSIVE_CORNERS, PROCESSES
from pdk_sky130.devices import MAX_SUPPLY

SUPPLY_TOLERANCE = 0.1
TEMPERATURES = (0.0, 70.0)  # the commercial range
MAX_DRAWS = 100_000
MAX_SEED = 2**32 - 1  # so that a run's seed is exact in any reader of JSON


def _usual_corners(spec: Spec) -> Corners:
    """Every process at three supplies and temperatures, or at the spec's own where it has any."""
    highest = max(min(1 + SUPPLY_TOLERANCE, round(MAX_SUPPLY / spec.supply, 9)), 1.0)
    scales: tuple[float, ...] = (1 - SUPPLY_TOLERANCE, 1.0, highest)
    cold, hot = TEMPERATURES
    middle = Corner.temperature if spec.temperature in TEMPERATURES else spec.temperature
    temperatures: tuple[float, ...] = (cold, middle, hot)
    if spec.corners and len(spec.corners.supply_scale) > 1:
        scales = spec.corners.supply_scale
    if spec.corners and len(spec.corners.temperature) > 1:
        temperatures = spec.corners.temperature
    return Corners(process=PROCESSES, supply_scale=scales, temperature=temperatures)


def corner_grid(spec: Spec, axes: Corners | None = None, *, passives: bool = False) -> list[Corner]:
    """The nominal corner, every combination of the axes, and the spec's own corners."""
    axes = axes or _usual_corners(spec)
    points = product(axes.process, axes.supply_scale, axes.temperature)
    skews: list[Any] = [("nom", "nom"), *(PASSIVE_CORNERS if passives else ())]
    grid = (
        Corner(process=process, supply_scale=scale, temperature=celsius, resistors=r, capacitors=c)
        for (r, c), (process, scale, celsius) in product(skews, points)
    )
    return list(dict.fromkeys((spec.nominal, *grid, *spec.corner_list())))


def check_draws(count: int, seed: int) -> None:
    if not 0 <= count <= MAX_DRAWS:
        raise InputError(f"the number of Monte Carlo runs must be 0 to {MAX_DRAWS}, not {count}")
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"the seed must be 0 to {MAX_SEED}, not {seed}")


def draws(spec: Spec, count: int, seed: int) -> list[Corner]:
    """Two seeds share no die, and a longer job begins with the dies of a shorter one."""
    first = seed * MAX_DRAWS
    return [Corner(temperature=spec.temperature, seed=first + index) for index in range(count)]


def states(results: Results, spec: Spec, bench: Bench, *, transient: bool) -> tuple[State, ...]:
    """Every figure in the main state of the control pins, and each setting's targets in its own."""
    offered = [
        metric
        for metric in METRICS.values()
        if bench.kind in metric.kinds and metric.name != "area" and (transient or not metric.costly)
    ]
    names = [each.name for each in offered if not each.detail or each.name in spec.targets]
    found = [State("", bench, tuple(names))]
    for setting, targets in spec.settings.items():
        built = results.settings.get(setting)
        if not built or not built.bench:
            raise InputError(f"the results hold no testbench for the setting {setting}")
        # Yield asks for stable loops in every setting.
        if names := [each.name for each in offered if each.name in (*targets, "phase_margin")]:
            found.append(State(f"{setting}.", built.bench, tuple(names)))
    return tuple(found)


def measured_targets(spec: Spec, measured: tuple[State, ...]) -> Iterator[tuple[str, Target]]:
    """The limits on what these runs measure, under the names that the runs use."""
    groups: dict[str, Mapping[str, Target]] = {"": spec.targets}
    groups |= {f"{setting}.": targets for setting, targets in spec.settings.items()}
    for state in measured:
        for name, target in groups[state.prefix].items():
            if name in state.metrics and (target.min, target.max) != (None, None):
                yield state.prefix + name, target
