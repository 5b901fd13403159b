"""A designer's own subcircuit, through the layout engine and the checks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from flow.physical.constraints.hints import Hints, read_hints
from flow.physical.evidence import check_files
from flow.physical.signoff import require_signoff_tools
from flow.physical.user_drawing import Drawable
from flow.report import CrossProbe, write_reports
from flow.report.views import schematic_of, write_schematic, write_views
from flow.results import Results
from flow.results.file_names import cell_files, subcell_files
from flow.results.output_folder import OutputFolder


def lay_out(
    netlist: Path | str,
    folder: Path | str | None = None,
    *,
    top: str | None = None,
    hints: Path | str | None = None,
    libraries: Sequence[Path] = (),
    signoff: bool = False,
    force: bool = False,
) -> Results:
    """Draw, check and extract a subcircuit, and write its files to `folder`, or to out/CELL.

    A failed check is told by `Results.passed`, and the files are still written.
    """
    drawable = Drawable.read(netlist, top, libraries)
    name, ports = drawable.given.name, drawable.given.ports
    folder = Path("out", name) if folder is None else Path(folder)
    output = OutputFolder(folder, cell_files(name), [*drawable.files, hints], force)
    output.check()
    given_hints = read_hints(Path(hints), ports, drawable.drawn_as) if hints else Hints()
    if signoff:
        require_signoff_tools()
    drawn = drawable.draw_repeated(given_hints) or drawable.draw(given_hints)
    if cells := [each.cell.name for each in drawn.calls]:
        output = replace(output, writes=[*cell_files(name), *subcell_files(cells)])
        output.check()

    with output.staged() as staging:
        gds, spice = drawn.write(staging)
        results, found, _ = check_files(gds, spice, name, signoff, staging)
        results = results.model_copy(update=drawn.record)
        write_views(results, gds, staging)
        drawing = schematic_of(results, drawn.schematic, drawn.calls)
        write_schematic(results, drawing, staging)
        probe = CrossProbe(drawing, found.connectivity, found.names)
        write_reports(results, staging, found.loaded, probe)
        results.write(staging)
    return results
