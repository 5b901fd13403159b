"""How many random specs pass with corners and a yield, with no topology, a trim or two stages.

    python -m benchmarks.fresh_specs FAMILY [--count 10] [--first 0] [--rivals 0]

The families are `yield`, `open`, `trimmed` and `two_stage`. The first `--rivals` specs are also
sized with each OTA in turn, and built if that costs less. Take seeds that the sizer was never
tuned on.
"""

import argparse
import math
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks.optimum import cost
from benchmarks.specs import open_spec, trimmed_spec, two_stage_spec, yield_spec
from cells.catalog import OTAS
from flow.build import build
from flow.results import Results
from flow.sizing.loop import LayoutLoop
from flow.spec import Spec, parse_spec

FAMILIES = {
    "yield": yield_spec,
    "open": open_spec,
    "trimmed": trimmed_spec,
    "two_stage": two_stage_spec,
}
LEAST_SHARE = 0.9
MOST_SPREAD = 2.5  # of the low cutoff over the corners, which a resistor with no trim must hold
MOST_REGRET = 0.1  # by which the chosen topology may cost more than the best


def low_cutoff_spread(results: Results) -> float:
    values = [run.metrics.get("low_cutoff", 0.0) for run in results.corners] or [1.0]
    return max(values) / min(values) if min(values) else float("inf")


def _line(results: Results) -> str:
    text = "pass" if results.passed else f"FAIL ({', '.join(results.failures())})"
    if dies := results.monte_carlo_yield:
        text += f"; {dies.passes} of {dies.runs} dies"
        text += f"; the low cutoff spreads {low_cutoff_spread(results):.2f} times"
    return f"{results.name}: {text}"


class _NoCheaperError(Exception):
    """A rival that is sized, and that no verdict could make the better choice."""


def regret(spec: Spec, chosen: Results, folder: Path, jobs: int | None) -> float:
    """Beside the cheapest that passes, of all other OTAs with the same pseudo-resistor."""
    assert chosen.spec
    costs, said, usual = [0.0], [], LayoutLoop.draw_layouts

    def if_cheaper(loop: LayoutLoop) -> None:
        if (more := math.expm1(loop.latest.cost - cost(chosen))) > 0:
            raise _NoCheaperError(f"{more:+.0%} once sized")
        usual(loop)

    for ota in (name for name in OTAS if name != chosen.spec.ota):
        named = replace(spec, ota=ota, pseudo_resistor=chosen.spec.pseudo_resistor)
        try:
            with patch.object(LayoutLoop, "draw_layouts", if_cheaper):
                rival = build(named, folder / ota, jobs=jobs)
        except _NoCheaperError as error:
            said.append(f"{ota} {error}")
            continue
        costs += [math.expm1(cost(rival) - cost(chosen))] * rival.passed
        said.append(f"{ota} {costs[-1]:+.0%}" if rival.passed else f"{ota} fails")
    print(f"  beside {chosen.spec.ota}:", "; ".join(said), flush=True)
    return 1 / (1 + min(costs)) - 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=FAMILIES)
    parser.add_argument("--count", type=int, default=10)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--rivals", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="where to leave the builds")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    passes, regrets = 0, [0.0]
    with TemporaryDirectory() as scratch:
        for seed in range(options.first, options.first + options.count):
            spec = parse_spec(FAMILIES[options.family](seed))
            folder = options.keep or Path(scratch)
            results = build(spec, folder / spec.name, jobs=options.jobs)
            steady = bool(spec.trim) or low_cutoff_spread(results) <= MOST_SPREAD
            passes += results.passed and steady
            print(_line(results), flush=True)
            if seed < options.first + options.rivals:
                regrets.append(regret(spec, results, folder / f"{spec.name}_rivals", options.jobs))
    print(f"pass: {passes} of {options.count}")
    met = passes >= LEAST_SHARE * options.count and max(regrets) <= MOST_REGRET
    raise SystemExit(0 if met else 1)


if __name__ == "__main__":
    main()
