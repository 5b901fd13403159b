"""Which runs to make, and what to measure in each."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from flow.errors import InputError
from flow.results import Results, Run
from flow.simulation.batch import RunResult, State
from flow.spec import Corners, Spec, Target
from flow.spec.bench import Bench, Corner
from pdk_sky130.corners import PROCESSES
from pdk_sky130.devices import MAX_SUPPLY

SUPPLY_TOLERANCE = 0.1
TEMPERATURES = (0.0, 70.0)  # the commercial range
MAX_DRAWS = 100_000
MAX_SEED = 2**32 - 1  # so that a run's seed is exact in any reader of JSON

_DC_SWEEPS = {"ota": ("linear_range", "input_range", "output_swing")}  # costly, with no transient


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
    grid = replace(axes, passives=passives or axes.passives).combinations()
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


def layout_seed(number: int) -> int:
    """Each layout of a build is judged on dies of its own, which no user's seed can give."""
    return MAX_SEED + number


def runs_of(supply: float, outcomes: Mapping[Corner, RunResult]) -> list[Run]:
    return [
        Run.at(corner, supply, got.metrics, got.unmeasured, got.error, got.fall_backs)
        for corner, got in outcomes.items()
    ]


def benches_of(results: Results, spec: Spec, bench: Bench) -> dict[str, Bench]:
    """By setting, with the main one under the empty name."""
    benches = {"": bench}
    for setting in spec.settings:
        built = results.settings.get(setting)
        if not built or not built.bench:
            raise InputError(f"the results hold no testbench for the setting {setting}")
        benches[setting] = built.bench
    return benches


def states(spec: Spec, benches: Mapping[str, Bench], *, transient: bool) -> tuple[State, ...]:
    """Every figure in the main state of the control pins, and each setting's targets in its own."""
    swept = spec.targets.keys() & _DC_SWEEPS.get(spec.kind, ())
    offered = [
        each
        for each in spec.traits.metrics.values()
        if each.simulated and (transient or not each.costly or each.name in swept)
    ]
    names = [each.name for each in offered if not each.detail or each.name in spec.targets]
    found = [State("", benches[""], tuple(names))]
    for setting, targets in spec.settings.items():
        # Yield asks for stable loops in every setting.
        if names := [each.name for each in offered if each.name in (*targets, "phase_margin")]:
            found.append(State(f"{setting}.", benches[setting], tuple(names)))
    return tuple(found)


def measured_targets(spec: Spec, measured: tuple[State, ...]) -> Iterator[tuple[str, Target]]:
    """The limits on what these runs measure, under the names that the runs use."""
    groups: dict[str, Mapping[str, Target]] = {"": spec.targets}
    groups |= {f"{setting}.": targets for setting, targets in spec.settings.items()}
    for state in measured:
        for name, target in groups[state.prefix].items():
            if name in state.metrics and (target.min, target.max) != (None, None):
                yield state.prefix + name, target
