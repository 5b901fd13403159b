"""The recovery and power-up times in ngspice's control language."""

from collections.abc import Iterator, Sequence
from operator import attrgetter

from flow.simulation.testbenches import slow_transient, stimulus
from flow.simulation.testbenches.recovery import TOLERANCE, Upset
from flow.spec.bench import Bench, Measurement

_SPAN = 3.0  # of the time that the build found
_LEAST_SPAN = 0.1


def _longest(metric: str, distance: str) -> Iterator[str]:
    """Raise the figure to the time at which this distance last comes within the tolerance."""
    yield from (
        f"let away = abs({distance})",
        f"if away[length(away) - 1] gt {TOLERANCE:g}",
        "  echo error: the output has not come to rest",
        "  quit 1",
        "end",
        f"if vecmax(away) gt {TOLERANCE:g}",
        f"  meas tran back when away={TOLERANCE:g} fall=last",
        f"  if back gt const.{metric}",
        f"    let const.{metric} = back",
        "  end",
        "end",
    )


def deck(
    metric: str, causes: Sequence[Upset], ports: tuple[str, ...], bench: Bench, found: Measurement
) -> tuple[list[str], list[str]]:
    """The stimulus, and the script."""
    span = max(_SPAN * found.metrics[metric], _LEAST_SPAN)
    longest = min(span / 100, slow_transient.LONGEST_STEP)
    lines = [
        causes[0].drive,
        min(causes, key=attrgetter("edge")).pace(span),
        *stimulus.about_amplifier(ports, bench),
    ]
    distances = [f"v({net}) - {found.nodes[net]:.9g}" for net in stimulus.outputs(ports)]
    if len(distances) > 1:
        distances.append(f"{distances[0]} - ({distances[1]})")
    script = ["option method=gear itl4=50", f"let {metric} = 0"]
    for cause in causes:
        cold = " uic" if cause.ramp else ""
        script += [
            f"alter @{stimulus.DIFFERENTIAL}[pwl] = [ {cause.points} ]",
            f"tran {slow_transient.FIRST_STEP:g} {span:.6g} 0 {longest:.6g}{cold}",
            *(line for distance in distances for line in _longest(metric, distance)),
        ]
    return lines, [*script, "setplot const", f"print {metric}"]
