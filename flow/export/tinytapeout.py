"""A finished cell as an analog submission to Tiny Tapeout, checked as a whole tile."""

import logging
import math
import re
from collections.abc import Callable, Collection
from pathlib import Path

from flow.errors import InputError
from flow.export.tile import frame, project, straps
from flow.export.tile.board import PULL_DOWN
from flow.export.tile.datasheet import PICTURE, description, manual
from flow.export.tile.netlists import grounded_outputs, tile_schematic
from flow.export.tile.pinout import assign_pins
from flow.export.tile.placement import largest_cell, mirror_axis, plan_tile, size_warning, write_gds
from flow.export.tile.shuttle import mount
from flow.export.tile.simulation import simulate
from flow.export.tile.trials import BoardTrials
from flow.files import write_atomic
from flow.physical.evidence import check_files, layout_figures
from flow.physical.geometry.layout_file import LoadedLayout, load_layout
from flow.physical.signoff import require_signoff_tools
from flow.report import layout_png, write_reports
from flow.report.verdict import headline, looser_release
from flow.report.views import verilog
from flow.report.views.lef import lef
from flow.report.views.ports import Port, ports_of
from flow.results import Results
from flow.results.file_names import CHECK_FILES
from flow.results.output_folder import OutputFolder
from flow.simulation.pool import Pool
from flow.spice import read_netlist
from pdk_sky130.layers import CAP2M, MET5, VIA4

__all__ = ["export_tinytapeout", "largest_cell"]

_PICTURE_WIDTH = 600  # keeps the file under Tiny Tapeout's limit for an image
_PULL_DOWNS = (1e3, 1e12)


