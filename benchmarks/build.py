"""Whole runs of `microvolt build`, beside those of an earlier commit.

    python -m benchmarks.build [EXAMPLE ...] [--beside 32fe32e] [--keep FOLDER]

Each builds its own example of that name. Only the models and the device tables are cached. Run it
in a clone, on a quiet machine.
"""

import argparse
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.baseline import MICROVOLT, Cost, cost_of

ROOT = Path(__file__).parents[1]
MOST_MEGABYTES = 1500.0


class Aim(NamedTuple):
    share: float  # of the earlier commit's CPU time
    options: tuple[str, ...] = ()


AIMS = {
    "ieeg_preamp": Aim(1.0, ("--draft",)),
    "implant_amp": Aim(1 / 3),
    "ecg_front_end": Aim(1 / 3),
}


def _built(tree: Path, name: str, folder: Path, *options: str) -> Cost:
    """Python takes the packages from its working folder."""
    cost = cost_of([*MICROVOLT, "build", name, "-o", folder, "--jobs", "1", *options], tree)
    if cost.status not in (0, 1):
        raise SystemExit(f"{name}: the build ended in an error:\n{cost.output[-2000:]}")
    return cost


def meets_aim(name: str, earlier: Path, folder: Path) -> bool:
    aim = AIMS[name]
    before = _built(earlier, name, folder / f"{name}_before")
    now = _built(ROOT, name, folder / name, *aim.options)
    share, verdict = now.cpu_seconds / before.cpu_seconds, "; the cell FAILS" if now.status else ""
    print(
        f"{name}: {now}; before {before}; {share:.2f} of its CPU time, where the aim is "
        f"{aim.share:.2f} and {MOST_MEGABYTES:g} MB{verdict}",
        flush=True,
    )
    return not now.status and share <= aim.share and now.megabytes <= MOST_MEGABYTES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", nargs="*", default=AIMS, help=", ".join(AIMS))
    parser.add_argument("--beside", default="32fe32e", help="the earlier commit")
    parser.add_argument("--keep", type=Path, help="where to leave the builds")
    options = parser.parse_args()
    if unknown := set(options.examples) - AIMS.keys():
        parser.error(f"{unknown.pop()} has no aim")
    with TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", options.beside], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=scratch, check=True)
        folder = (options.keep or Path(scratch, "builds")).resolve()
        for index, tree in enumerate((Path(scratch), ROOT)):  # fills each one's caches
            _built(tree, "pseudo_resistor", folder / f"first_{index}")
        verdicts = [meets_aim(name, Path(scratch), folder) for name in options.examples]
    raise SystemExit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
