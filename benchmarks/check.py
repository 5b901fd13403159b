"""`microvolt check` against the official tools in turn, and on a layout ten times as large.

    python -m benchmarks.check FOLDER

FOLDER holds `expected.json`, a list of {"folder", "layout", "top"}; each of those folders holds
that layout and its `schematic.spice`. The official tools come from PATH and $PDK_ROOT.
"""

import argparse
import json
import resource
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from klayout import db

from benchmarks.baseline import MICROVOLT, Cost, cost_of
from cells.netlist import Instance, Netlist
from flow.physical.geometry.layout_file import load_layout
from flow.physical.signoff import klayout_deck, magic, netgen, require_signoff_tools
from flow.spice import read_netlist

LEAST_SPEED_UP = 5
GROWTH = 10
MOST_GROWTH = 12  # "about tenfold"
REPEATS = 3


def check_cost(layout: Path, netlist: Path, top: str) -> Cost:
    """The quickest of a few whole runs of the command, reports and all."""
    with TemporaryDirectory() as folder:
        command = [*MICROVOLT, "check", layout, "--netlist", netlist, "--top", top, "-o", folder]
        costs = [cost_of(command) for _ in range(REPEATS)]
    if costs[0].status not in (0, 1):
        raise SystemExit(costs[0].output)
    return min(costs, key=lambda cost: cost.seconds)


def official_cost(layout: Path, netlist: Path, top: str) -> tuple[float, float]:
    """Seconds on the clock and of CPU: the deck, Magic's DRC, then its extraction and Netgen."""
    loaded = load_layout(layout, top)
    steps: list[Callable[[Path], object]] = [
        lambda folder: klayout_deck.run_klayout_deck(layout, top, folder),
        lambda folder: magic.run_magic_drc(loaded, folder),
        lambda folder: netgen.compare(loaded, [netlist], top, folder),
    ]
    start, cpu = time.perf_counter(), _children_cpu()
    for step in steps:
        with TemporaryDirectory() as folder:
            step(Path(folder))
    return time.perf_counter() - start, _children_cpu() - cpu


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def tile(layout: Path, netlist: Path, top: str, copies: int, folder: Path) -> tuple[Path, Path]:
    """Flat copies side by side, in rows that do not line up, and their netlist."""
    loaded = load_layout(layout, top)
    sheet = loaded.layout.create_cell("sheet")
    box = loaded.top.bbox().enlarged(5000)
    for index in range(copies):
        row, column = divmod(index, round(copies**0.5))
        shift = db.Vector(column * box.width() + 35 * row, row * box.height() + 35 * column)
        sheet.insert(db.CellInstArray(loaded.top, db.Trans(shift)))
    sheet.flatten(False)
    for layer in loaded.layout.layer_indexes():
        sheet.shapes(layer).clear(db.Shapes.STexts)
    sheet.write(str(folder / "sheet.gds"))

    cell = read_netlist(netlist, prefer=top)
    instances = tuple(
        Instance(f"{each.name}_{index}", each.model, nets, each.params)
        for index in range(copies)
        for each in cell.instances
        for nets in [tuple(_net(name, index) for name in each.nets)]
    )
    schematic = Netlist(name="sheet", ports=(), instances=instances)
    (folder / "sheet.spice").write_text(schematic.spice())
    return folder / "sheet.gds", folder / "sheet.spice"


def _net(name: str, copy: int) -> str:
    return "ground" if name.lower() in ("vss", "vgnd") else f"{name}_{copy}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--grow", default="tt08_vco", help="the layout to copy tenfold")
    arguments = parser.parse_args()
    require_signoff_tools()
    root = arguments.folder.resolve()
    cases = {
        row["folder"]: (
            root / row["folder"] / row["layout"],
            root / row["folder"] / "schematic.spice",
            row["top"],
        )
        for row in json.loads((root / "expected.json").read_text())
    }

    ours, theirs = [], []
    for name, case in cases.items():
        ours.append(check_cost(*case))
        theirs.append(official_cost(*case))
        seconds, cpu = theirs[-1]
        print(f"{name}: check {ours[-1]}; official {seconds:.2f} s ({cpu:.2f} s of CPU)")
    speed_up = sum(seconds for seconds, _ in theirs) / sum(cost.seconds for cost in ours)
    by_cpu = sum(cpu for _, cpu in theirs) / sum(cost.cpu_seconds for cost in ours)
    print(f"speed-up: {speed_up:.1f} ({by_cpu:.1f} by CPU time); at least {LEAST_SPEED_UP} wanted")

    # Start-up hides growth in the first step, so there is a second.
    costs = []
    for copies in (1, GROWTH, GROWTH**2):
        with TemporaryDirectory() as folder:
            costs.append(check_cost(*tile(*cases[arguments.grow], copies, Path(folder)), "sheet"))
        print(f"{copies} x {arguments.grow}: {costs[-1]}, exit status {costs[-1].status}")
    growths = []
    for small, large in pairwise(costs):
        growths += [large.cpu_seconds / small.cpu_seconds, large.megabytes / small.megabytes]
        print(f"tenfold: CPU time x {growths[-2]:.1f}, memory x {growths[-1]:.1f}")
    raise SystemExit(speed_up < LEAST_SPEED_UP or max(growths) > MOST_GROWTH)


if __name__ == "__main__":
    main()
