"""Checks and extracts a layout that is about to be handed over, from its files."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from cells.layout.sketch import Box, PinShape
from cells.netlist import Netlist
from flow.files import write_atomic
from flow.physical.parasitics import extract_traced
from flow.physical.verification import MARKERS_FILE, Verification, verify
from flow.results import LayoutFigures, Pin, Results, microns, package_versions


class Evidence(NamedTuple):
    results: Results
    found: Verification
    extracted: Netlist | None  # a layout that is not its schematic has none


def check_files(gds: Path, spice: Path, name: str, signoff: bool, folder: Path) -> Evidence:
    """Writes the DRC markers to `folder`, and the extracted netlist beside the schematic."""
    found = verify(gds, spice, name, signoff)
    found.write_markers(folder / MARKERS_FILE)
    results = Results(
        name=name,
        drc=found.drc,
        lvs=found.lvs,
        signoff=found.signoff,
        checks=found.wiring_checks,
        versions=package_versions("gdstk", "klayout"),
    )
    extracted = None
    if found.connectivity and found.names and found.names.match:
        extracted = extract_traced(
            found.connectivity, "rc", names=found.names, schematic=found.schematic
        )
        write_atomic(spice.with_suffix(".pex.spice"), extracted.spice())
    return Evidence(results, found, extracted)


def layout_figures(box: Box, pins: Iterable[PinShape], fill: float | None = None) -> LayoutFigures:
    placed = [Pin(name=pin.name, layer=pin.layer.name, box=microns(pin.box)) for pin in pins]
    return LayoutFigures(box=microns(box), fill=fill, pins=placed)
