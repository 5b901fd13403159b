"""A designer's own subcircuit, through the layout engine and the checks."""

import re
from collections.abc import Sequence
from pathlib import Path

from cells.layout import LayoutError, draw
from cells.layout.sketch import Box
from cells.netlist import Netlist
from flow.errors import InputError
from flow.files import write_atomic
from flow.physical.constraints.as_drawn import as_drawn, without_dummies
from flow.physical.constraints.circuit import describe
from flow.physical.constraints.devices import devices_of, drawable_netlist
from flow.physical.constraints.hints import Hints, read_hints
from flow.physical.constraints.rails import role_of
from flow.physical.constraints.source import read_given
from flow.physical.evidence import check_files, layout_figures
from flow.physical.signoff import require_signoff_tools
from flow.report import CrossProbe, write_reports
from flow.report.views import schematic_of, write_schematic, write_views
from flow.results import Results
from flow.results.file_names import cell_files
from flow.results.output_folder import OutputFolder

_CELL_NAME = re.compile(r"\w[\w+-]{0,99}", re.ASCII)  # it names files too
_PORT_NAME = re.compile(r"[\w\[\]<>.!:+-]+", re.ASCII)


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
    source = read_given(Path(netlist), top, libraries)
    given, name = source.netlist, source.netlist.name
    try:
        _check_names(given)
        given, left_out = without_dummies(drawable_netlist(given))
        drawn_as = devices_of(given, source.left_out, source.standard_cells)
    except InputError as error:
        raise InputError(f"{netlist}: {name}: {error}") from error
    folder = Path("out", name) if folder is None else Path(folder)
    output = OutputFolder(folder, cell_files(name), [*source.files, hints], force)
    output.check()
    wishes = read_hints(Path(hints), given.ports, drawn_as) if hints else Hints()
    if signoff:
        require_signoff_tools()
    devices = list(dict.fromkeys(each for own in drawn_as.values() for each in own))
    try:
        circuit, matching = describe(given, devices, wishes)
        layout = draw(circuit, max_width=wishes.max_width, max_height=wishes.max_height)
        schematic, changes = as_drawn(given, drawn_as, layout.circuit)
    except (InputError, LayoutError) as error:
        raise InputError(f"{netlist}: {name}: {error}") from error

    with output.staged() as staging:
        gds, spice = staging / f"{name}.gds", staging / f"{name}.spice"
        write_atomic(gds, layout.gds())
        write_atomic(spice, schematic.spice())
        results, found, _ = check_files(gds, spice, name, signoff, staging)
        box = Box(0, 0, layout.width, layout.height)
        rails = {"ground": circuit.ground, "supply": circuit.supply}
        results = results.model_copy(
            update={
                "ports": list(given.ports),
                "layout": layout_figures(box, layout.pins, layout.fill),
                "rails": {role: port for role, port in rails.items() if port},
                "changes": [*left_out, *changes, *source.notes],
                "other_rails": {port: role_of(port) for port in circuit.other_rails},
                "matching": {
                    "groups": [group._asdict() for group in matching.groups],
                    "mirrored_nets": matching.mirrored_nets,
                    "notes": matching.notes,
                },
            }
        )
        write_views(results, gds, staging)
        drawing = schematic_of(results, schematic)
        write_schematic(results, drawing, staging)
        probe = CrossProbe(drawing, found.connectivity, found.names)
        write_reports(results, staging, found.loaded, probe)
        results.write(staging)
    return results


def _check_names(netlist: Netlist) -> None:
    if not _CELL_NAME.fullmatch(netlist.name):
        raise InputError("rename the subcircuit, with at most 100 letters, digits and underscores")
    for port in netlist.ports:
        if not _PORT_NAME.fullmatch(port):
            raise InputError(f"port {port} cannot be a pin's name. Use letters, digits and _[]<>.")
