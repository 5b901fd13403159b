"""A CACE datasheet in microvolt and in CACE, on the same cores. Needs `cace` on PATH, and a PDK.

    python -m benchmarks.datasheet PROJECT/cace/NAME.yaml [--jobs N] [--parameter NAME ...]

Both run on copies of the project. microvolt checks and extracts the layout, and simulates the
schematic and the layout; CACE extracts and simulates the layout alone.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import yaml

from benchmarks.baseline import MICROVOLT, cost_of
from flow.results import Results
from flow.simulation.pool import core_count
from flow.spec.cace.datasheet import read_datasheet

LEAST_RATIO = 10
MOST_MEGABYTES = 1000


def copy_of(path: Path, parameters: list[str] | None, folder: Path) -> Path:
    root = read_datasheet(path).root
    copy = shutil.copytree(root, folder / root.name) / path.resolve().relative_to(root)
    if parameters:
        sheet = yaml.safe_load(copy.read_text())
        sheet["parameters"] = {name: sheet["parameters"][name] for name in parameters}
        copy.write_text(yaml.safe_dump(sheet, sort_keys=False))
    return copy


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("datasheet", type=Path)
    parser.add_argument("--jobs", default=str(core_count()))
    parser.add_argument("--parameter", nargs="+", help="only these, in both tools")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sheet = copy_of(args.datasheet, args.parameter, folder)
        root = read_datasheet(sheet).root
        ours = cost_of([*MICROVOLT, "measure", sheet, "-o", folder / "out", "--jobs", args.jobs])
        if ours.status > 1:
            sys.exit(ours.output)
        record = Results.read(folder / "out").datasheet
        assert record
        runs = sum(map(len, record.runs.values()))
        print(f"microvolt, {runs} runs: {ours}", flush=True)
        cace = cost_of(["cace", sheet, "--jobs", args.jobs, "--no-plot", "--no-progress-bar"], root)
        if (made := len(list(root.glob("runs/*/parameters/**/ngspice_stdout.out")))) < runs:
            sys.exit(f"{cace.output}\nCACE made only {made} runs, so its time says nothing.")
    print(f"CACE, {made} runs: {cace}")
    ratio = cace.cpu_seconds / ours.cpu_seconds
    print(f"{ratio:.1f} times as fast in CPU time, {cace.seconds / ours.seconds:.1f} on the clock")
    return int(ratio < LEAST_RATIO or ours.megabytes >= MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main())
