"""The files that go beside a judged cell's layout and netlist."""

from pathlib import Path

from cells.netlist import Netlist
from flow.files import write_atomic
from flow.physical.verification import MARKERS_FILE, Verification
from flow.report.cross_probe import CrossProbe
from flow.report.schematic.drawing import Schematic
from flow.report.views import write_views
from flow.report.writer import write_reports
from flow.results import Results
from flow.simulation.stock_decks import stock_decks
from flow.spec.bench import Measurement


def write_netlist_and_views(
    results: Results, found: Verification, extracted: Netlist, typical: Measurement, folder: Path
) -> None:
    assert results.spec and results.bench and found.loaded.path
    pex, nominal = f"{results.name}.pex.spice", results.spec.nominal
    write_atomic(folder / pex, extracted.spice())
    for name, text in stock_decks(extracted, results.bench, typical, f"../{pex}", nominal).items():
        write_atomic(folder / "testbenches" / name, text)
    write_views(results, found.loaded.path, folder)


def write_verdict(results: Results, found: Verification, drawing: Schematic, folder: Path) -> None:
    found.write_markers(folder / MARKERS_FILE)
    write_reports(
        results, folder, found.loaded, CrossProbe(drawing, found.connectivity, found.names)
    )
    results.write(folder)
