"""Checks and extracts a layout that is about to be handed over, from its files."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from klayout import db

from cells.layout.sketch import Box, PinShape
from cells.netlist import Netlist
from flow.files import write_atomic
from flow.physical.parasitics import extract_traced
from flow.physical.verification import MARKERS_FILE, Verification, verify
from flow.results import Check, LayoutFigures, Pin, Results, microns, package_versions
from flow.spec import Spec


class CheckedFiles(NamedTuple):
    results: Results
    found: Verification
    extracted: Netlist | None  # a layout that is not its schematic has none


def _checked(found: Verification, **more: Any) -> Results:
    return Results(
        name=found.loaded.top.name,
        drc=found.drc,
        lvs=found.lvs,
        signoff=found.signoff,
        checks=found.wiring_checks,
        versions=package_versions("gdstk", "klayout"),
        **more,
    )


def layout_results(found: Verification, figures: LayoutFigures, spec: Spec, **more: Any) -> Results:
    """All that can be said of a spec's layout with no simulation."""
    results = _checked(found, layout=figures, spec=spec, **more)
    left, bottom, right, top = figures.box
    sides = (("wide", right - left, spec.max_width), ("high", top - bottom, spec.max_height))
    limited = [(way, round(size, 3), round(most * 1e6, 3)) for way, size, most in sides if most]
    if limited:
        said = (f"{size:g} um {way} of {most:g} um allowed" for way, size, most in limited)
        fits = all(size <= most for _, size, most in limited)
        results.checks.insert(0, Check(name="Outline", passed=fits, detail=", and ".join(said)))
    return results


def extracted_netlist(found: Verification) -> Netlist | None:
    """Under the schematic's names. A layout that is not its schematic has none."""
    if not (found.connectivity and found.names and found.names.match):
        return None
    return extract_traced(found.connectivity, "rc", names=found.names, schematic=found.schematic)


def read_figures(found: Verification) -> LayoutFigures:
    """The box and the pins of a layout that the engine did not hand over."""
    layout, top, pins = found.loaded.layout, found.loaded.top, {}
    for net in found.connectivity.nets.values() if found.connectivity else ():
        for label in (each for each in net.labels if each.is_pin):
            index = layout.find_layer(label.layer.pin.number, label.layer.pin.datatype)
            spot = db.Box(label.point, label.point)
            for shape in top.shapes(index).each_touching(spot) if index is not None else ():
                if not shape.is_text():
                    pins[label.text] = PinShape(label.text, label.layer, _box(shape.bbox()))
    return layout_figures(_box(top.bbox()), pins.values())


def _box(box: db.Box) -> Box:
    return Box(box.left, box.bottom, box.right, box.top)


def check_files(gds: Path, spice: Path, name: str, signoff: bool, folder: Path) -> CheckedFiles:
    """Writes the DRC markers to `folder`, and the extracted netlist beside the schematic."""
    found = verify(gds, spice, name, signoff)
    found.write_markers(folder / MARKERS_FILE)
    results = _checked(found)
    if extracted := extracted_netlist(found):
        write_atomic(spice.with_suffix(".pex.spice"), extracted.spice())
    return CheckedFiles(results, found, extracted)


def layout_figures(box: Box, pins: Iterable[PinShape], fill: float | None = None) -> LayoutFigures:
    placed = [Pin(name=pin.name, layer=pin.layer.name, box=microns(pin.box)) for pin in pins]
    return LayoutFigures(box=microns(box), fill=fill, pins=placed)
