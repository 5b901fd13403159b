"""Whole builds of `neural_array` with one, 16 and 64 channels.

    python -m benchmarks.channels [COUNT ...] [--draft] [--keep FOLDER]

The targets for power and area grow with the count. Only the models and the device tables are
cached.
"""

import argparse
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import gdstk

from benchmarks.baseline import MICROVOLT, Cost, cost_of
from flow.simulation.tables import device_tables
from flow.spec import Spec, Target, load_spec
from flow.spec.metrics import BETWEEN_CHANNELS
from flow.spec.writer import spec_text

MOST_GROWTH, MOST_MEGABYTES = 4.0, 2000.0  # from each count to the next


def with_channels(count: int) -> Spec:
    spec = load_spec("neural_array")
    targets = {k: v for k, v in spec.targets.items() if count > 1 or k not in BETWEEN_CHANNELS}
    for name in ("power", "area"):
        targets[name] = Target(max=(targets[name].max or 0.0) * count / spec.channels)
    return replace(spec, channels=count, shared_reference=count > 1, targets=targets)


def channel_area(gds: Path) -> float:
    """Of the cell that is repeated, with its buses; or of a lone amplifier."""
    cells = {cell.name: cell for cell in gdstk.read_gds(gds).cells}
    box = cells.get(f"{gds.stem}_channel", cells[gds.stem]).bounding_box()
    assert box
    (left, bottom), (right, top) = box
    return (right - left) * (top - bottom)


def built(count: int, folder: Path, *options: str) -> Cost:
    folder.mkdir(parents=True, exist_ok=True)
    spec, out = with_channels(count), folder / f"channels_{count}"
    (file := out.with_suffix(".yaml")).write_text(spec_text(spec), encoding="utf-8")
    cost = cost_of([*MICROVOLT, "build", file, "-o", out, "--jobs", "1", *options])
    if cost.status not in (0, 1):
        raise SystemExit(f"{count} channels: the build ended in an error:\n{cost.output[-2000:]}")
    area, verdict = channel_area(out / f"{spec.name}.gds"), "FAILS" if cost.status else "passes"
    print(f"{count} channels: {cost}; {area:.0f} um2 a channel; it {verdict}", flush=True)
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="*", type=int, default=(1, 16, 64))
    parser.add_argument("--draft", action="store_true", help="the typical die alone")
    parser.add_argument("--keep", type=Path, help="where to leave the builds")
    options = parser.parse_args()
    device_tables()
    with TemporaryDirectory() as scratch:
        folder, flags = options.keep or Path(scratch), ["--draft"] * options.draft
        costs = {count: built(count, folder, *flags) for count in options.counts}
    met = all(not each.status and each.megabytes <= MOST_MEGABYTES for each in costs.values())
    for fewer, more in pairwise(costs):
        growth = costs[more].cpu_seconds / costs[fewer].cpu_seconds
        print(f"{more} take {growth:.2f} times the CPU time of {fewer}; the aim is {MOST_GROWTH:g}")
        met &= growth <= MOST_GROWTH
    raise SystemExit(0 if met else 1)


if __name__ == "__main__":
    main()
