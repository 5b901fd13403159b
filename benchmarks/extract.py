"""Processor time of extraction, beside that of Magic's with capacitances, on one layout.

python -m benchmarks.extract LAYOUT [--top CELL]
"""

import argparse
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from flow.physical.geometry.connectivity import Connectivity
from flow.physical.geometry.layout_file import load_layout
from flow.physical.geometry.tracing import trace
from flow.physical.parasitics.extraction import MODES, extract_traced
from flow.physical.signoff import magic_extraction

REPEATS = 3


def cpu_seconds(work: Callable[[], object]) -> float:
    before = os.times()
    work()
    return sum(os.times()[:4]) - sum(before[:4])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layout", type=Path)
    parser.add_argument("--top")
    args = parser.parse_args()
    magic = cpu_seconds(partial(magic_extraction, args.layout, args.top))
    print(f"Magic: {magic:.2f} s")

    def traced() -> Connectivity:
        return trace(load_layout(args.layout, args.top))

    tracing = min(cpu_seconds(traced) for _ in range(REPEATS))
    print(f"reading and tracing, which LVS shares: {tracing:.2f} s")
    for mode in MODES:
        seconds = min(cpu_seconds(partial(extract_traced, traced(), mode)) for _ in range(REPEATS))
        ratio = magic / (tracing + seconds)
        print(f"mode {mode}: {seconds:.2f} s more; in all {ratio:.1f} times as fast as Magic")


if __name__ == "__main__":
    main()
