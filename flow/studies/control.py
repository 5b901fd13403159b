"""Changing one thing in a built cell, with all else held."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from flow.errors import SimulationError
from flow.report.comparison import figure
from flow.report.plot import Series
from flow.results import Results
from flow.sizing.problem import Problem
from flow.spec import Published, Spec
from flow.spec.trim import untuned


def sizes(built: Results) -> dict[str, float | str]:
    return {name: each.value for name, each in built.variables.items()}


def held(built: Results, name: str, values: Mapping[str, float | str], **changes: object) -> Spec:
    """The built cell's spec with no target, and with those of `values` that it uses fixed."""
    assert built.spec
    bare = replace(
        built.spec, name=name, targets={}, draft=True, fixed=values, published=Published()
    )
    spec = replace(bare, **changes)  # type: ignore[arg-type]
    kept = (k for k in spec.trim if not all(untuned(stage, k) for stage in spec.parts))
    spec = replace(spec, trim=tuple(kept))
    used = Problem(spec).variables_in_use()
    return replace(spec, fixed={key: value for key, value in values.items() if key in used})


def measured(built: Results, name: str) -> float:
    if (value := figure(built, name)) is None:
        raise SimulationError(f"{built.name} gave no {name}, so the study has no conclusion")
    return value


def faults(builds: Sequence[Results]) -> list[str]:
    return [f"{b.name} fails on {', '.join(b.failures())}" for b in builds if not b.passed]


def conclusion(builds: Sequence[Results], sentence: str) -> str:
    """What the builds show, if all of them passed."""
    failed = faults(builds)
    return f"This study has no conclusion, since {' and '.join(failed)}." if failed else sentence


def curve(built: Results, name: str, label: str) -> Series:
    if not (found := built.curves.get("post_layout", {}).get(name)):
        raise SimulationError(f"{built.name} gave no curve {name}")
    return Series(label if built.passed else f"{label} (fails)", found.x, found.y)
