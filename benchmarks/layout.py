"""The time to draw each example amplifier, against the DRC and LVS of what was drawn.

    python -m benchmarks.layout [EXAMPLE ...]

Each is drawn at the sizes from which the sizer starts.
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from flow.physical.drawing import draw_to
from flow.physical.verification import verify
from flow.sizing.problem import Problem
from flow.spec import example_names, load_spec
from flow.spec.metrics import MAIN

MOST_SECONDS = 2.0


def seconds_to_draw(name: str, folder: Path) -> float:
    problem = Problem(load_spec(name))
    circuit = problem.describe(problem.start(), drawn=True)[MAIN].circuit
    start = time.perf_counter()
    drawn = draw_to(circuit, folder)
    drawing = time.perf_counter() - start
    verify(drawn.gds, drawn.spice)
    checking = time.perf_counter() - start - drawing
    print(f"{name}: {drawing:.2f} s, {drawing / checking:.2f} times its DRC and LVS", flush=True)
    return drawing


def main() -> None:
    specs = map(load_spec, example_names())
    amplifiers = [each.name for each in specs if each.kind == "amplifier" and each.parts[0].ota]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("examples", nargs="*", default=amplifiers)
    with TemporaryDirectory() as scratch:
        times = [seconds_to_draw(name, Path(scratch)) for name in parser.parse_args().examples]
    print(f"slowest: {max(times):.2f} s, where the aim is {MOST_SECONDS:g} s")
    raise SystemExit(0 if max(times) < MOST_SECONDS else 1)


if __name__ == "__main__":
    main()
