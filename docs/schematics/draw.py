"""Draws the manual's schematics again: python docs/schematics/draw.py [BUILD ...]

Each topology is drawn without sizes. A build folder gives its first two sheets with them.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

from cells import catalog
from cells.topology import FILTER
from flow.report.schematic.elements import Rails
from flow.report.schematic.schematic import draw_schematic
from flow.report.schematic.svg import page_svg
from flow.report.views import schematic_of
from flow.results import Results
from flow.sizing.problem import Problem
from flow.spec import Spec
from flow.spec.metrics import MAIN
from flow.spice import read_netlist

FOLDER = Path(__file__).parent


def specs() -> Iterator[Spec]:
    for name, ota in catalog.OTAS.items():
        whole = {FILTER.name: "crc"} if FILTER in ota.variables else {}
        yield Spec(name=name, cell="ota", ota=name, output=ota.outputs[0], fixed=whole)
    for name in catalog.PSEUDO_RESISTORS:
        yield Spec(name=name, cell="pseudo_resistor", pseudo_resistor=name)
    yield Spec(
        name="source_follower_trimmed",
        cell="pseudo_resistor",
        pseudo_resistor="source_follower",
        trim=("resistance",),
    )


def without_sizes(spec: Spec) -> str:
    problem = Problem(spec)
    circuit = problem.describe(problem.start(), drawn=True)[MAIN].circuit
    rails = Rails((circuit.supply,), (circuit.ground,))
    return page_svg(
        draw_schematic(circuit.netlist(), rails, circuit.subcircuits, lambda _: []).sheets
    )


def main(builds: list[Path]) -> None:
    for spec in specs():
        (FOLDER / f"{spec.name}.svg").write_text(without_sizes(spec), encoding="utf-8")
    for build in builds:
        results = Results.read(build)
        schematic = schematic_of(results, read_netlist(build / f"{results.name}.spice"))
        picture = page_svg(schematic.sheets[:2])
        (FOLDER / f"{results.name}_built.svg").write_text(picture, encoding="utf-8")


if __name__ == "__main__":
    main([Path(each) for each in sys.argv[1:]])
