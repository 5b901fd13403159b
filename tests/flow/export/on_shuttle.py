"""A tile as a shuttle has it, for the outside judge: Magic's extraction under straps drawn here.

    python -m tests.flow.export.on_shuttle SUBMISSION [--dies 20]

Nothing here comes from microvolt's own account of the shuttle.
"""

import argparse
import json
import re
import tempfile
from pathlib import Path

import gdstk

from flow.physical.signoff import magic_extraction
from tests.flow.build.outside_judge import Judge, _show, merged

# The chip's grid, from the foot of a tile: 1.8 V, ground and 3.3 V, then the tile's own supply.
_GRID = [
    (net, first + 57.12 * row, width)
    for net, first, width, rows in (
        ("low", 16.2, 8.75, 4),
        ("gnd", 27.2, 8.75, 4),
        ("high", 38.2, 8.75, 4),
        ("own", 55.76, 19.75, 3),
    )
    for row in range(rows)
]
SLOTS = {"upright": ("vdd", "v33"), "upside down": ("v33", "vdd"), "one ripple": ("vdd", "vdd")}


def under_straps(submission, scratch):
    [gds] = (submission / "gds").glob("*.gds")
    library = gdstk.read_gds(gds)
    top = library[gds.stem]
    right = top.bounding_box()[1][0]
    for index, (net, y, width) in enumerate(_GRID):
        for datatype in (20, 16):
            top.add(gdstk.rectangle((-9, y - width / 2), (right + 9, y + width / 2), 72, datatype))
        top.add(gdstk.Label(f"strap_{net}_{index}", (-5, y), layer=72, texttype=5))
    library.write_gds(scratch / gds.name)
    return merged(magic_extraction(scratch / gds.name))


def judge_at_pads(submission, scratch, extracted, slot):
    """The body is at the level that the tile's datasheet gives."""
    results = json.loads((submission / "results.json").read_text())
    name, pins = results["name"], results["tinytapeout"]["pins"]
    level = re.search(r"Hold the body at (\d+) mV", (submission / "docs/info.md").read_text())[1]
    low, high = SLOTS[slot]
    nets = {"VDPWR": "vdd", "own": "vdd", "low": low, "high": high}
    lines = [f".subckt {name} {' '.join(pins)}", "v33 v33 0 3.3"]
    for port, pin in pins.items():
        if not pin.startswith("ua"):
            nets[pin] = port
            continue
        nets[pin], pad = f"pin_{port}", f"pad_{port}"
        lines += [
            f"v{pad} {pad} {port} {level if port.startswith('in') else 0}m",
            f"r{pad} {pad} pin_{port} 500",
            f"c{pad} pin_{port} 0 3.65p",
            f"xn{pad} {pad} 0 0 0 sky130_fd_pr__nfet_g5v0d10v5 w=60 nf=12 l=0.5 m=15 mult=15 "
            "ad=8.7 as=10.15 pd=63.48 ps=74.06",
            f"xp{pad} {pad} v33 0 v33 sky130_fd_pr__pfet_g5v0d10v5 w=180 nf=18 l=0.5 m=15 mult=15 "
            "ad=26.1 as=29 pd=185.22 ps=205.8",
        ]
    ports = re.search(rf"^\.subckt {name} (.*)", extracted, re.M)[1].split()
    joined = (nets.get(p.split("_")[1] if p.startswith("strap") else p, "vss") for p in ports)
    lines += [f"xtile {' '.join(joined)} tile", ".ends"]
    tile = extracted.replace(f".subckt {name} ", ".subckt tile ")
    judge = Judge(submission, scratch, "\n".join([tile, *lines]))
    judge.results["load"] -= 5e-12  # the pin is part of it
    return judge


def _main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("submission", type=Path)
    parser.add_argument("--dies", type=int, default=0)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        extracted = under_straps(given.submission, Path(scratch))
        for slot in SLOTS:
            judge = judge_at_pads(given.submission, Path(scratch), extracted, slot)
            _show(judge, f"Nominal, {slot}", judge.small_signal([judge.nominal]))
        if given.dies:
            _show(judge, "Dies", judge.small_signal(judge.dies(given.dies)))


if __name__ == "__main__":
    _main()
