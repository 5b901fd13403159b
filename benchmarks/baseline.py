"""The yardstick of the benchmarks: one run of the `ngspice` program with the stock library.

It makes an operating point, an AC sweep and a noise analysis of a built cell's extracted netlist.

    python -m benchmarks.baseline BUILD_FOLDER [--agreement]

With --agreement, it compares an amplifier's stock figures with microvolt's at each process corner.
"""

import argparse
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import psutil

from flow.results import Results
from flow.simulation.measure import measure
from flow.simulation.model_store import find_models
from flow.simulation.ngspice import SETTINGS
from flow.simulation.testbenches import stimulus
from flow.simulation.testbenches.catalog import TESTBENCHES
from flow.spec.bench import Conditions, Corner
from flow.spice import read_netlist
from pdk_sky130.corners import PROCESSES, library_section

MICROVOLT = (sys.executable, "-m", "flow.cli")

_SAMPLE_SECONDS = 0.1
_NOISE_BAND = (1.0, 1e4)
_AGREEMENT = 1e-3


@dataclass(frozen=True)
class Cost:
    seconds: float  # on the clock
    cpu_seconds: float
    megabytes: float  # the peak of all its processes together
    status: int
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s ({self.cpu_seconds:.2f} s of CPU), {self.megabytes:.0f} MB"


def cost_of(command: Sequence[str | Path], folder: Path | None = None) -> Cost:
    """Run a command as a whole process, from start-up to exit."""
    samples, over = [0], threading.Event()

    def watch(parent: psutil.Process) -> None:
        while not over.wait(_SAMPLE_SECONDS):
            with suppress(psutil.Error):
                family = (parent, *parent.children(recursive=True))
                samples.append(sum(each.memory_info().rss for each in family))

    before, start = os.times(), time.perf_counter()
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace"
    ) as process:
        threading.Thread(target=watch, args=(psutil.Process(process.pid),), daemon=True).start()
        output = process.communicate()[0]
    seconds, after = time.perf_counter() - start, os.times()
    over.set()
    cpu = (
        after.children_user + after.children_system - before.children_user - before.children_system
    )
    return Cost(seconds, cpu, max(samples) / 1e6, process.returncode, output)


def _deck(folder: Path, corner: Corner | None, per_decade: int) -> str:
    results = Results.read(folder)
    spec, bench = results.spec, results.bench
    if not spec or not bench or bench.kind not in ("amplifier", "ota"):
        raise SystemExit(f"{folder} holds no built amplifier or OTA")
    corner = corner or spec.nominal
    ports = tuple(results.ports)
    section = library_section(corner.process, corner.resistors, corner.capacitors)
    low, high = _NOISE_BAND
    lines = [
        "* baseline",
        f'.lib "{find_models().stock_library}" {section}',
        (folder / f"{results.name}.pex.spice").read_text(),
        f"xcell {' '.join(ports)} {results.name}",
        *stimulus.bias(bench, corner),
        *TESTBENCHES[bench.kind].signals(ports, bench),
        stimulus.OPTIONS,
        f".temp {corner.temperature:g}",
        ".control",
        "set numdgt=10",
        f"alter @{stimulus.DIFFERENTIAL}[acmag]=1",
        "op",
        f"let supply_current = -i({stimulus.SUPPLY})",
        "print supply_current",
        f"ac dec {per_decade} 1e-3 1e7",
        f"let peak_gain = vecmax(mag({stimulus.OUTPUT}))",
        "print peak_gain",
        f"noise v({stimulus.OUTPUT}) {stimulus.DIFFERENTIAL} dec {per_decade} {low:g} {high:g}",
        "setplot previous",  # ngspice's own total can come out as NaN
        "let output_noise = sqrt(vecmax(integ(onoise_spectrum * onoise_spectrum)))",
        "print output_noise",
        "quit",
        ".endc",
        ".end",
    ]
    return "\n".join((*lines, ""))


def baseline(folder: Path, corner: Corner | None = None, per_decade: int = 20) -> Cost:
    """The cost of one stock run on the cell that `microvolt build` wrote in `folder`."""
    if not shutil.which("ngspice"):
        raise SystemExit("the baseline needs the ngspice program")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (scratch / "deck.sp").write_text(_deck(folder, corner, per_decade))
        (scratch / ".spiceinit").write_text("".join(f"set {each}\n" for each in SETTINGS))
        cost = cost_of(["ngspice", "-b", "deck.sp"], scratch)
    if len(figures(cost)) < 3:
        raise SystemExit(f"the baseline gave no answer:\n{cost.output[-2000:]}")
    return cost


def figures(cost: Cost) -> dict[str, float]:
    """What a baseline run printed: supply current, peak gain and output noise."""
    pairs = re.findall(r"^(supply_current|peak_gain|output_noise) = (\S+)", cost.output, re.M)
    return {name: float(text) for name, text in pairs if math.isfinite(float(text))}


def agreement(folder: Path) -> bool:
    """Print how far microvolt's figures lie from the stock run's, and say whether all are near."""
    results = Results.read(folder)
    if not results.spec or not results.bench or results.bench.kind != "amplifier":
        raise SystemExit(f"{folder} holds no built amplifier")
    netlist = read_netlist(folder / f"{results.name}.pex.spice", results.name)
    bench = replace(results.bench, conditions=Conditions(noise_band=_NOISE_BAND))
    reference = sum(max(current, 0.0) for current in bench.currents.values())
    worst = 0.0
    for process in PROCESSES:
        corner = replace(results.spec.nominal, process=process)
        stock = figures(baseline(folder, corner, per_decade=200))
        ours = measure(netlist, bench, corner, ("gain", "model_noise", "power")).metrics
        gain = 10 ** (ours["gain"] / 20)
        ratios = {
            "power": ours["power"] / results.spec.supply / (stock["supply_current"] + reference),
            "gain": gain / stock["peak_gain"],
            "noise": ours["model_noise"] * gain / stock["output_noise"],
        }
        print(process, *(f"{name} {ratio - 1:+.4%}" for name, ratio in ratios.items()), sep="  ")
        worst = max(worst, *(abs(ratio - 1) for ratio in ratios.values()))
    return worst <= _AGREEMENT


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--agreement", action="store_true")
    options = parser.parse_args()
    if options.agreement:
        raise SystemExit(0 if agreement(options.folder) else 1)
    print(f"baseline: {baseline(options.folder)}")


if __name__ == "__main__":
    main()
