"""How many random specs pass with corners and a yield, or with two stages.

    python -m benchmarks.fresh_specs {yield,two_stage} [--count 10] [--first 0] [--keep FOLDER]

Take seeds that the sizer was never tuned on.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.specs import two_stage_spec, yield_spec
from flow.build import build
from flow.results import Results
from flow.spec import parse_spec

FAMILIES = {"yield": yield_spec, "two_stage": two_stage_spec}
LEAST_SHARE = 0.9
MOST_SPREAD = 2.5  # of the low cutoff over the corners


def low_cutoff_spread(results: Results) -> float:
    values = [run.metrics.get("low_cutoff", 0.0) for run in results.corners] or [1.0]
    return max(values) / min(values) if min(values) else float("inf")


def _line(results: Results) -> str:
    text = "pass" if results.passed else f"FAIL ({', '.join(results.failures())})"
    if dies := results.monte_carlo_yield:
        text += f"; {dies.passes} of {dies.runs} dies"
        text += f"; the low cutoff spreads {low_cutoff_spread(results):.2f} times"
    return f"{results.name}: {text}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=FAMILIES)
    parser.add_argument("--count", type=int, default=10)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--keep", type=Path, help="where to leave the builds")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    passes = 0
    with TemporaryDirectory() as scratch:
        for seed in range(options.first, options.first + options.count):
            spec = parse_spec(FAMILIES[options.family](seed))
            results = build(spec, (options.keep or Path(scratch)) / spec.name, jobs=options.jobs)
            passes += results.passed and low_cutoff_spread(results) <= MOST_SPREAD
            print(_line(results), flush=True)
    print(f"pass: {passes} of {options.count}")
    raise SystemExit(0 if passes >= LEAST_SHARE * options.count else 1)


if __name__ == "__main__":
    main()
