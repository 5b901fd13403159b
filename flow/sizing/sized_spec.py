"""The spec that gives a layout again, with no search."""

from collections.abc import Sequence
from dataclasses import replace

from cells import catalog
from cells.contents import Contents
from cells.layout import Arrangement
from cells.sheet import NM_PER_M
from cells.units import Unit
from cells.variables import Variable
from flow.sizing.problem import Problem
from flow.sizing.space import Candidate
from flow.spec import Spec
from flow.spec.metrics import MAIN, figure_name
from flow.spec.model import Sized, SizedFloorplan
from pdk_sky130.devices import FLAVOURS


def arrangement_of(spec: Spec) -> Arrangement | None:
    plan = spec.sized.floorplan if spec.sized else None
    return Arrangement(plan.width, plan.mim, plan.spanning, plan.columns) if plan else None


def _one_size(units: Sequence[Unit]) -> bool:
    return len({unit.size for unit in units}) == 1


def _as_drawn(problem: Problem, contents: Contents) -> dict[str, float | str]:
    """A role has its drawn width in place of its inversion coefficient, if it has but one."""
    values = {name: contents.values[name] for name in contents.used}
    for role, units in contents.roles.items():
        width, length = units[0].size
        limit, shortest = (
            problem.declarations[f"{role}_length"],
            FLAVOURS[units[0].model].min_length,
        )
        assert isinstance(limit, Variable)
        if not _one_size(units):
            values[limit.name] = max(float(values[limit.name]), shortest / NM_PER_M)
        else:
            values.pop(f"{role}_inversion", None)
            values[limit.name] = min(length / NM_PER_M, limit.high)
            values[f"{role}_width"] = width / NM_PER_M
    return {name: values[name] for name in problem.declarations if name in values}


def sized_spec(problem: Problem, candidate: Candidate, like: Arrangement | None) -> Spec:
    """`like` is the arrangement that the placer was given."""
    spec, contents = problem.spec, problem.describe(candidate, drawn=True)[MAIN].contents
    values, parts = _as_drawn(problem, contents), []
    for number, part in enumerate(spec.parts, 1):
        names = catalog.variables(spec.part_cell, part.ota, part.pseudo_resistor)
        whole = {name: catalog.staged(number, name) if spec.stages else name for name in names}
        fixed = {name: values.pop(key) for name, key in whole.items() if key in values}
        parts.append(replace(part, fixed=fixed))
    for state, controls in candidate.settings.items():
        values |= {figure_name(state, k): v for k, v in controls.items() if k in contents.used}
    # A rounded size keeps the counts that it was drawn with. The others set out as they did here.
    rounded = {unit.name for own in contents.roles.values() if _one_size(own) for unit in own}
    kept = {k: n for k, n in contents.folding.counts.items() if k.partition(".")[0] in rounded}
    counts = {**candidate.counts, **kept}.items()
    sized = Sized(
        values={name: float(value) for name, value in values.items()},
        counts={name: int(count) for name, count in counts if not name.endswith(".copies")},
        floorplan=SizedFloorplan(**like._asdict()) if like else None,
    )
    return replace(spec, fixed={}, sized=sized).with_parts(parts) if contents.used else spec
