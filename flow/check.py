"""The `check` command: DRC, LVS and sign-off of anyone's layout."""

from collections.abc import Sequence
from pathlib import Path

from flow.physical.verification import MARKERS_FILE, verify
from flow.report import write_reports
from flow.results import Results, package_versions
from flow.results.file_names import CHECK_FILES
from flow.results.output_folder import RESULTS_FILE, OutputFolder, recover
from flow.results.ownership import read_document

_BESIDE_A_BUILD = "check"


def report_folder(folder: Path) -> Path:
    """Where a check writes: in a subfolder, if the results and reports there are a build's."""
    recover(folder)
    built = any(map(read_document(folder / RESULTS_FILE).get, ("ports", "metrics", "spec")))
    return folder / _BESIDE_A_BUILD if built else folder


def check(
    layout: Path,
    netlist: Path | None,
    top: str | None,
    folder: Path,
    signoff: bool = False,
    *,
    libraries: Sequence[Path] = (),
    subckt: str | None = None,
    strict: bool = False,
    force: bool = False,
) -> Results:
    """Verify anyone's layout, and write the results, reports and markers to `report_folder`."""
    output = OutputFolder(report_folder(folder), CHECK_FILES, [layout, netlist, *libraries], force)
    output.check()
    found = verify(layout, netlist, top, signoff, libraries=libraries, subckt=subckt, strict=strict)
    results = Results(
        name=found.loaded.top.name,
        drc=found.drc,
        lvs=found.lvs,
        signoff=found.signoff,
        versions=package_versions("klayout"),
    )
    # The folder may hold the very layout that was checked.
    with output.staged(update=True) as staging:
        found.write_markers(staging / MARKERS_FILE)
        write_reports(results, staging, found.loaded)
        results.write(staging)
    return results
