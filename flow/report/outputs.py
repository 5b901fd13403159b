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


def write_simulated(results: Results, netlist: Netlist, typical: Measurement, folder: Path) -> None:
    """The decks that give the figures in plain ngspice, and a layout's extracted netlist."""
    assert results.spec and results.bench
    pex, nominal = f"{results.name}.pex.spice", results.spec.nominal
    if results.layout:
        write_atomic(folder / pex, netlist.spice())
    for name, text in stock_decks(netlist, results.bench, typical, f"../{pex}", nominal).items():
        write_atomic(folder / "testbenches" / name, text)


def write_netlist_and_views(
    results: Results, found: Verification, extracted: Netlist, typical: Measurement, folder: Path
) -> None:
    assert found.loaded.path
    write_simulated(results, extracted, typical, folder)
    write_views(results, found.loaded.path, folder)


def write_verdict(
    results: Results, found: Verification | None, drawing: Schematic | None, folder: Path
) -> None:
    """The results and the reports, and a layout's DRC markers."""
    probe = drawing and CrossProbe(drawing)
    if found:
        found.write_markers(folder / MARKERS_FILE)
        probe = drawing and CrossProbe(drawing, found.connectivity, found.names)
    write_reports(results, folder, found.loaded if found else None, probe)
    results.write(folder)
