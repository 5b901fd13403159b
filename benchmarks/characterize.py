"""`microvolt characterize --monte-carlo 100` against the baseline, with one job and with two.

    python -m benchmarks.characterize [BUILD_FOLDER]

With no folder, it builds a draft of `ieeg_preamp` first. Run it on a quiet machine with two cores
or more.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

from benchmarks.baseline import MICROVOLT, Cost, baseline, cost_of
from flow.results import Results

LEAST_SPEED_UP = 20.0
LEAST_SCALING = 1.7


def _characterize(built: Path, dies: int, jobs: int) -> tuple[Cost, Results]:
    """On a copy, so that no run finds another's journal."""
    with tempfile.TemporaryDirectory() as name:
        folder = shutil.copytree(built, Path(name, "cell"), ignore=shutil.ignore_patterns(".*"))
        options = ("--monte-carlo", str(dies), "--jobs", str(jobs))
        cost = cost_of([*MICROVOLT, "characterize", folder, *options])
        results = Results.read(folder)
    if cost.status > 1 or len(results.monte_carlo) != dies:
        raise SystemExit(f"characterize failed:\n{cost.output[-2000:]}")
    return cost, results


def compare(built: Path, dies: int, repeats: int) -> bool:
    """Print the quickest of each kind of run, and say whether both aims are met."""
    rounds = [
        (baseline(built), _characterize(built, dies, 1), _characterize(built, dies, 2))
        for _ in range(repeats)
    ]
    stock = min((each[0] for each in rounds), key=lambda cost: cost.seconds)
    one, results = min((each[1] for each in rounds), key=lambda pair: pair[0].seconds)
    two, again = min((each[2] for each in rounds), key=lambda pair: pair[0].seconds)
    runs = [*results.corners, *results.monte_carlo]
    failed = sum(bool(run.error) for run in runs)
    equal = runs == [*again.corners, *again.monte_carlo]
    speed_up = stock.seconds / (one.seconds / len(runs))
    scaling = one.seconds / two.seconds
    print(f"{results.name}: {len(runs)} runs, {failed} with no answer")
    print(f"baseline: {stock}")
    print(f"one job:  {one}; {speed_up:.1f} times the baseline per run (aim {LEAST_SPEED_UP:g})")
    print(f"two jobs: {two}; {scaling:.2f} times one job (aim {LEAST_SCALING:g})")
    print(f"their results are {'equal' if equal else 'NOT equal'}")
    return equal and not failed and speed_up >= LEAST_SPEED_UP and scaling >= LEAST_SCALING


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--monte-carlo", type=int, default=100)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        built = options.folder or Path(name)
        if not options.folder:
            build = cost_of([*MICROVOLT, "build", "ieeg_preamp", "--draft", "-o", built])
            if build.status:
                raise SystemExit(f"the build failed:\n{build.output[-2000:]}")
        raise SystemExit(0 if compare(built, options.monte_carlo, options.repeats) else 1)


if __name__ == "__main__":
    main()
