"""Which runs a spec calls for, and what is measured in each."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from flow.errors import InputError
from flow.results.figures import needs_corners
from flow.spec import Spec, Target
from flow.spec.bench import Corner
from flow.spec.metrics import MAIN, METRICS, figure_name, split_name

MAX_DRAWS = 100_000
MAX_SEED = 2**32 - 1  # so that a run's seed is exact in any reader of JSON
NOMINAL_STARTS, CORNER_STARTS = 6, 3  # states from which start-up is tried, besides a supply ramp

_ALWAYS = ("power", "phase_margin")  # so every run has an operating point, and its loops
_ALONG = {"im3": ("iip3",)}  # figures that come free with another
_SLOWEST_FIRST = ("ss", "sf", "fs", "tt", "ff")
_CURRENT = {"high": -1, "nom": 0, "low": 1}  # that a resistor sets


@dataclass(frozen=True)
class Case:
    """One pass of the testbench, in one setting and at one corner or on one die."""

    setting: str
    corner: Corner
    metrics: tuple[str, ...] = ()
    detail: bool = False  # with curves and each device's share of the noise
    starts: int | None = None  # makes it a trial of start-up
    curves: tuple[str, ...] = ()  # for a report, besides those of a detailed run

    @property
    def costly(self) -> bool:
        """Whether it needs a transient or a DC sweep."""
        return self.starts is not None or any(
            name not in METRICS or METRICS[name].costly for name in self.metrics
        )


def quick_figures(spec: Spec) -> tuple[str, ...]:
    kinds = spec.traits.metrics.values()
    return tuple(each.name for each in kinds if each.simulated and not each.costly)


def quick_case(spec: Spec, setting: str, corner: Corner, also: Iterable[str] = ()) -> Case:
    """A target that is marked `typical` is measured at every corner too, to show its spread."""
    kinds = map(METRICS.__getitem__, spec.targets_by_setting[setting])
    names = [each.name for each in kinds if each.simulated and not each.costly]
    always = (name for name in _ALWAYS if name in spec.traits.figures)
    tuned = (name for name in spec.trim if not METRICS[name].costly)
    return Case(setting, corner, tuple(dict.fromkeys((*names, *always, *tuned, *also))))


def costly_case(setting: str, corner: Corner, metric: str) -> Case:
    return Case(setting, corner, (metric, *_ALONG.get(metric, ())))


def deck_cases(spec: Spec, corner: Corner) -> list[Case]:
    """One for each of the user's own testbenches."""
    files = groupby(spec.deck_results, spec.deck_results.__getitem__)
    return [Case(MAIN, corner, tuple(names)) for _, names in files]


def corner_cases(spec: Spec) -> list[Case]:
    found = [case for corner in spec.corner_list() for case in deck_cases(spec, corner)]
    for setting, targets in spec.targets_by_setting.items():
        places = {
            name: set(spec.corners_for(name) if needs_corners(name, target) else [spec.nominal])
            for name, target in targets.items()
            if METRICS[name].costly
        }
        if spec.channels > 1:  # this run of all channels also checks those of each alone
            places.setdefault("crosstalk", {spec.nominal})
        for corner in spec.corner_list():
            found += [quick_case(spec, setting, corner)]
            found += [costly_case(setting, corner, k) for k, own in places.items() if corner in own]
    return found


def _extremes(spec: Spec) -> list[Corner]:
    """Of each process, where a bias is slowest to start and where leaks are greatest.

    The first is the coldest corner at the lowest supply, and the second the hottest at the
    highest. The typical process lies between the others, and is left out if both ends are there.
    """

    def strength(corner: Corner) -> tuple[float, float, int]:
        return corner.temperature, corner.supply_scale, _CURRENT[corner.resistors]

    corners = spec.corner_list()
    processes = {each.process for each in corners}
    processes -= {"tt"} if {"ss", "ff"} <= processes else set()
    found = []
    for process in sorted(processes, key=_SLOWEST_FIRST.index):
        own = [each for each in corners if each.process == process]
        found += [min(own, key=strength), max(own, key=strength)]
    return [each for each in dict.fromkeys(found) if each != spec.nominal]


def start_up_cases(spec: Spec) -> list[Case]:
    """The main setting is tried at every extreme, and each other one at the first and the last."""
    extremes, found = _extremes(spec), []
    for setting in spec.targets_by_setting if spec.traits.amplifies else ():
        corners = extremes if setting == MAIN else dict.fromkeys(extremes[:1] + extremes[-1:])
        found.append(Case(setting, spec.nominal, starts=NOMINAL_STARTS))
        found += [Case(setting, corner, starts=CORNER_STARTS) for corner in corners]
    return found


def survey_cases(spec: Spec, corner: Corner, *, transient: bool = False) -> Iterator[Case]:
    """Every figure in the main setting, with a target or not, and each other setting's targets."""
    yield from deck_cases(spec, corner)
    for setting, targets in spec.targets_by_setting.items():
        yield quick_case(spec, setting, corner, quick_figures(spec) if setting == MAIN else ())
        names = spec.traits.metrics if setting == MAIN else targets
        if transient and (costly := tuple(name for name in names if METRICS[name].costly)):
            yield Case(setting, corner, costly)


def slow_targets(spec: Spec) -> dict[str, Target]:
    """By the figure's name in a run."""
    return {
        figure_name(setting, name): target
        for setting, targets in spec.targets_by_setting.items()
        for name, target in targets.items()
        if METRICS[name].costly
    }


def die_cases(spec: Spec, die: Corner, spared: Collection[str] = ()) -> list[Case]:
    """All that a die must pass, but the slow figures that it is `spared`."""
    found = list(survey_cases(spec, die))
    if not spec.draft:
        slow = (split_name(name) for name in slow_targets(spec) if name not in spared)
        found += [costly_case(setting, die, name) for setting, name in slow]
        settings = spec.targets_by_setting if spec.traits.amplifies else ()
        found += [Case(setting, die, starts=0) for setting in settings]
    return found


def die_at(spec: Spec, seed: int | None) -> Corner:
    return Corner(temperature=spec.temperature, seed=seed)


def detailed_case(spec: Spec, setting: str, measured: Iterable[str] = ()) -> Case:
    """All that the report shows of the typical die, but the slow figures already `measured`."""
    optional = spec.traits.optional if setting == MAIN else {}
    names = [k for k, needs in optional.items() if all(getattr(spec.measure, n) for n in needs)]
    for name in spec.targets_by_setting[setting]:
        names += [name, *_ALONG.get(name, ())] if METRICS[name].costly else []
    names += spec.deck_results if setting == MAIN else ()
    slow = (name for name in dict.fromkeys(names) if name not in measured)
    return Case(setting, spec.nominal, (*quick_figures(spec), *slow), detail=True)


def check_draws(count: int, seed: int) -> None:
    if not 0 <= count <= MAX_DRAWS:
        raise InputError(f"the number of Monte Carlo runs must be 0 to {MAX_DRAWS}, not {count}")
    if not 0 <= seed <= MAX_SEED:
        raise InputError(f"the seed must be 0 to {MAX_SEED}, not {seed}")


def draws(spec: Spec, count: int, seed: int) -> list[Corner]:
    """Two seeds share no die, and a longer job begins with the dies of a shorter one."""
    first = seed * MAX_DRAWS
    return [die_at(spec, first + index) for index in range(count)]


def layout_seed(number: int) -> int:
    """Each layout of a build is judged on dies of its own, which no user's seed can give."""
    return MAX_SEED + number