def export_tinytapeout(
    source: Path | str,
    folder: Path | str,
    *,
    author: str = "Anonymous",
    module: str | None = None,
    digital: Collection[str] = (),
    pull_down: float | None = PULL_DOWN,
    signoff: bool = False,
    jobs: int | None = None,
    force: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Results:
    """Write a submission to `folder`, from what `build` or `layout` wrote to `source`.

    `digital` names further ports to put on digital inputs. `pull_down` is the board's resistance
    from each analog pin to ground, if it has one. The results are the tile's: a miss is told by
    `Results.passed`, and the files are still written.
    """
    source, folder, announce = Path(source), Path(folder), progress or (lambda _: None)
    if source.resolve() == folder.resolve():
        raise InputError(f"{folder}: holds the cell itself. Give another folder to write to.")
    if not author.strip():
        raise InputError("Tiny Tapeout needs an author's name: give one with --author")
    if pull_down is not None and not _PULL_DOWNS[0] <= pull_down <= _PULL_DOWNS[1]:
        raise InputError("--pull-down must be 1kOhm to 1TOhm, or none for a board that has none")
    cell = _read_cell(source)
    assert cell.layout
    top, ports = _module_name(cell.name, module), _ports(cell, digital)
    output = OutputFolder(folder, _files(top), list(source.glob(f"{cell.name}.*")), force)
    output.check()
    pinout = assign_pins(cell.name, ports)
    cell_gds = source / f"{cell.name}.gds"
    drawn = _read_layout(cell_gds, cell.name, top)
    tile = plan_tile(cell.name, cell.layout, pinout, mirror_axis(cell_gds, cell.name))
    schematic = tile_schematic(top, read_netlist(source / f"{cell.name}.spice", cell.name), pinout)
    if signoff:
        require_signoff_tools()
    summary = {"tiles": tile.size, "turned": tile.turned, "pins": pinout, "pull_down": pull_down}
    if warning := size_warning(tile, pinout):
        logging.getLogger(__name__).warning("%s", warning)
        summary["warning"] = warning
    if release := looser_release(cell):
        logging.getLogger(__name__).warning("%s was built by %s", cell.name, release)

    with output.staged() as staging:
        announce(f"Checking {top}, a {tile.size} tile" + ", with the cell turned" * tile.turned)
        gds, spice = staging / "gds" / f"{top}.gds", staging / "spice" / f"{top}.spice"
        gds.parent.mkdir()
        write_gds(tile, top, cell_gds, cell.name, gds)
        write_atomic(spice, schematic.spice())
        results, found, extracted = check_files(gds, spice, top, signoff, staging)
        figures = layout_figures(tile.box, tile.pins)
        places = {pin.name: pin for pin in figures.pins}
        used = [places[pin].model_copy(update={"name": port}) for port, pin in pinout.items()]
        results = results.model_copy(
            update={
                "checks": [*results.checks, grounded_outputs(found.connectivity)],
                "ports": cell.ports,
                "bias": cell.bias,
                "load": cell.load,
                "spec": cell.spec,
                "bench": cell.bench,
                "layout": figures.model_copy(update={"pins": used}),
                "tinytapeout": summary,
            }
        )
        trials = BoardTrials()
        if extracted and found.schematic:
            announce("Extracting it under the shuttle's power straps")
            strapped = straps.extract_under_straps(gds, found.schematic, tile.box.width)
            covered = strapped.tied(straps.RIPPLING[0])
            if cell.spec and cell.bench:
                with Pool(jobs) as pool:
                    covered, mounted, checks = mount(
                        cell.spec, cell.bench, extracted, strapped, pinout, pull_down, pool
                    )
                    results = results.model_copy(update={"checks": [*results.checks, *checks]})
                    area = drawn.top.dbbox().area()
                    results, trials = simulate(cell, area, mounted, results, pool, announce)
            write_atomic(spice.with_suffix(".pex.spice"), covered.spice())

        announce("Writing the submission")
        top_module = project.project_verilog(top, cell.name, ports, pinout)
        files: dict[str, str | bytes] = {
            f"lef/{top}.lef": lef(top, frame.PORTS, figures, found.loaded),
            f"src/{project.TOP_FILE}": top_module,
            f"gds/{top}.v": top_module,  # where the prechecks look for it
            f"src/{project.CELL_FILE}": verilog.black_box(cell.name, ports),
            "info.yaml": project.info_yaml(
                top=top,
                title=cell.name,
                author=author,
                description=description(cell),
                size=tile.size,
                pinout=pinout,
            ),
            "docs/info.md": manual(cell, results, pinout, pull_down, trials),
            f"docs/{PICTURE}": layout_png(gds, top, _PICTURE_WIDTH),
        }
        for name, content in files.items():
            write_atomic(staging / name, content)
        write_reports(results, staging, found.loaded)
        results.write(staging)
    return results


def _files(top: str) -> list[str]:
    views = (f"gds/{top}.gds", f"gds/{top}.v", f"lef/{top}.lef")
    netlists = (f"spice/{top}.spice", f"spice/{top}.pex.spice")
    sources = (f"src/{project.TOP_FILE}", f"src/{project.CELL_FILE}")
    return [
        *CHECK_FILES,
        *views,
        *netlists,
        *sources,
        "info.yaml",
        "docs/info.md",
        f"docs/{PICTURE}",
    ]


def _read_cell(source: Path) -> Results:
    cell = Results.read(source)
    if not cell.passed:
        raise InputError(f"{source}: {cell.name} is not fit to submit. {headline(cell)}")
    measured = cell.spec and cell.spec.circuit and not cell.spec.circuit.drawn
    if not cell.layout or measured or "tinytapeout" in (cell.model_extra or {}):
        raise InputError(
            f"{source}: holds no cell to export. Give a folder that `microvolt build` or "
            "`microvolt layout` wrote."
        )
    pin = cell.bench.port("vdd") if cell.bench else "vdd"
    supply = cell.bias[pin].voltage if pin in cell.bias else None
    if supply is not None and not math.isclose(supply, frame.SUPPLY_VOLTAGE):
        raise InputError(
            f"{cell.name} is sized for a supply of {supply:g} V, and a tile gets "
            f"{frame.SUPPLY_VOLTAGE:g} V. Build it again with supply: {frame.SUPPLY_VOLTAGE:g}V."
        )
    return cell


def _read_layout(gds: Path, name: str, top: str) -> LoadedLayout:
    loaded = load_layout(gds, name)
    if loaded.layout.has_cell(top):
        raise InputError(f"{gds}: already has a cell {top}. Choose another with --module.")
    if used := [each.name for each in (MET5, VIA4, CAP2M) if not loaded.region(each).is_empty()]:
        raise InputError(f"{gds}: uses {used[0]}, and the shuttle keeps met5 for its power straps")
    return loaded


def _module_name(cell: str, given: str | None) -> str:
    name = given or frame.MODULE_PREFIX + re.sub(r"\W", "_", cell, flags=re.ASCII)
    if not re.fullmatch(rf"{frame.MODULE_PREFIX}\w{{1,120}}", name, re.ASCII):
        raise InputError(
            f"--module {name!r}: start with {frame.MODULE_PREFIX}, and use at most 120 more "
            "letters, digits and underscores"
        )
    return name


def _ports(cell: Results, digital: Collection[str]) -> list[Port]:
    if digital and cell.spec:
        raise InputError(f"--digital is for your own circuits: {cell.name} declares its controls")
    ports = ports_of(cell)
    signals = [port.name for port in ports if port.use == "signal"]
    wanted = {name.lower() for name in digital}
    if unknown := sorted(wanted - {name.lower() for name in signals}):
        raise InputError(f"--digital {unknown[0]}: the signal ports are {', '.join(signals)}")
    return [
        Port(port.name, "input", digital=True) if port.name.lower() in wanted else port
        for port in ports
    ]
