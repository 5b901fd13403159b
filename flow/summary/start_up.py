"""The settings and corners in which a build tries its cell's start-up, and the verdict."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from flow.errors import SimulationError
from flow.results import Check
from flow.simulation.start_up import STARTS
from flow.sizing.keys import MAIN
from flow.spec import Spec
from flow.spec.bench import Corner
from flow.summary.checks import check_of, place

_CORNER_STARTS = 3  # every transistor off, and the floating nets on each rail
_SLOWEST_FIRST = ("ss", "sf", "fs", "tt", "ff")
_CURRENT = {"high": -1, "nom": 0, "low": 1}  # that a resistor sets


class Trial(NamedTuple):
    setting: str
    corner: Corner
    starts: int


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


def trials(spec: Spec, settings: Iterable[str]) -> list[Trial]:
    """The main setting is tried at every extreme, and each other one at the first and the last."""
    extremes, found = _extremes(spec), []
    for setting in settings:
        corners = extremes if setting == MAIN else dict.fromkeys(extremes[:1] + extremes[-1:])
        found.append(Trial(setting, spec.nominal, STARTS))
        found += [Trial(setting, corner, _CORNER_STARTS) for corner in corners]
    return found


def start_up_check(spec: Spec, faults: Mapping[Trial, str | SimulationError | None]) -> Check:
    found = (
        f"{fault}{place(spec, trial.setting, trial.corner)}"
        for trial, fault in faults.items()
        if fault is not None
    )
    corners = len({trial.corner for trial in faults})
    good = f"a supply ramp and {STARTS} other starts all reach one stable operating point"
    good += " in every setting" if spec.settings else ""
    if corners > 1:
        good += (
            f"; so do a ramp and {_CORNER_STARTS} starts at the most extreme {corners - 1} of the "
            f"spec's {len(spec.corner_list())} corners"
        )
    return check_of("Start-up", found, good)
