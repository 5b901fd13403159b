"""Whether the sizer ends at one cost by any route, and whether a design can be had for less.

    python -m benchmarks.optimum [--count 5] [--first 0] [--keep FOLDER]

Each random spec is built as it is, from a perturbed start, with another BLAS kernel, and with twice
its limit on power. It is then given its own area and a tenth less power, which must not pass.
"""

import argparse
import math
import os
import random
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks.specs import yield_spec
from cells.variables import Variable
from flow.build import build
from flow.results import Results
from flow.sizing.keys import figure
from flow.sizing.problem import Problem
from flow.sizing.space import Candidate
from flow.spec import Spec, Target, parse_spec

MOST_SPREAD = 0.03
_SCATTER = 0.5  # of the logarithm of each starting value that is not a voltage
_OTHER_KERNEL = {"OPENBLAS_CORETYPE": "Nehalem"}


def cost(results: Results) -> float:
    """What the sizer minimises, as a logarithm."""
    assert results.spec and results.layout
    power = results.metrics["power"].post_layout or math.inf
    figures = {figure("power"): power, figure("area"): results.layout.area}
    return Problem(results.spec).cost(figures)


def _from_elsewhere(spec: Spec, folder: Path) -> Results:
    usual = Problem.start

    def start(problem: Problem) -> Candidate:
        found, draw = usual(problem), random.Random(spec.name)
        for name, each in problem.declarations.items():
            if isinstance(each, Variable) and each.unit != "V":
                value = float(found.values[name]) * math.exp(draw.uniform(-_SCATTER, _SCATTER))
                found = found.with_value("", name, min(max(value, each.low), each.high))
        return found

    with patch.object(Problem, "start", start):
        return build(spec, folder, jobs=1)


def _with_another_kernel(spec: Spec, folder: Path) -> Results:
    """The library picks its kernel when it is loaded."""
    with (
        patch.dict(os.environ, _OTHER_KERNEL),
        ProcessPoolExecutor(1, get_context("spawn")) as process,
    ):
        return process.submit(build, spec, folder, jobs=1).result()


def _with_limits(spec: Spec, **limits: float) -> Spec:
    return replace(spec, targets={**spec.targets, **{k: Target(max=v) for k, v in limits.items()}})


def holds(spec: Spec, folder: Path) -> bool:
    loose = _with_limits(spec, power=2 * (spec.targets["power"].max or 0.0))
    builds = [
        plain := build(spec, folder / "plain", jobs=1),
        _from_elsewhere(spec, folder / "perturbed"),
        _with_another_kernel(spec, folder / "kernel"),
        build(loose, folder / "loose", jobs=1),
    ]
    costs = [cost(each) - cost(plain) for each in builds]
    spread, power = math.expm1(max(costs) - min(costs)), plain.metrics["power"]
    assert plain.layout and power.worst
    tight = _with_limits(spec, power=0.9 * power.worst.value, area=plain.layout.area)
    cheaper = build(tight, folder / "tight", jobs=1).passed
    print(
        f"{spec.name}: {sum(each.passed for each in builds)} of {len(builds)} pass; costs",
        *(f"{math.expm1(each):+.1%}" for each in costs),
        f"span {spread:.1%}; with less power it {'PASSES' if cheaper else 'fails'}",
        flush=True,
    )
    return all(each.passed for each in builds) and spread <= MOST_SPREAD and not cheaper


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=5)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--keep", type=Path, help="where to leave the builds")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    with TemporaryDirectory() as scratch:
        specs = (parse_spec(yield_spec(seed)) for seed in seeds)
        verdicts = [holds(each, (options.keep or Path(scratch)) / each.name) for each in specs]
    raise SystemExit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
