"""Magic: its `drc(full)` rules, and its extraction for Netgen and for comparing capacitances."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from klayout import db

from flow.physical.geometry.layout_file import GDS_START, LoadedLayout, read_unzipped
from flow.physical.signoff.installation import MAGIC_SETUP, pdk_file
from flow.physical.signoff.tools import ToolFailedError, ToolVerdict, last_line, run_program

TOOL = "Magic DRC"

_FINISHED = "@finished"
_UNSAFE = re.compile(r"[^A-Za-z0-9_]")
_ROUNDED = re.compile(r"(Non-integer magnification|Non-Manhattan angle) .* in transform")

_READ = """
crashbackups stop
drc off
gds maskhints yes
gds read layout.gds
if {[cellname list exists $env(CELL)] eq "0"} {error "the cell was not read"}
load $env(CELL)
select top cell
expand
"""

# The sliver drawn last shows that the rules were in force: it must be reported.
_DRC = """
drc euclidean on
drc style drc(full)
if {[drc list style] ne "drc(full)"} {error "the technology file has no style drc(full)"}
drc on
drc check
drc catchup
foreach {rule boxes} [drc listall why] {puts "@rule [llength $boxes] $rule"}
load microvolt_sliver -silent
box values 0 0 2 2
paint metal1
select top cell
drc check
drc catchup
if {[llength [drc listall why]] == 0} {error "no rule is in force"}
"""

_FLATTEN = """
flatten -dotoplabels microvolt_flat
load microvolt_flat
cellname delete $env(CELL) -noprompt
cellname rename microvolt_flat $env(CELL)
select top cell
"""

# In a cell without pin shapes, the labels that are pins of the schematic stand for them.
# `unique` keeps two pieces with one label apart, so that the label hides no open.
_EXTRACT = """
if {[port first] < 0} {
    port makeall
    set last [port last]
    for {set i [port first]} {$env(PINS) ne "" && $i >= 0 && $i <= $last} {incr i} {
        set name [port $i name -quiet]
        if {$name ne "" && [string tolower $name] ni [split $env(PINS)]} {port $i remove}
    }
}
extract do local
extract unique
extract all
ext2spice lvs
ext2spice subcircuit top on
"""

# The hierarchical writer moves a gate net's capacitance to substrate onto another terminal.
_CAPACITANCES = """
ext2spice hierarchy off
ext2spice cthresh 0
"""

# Correcting capacitances between subcells takes minutes on a large cell, and LVS reads none.
_NO_PARASITICS = """
extract no capacitance
extract no coupling
extract no resistance
extract no adjust
"""

_TIES = "ext2spice short resistor\n"
_WRITE = "ext2spice -o layout.spice\n"


def safe_name(name: str) -> str:
    """The name under which Magic and Netgen know a cell."""
    return _UNSAFE.sub("_", name)


def run_magic_drc(loaded: LoadedLayout, folder: Path) -> ToolVerdict:
    log = run_script(loaded, _DRC, folder)
    found: Counter[str] = Counter()
    for count, rule in re.findall(r"^@rule (\d+) (.*)$", log, re.MULTILINE):
        found[rule] += int(count)
    version = re.search(r"Magic (\S+) revision (\d+)", log)
    return ToolVerdict(TOOL, ".".join(version.groups()) if version else "", dict(found), log)


def extract_devices(
    loaded: LoadedLayout, folder: Path, pins: Sequence[str], *, tied_pins: bool, flat: bool = False
) -> Path:
    """The netlist without parasitics. `tied_pins` joins one net's pins by 0 Ohm."""
    script = _FLATTEN * flat + _NO_PARASITICS + _EXTRACT + _TIES * tied_pins + _WRITE
    return _extract(loaded, script, folder, pins)


def extract_capacitances(loaded: LoadedLayout, folder: Path) -> Path:
    """The flat netlist with every capacitance."""
    return _extract(loaded, _FLATTEN + _EXTRACT + _CAPACITANCES + _WRITE, folder)


def _extract(loaded: LoadedLayout, script: str, folder: Path, pins: Sequence[str] = ()) -> Path:
    log = run_script(loaded, script, folder, PINS=" ".join(pins).lower())
    netlist = folder / "layout.spice"
    if not netlist.is_file():
        raise ToolFailedError("magic wrote no netlist", log)
    return netlist


def run_magic(script_file: str, folder: Path, **variables: str) -> str:
    command = ["magic", "-dnull", "-noconsole", "-rcfile", str(pdk_file(MAGIC_SETUP)), script_file]
    return run_program(command, folder, **variables)


def run_script(loaded: LoadedLayout, script: str, folder: Path, **variables: str) -> str:
    _write_gds(loaded, folder / "layout.gds")
    # Magic carries on after an error and exits with 0, so the script reports its own end.
    (folder / "run.tcl").write_text(
        f"if {{[catch {{{_READ}{script}}} reason]}} {{puts $reason}} else {{puts {_FINISHED}}}\n"
        "quit -noprompt\n"
    )
    log = run_magic("run.tcl", folder, CELL=safe_name(loaded.top.name), **variables)
    if _FINISHED not in log.splitlines():
        raise ToolFailedError(f"magic stopped early ({last_line(log) or 'no output'})", log)
    if rounded := _ROUNDED.search(log):
        raise ToolFailedError(f"magic read another layout, as it rounds this: {rounded[0]}", log)
    return log


def _write_gds(loaded: LoadedLayout, path: Path) -> None:
    """The user's own bytes where Magic can take them, since their order decides what is a pin.

    Magic reads no OASIS, and names files after cells: those layouts get a plain copy.
    """
    content = read_unzipped(loaded.path) if loaded.path else b""
    unsafe = any(_UNSAFE.search(cell.name) for cell in loaded.layout.each_cell())
    if content.startswith(GDS_START) and not unsafe:
        path.write_bytes(content)
        return
    copy = db.Layout()
    copy.dbu = loaded.layout.dbu
    for info in sorted(loaded.layout.layer_infos(), key=lambda info: -info.datatype):
        copy.layer(info)  # drawn shapes, then pins, then their labels
    top = copy.create_cell(safe_name(loaded.top.name))
    top.copy_tree(loaded.top)
    for cell in copy.each_cell():
        if _UNSAFE.search(cell.name):
            cell.name = f"{safe_name(cell.name)}_{cell.cell_index()}"
    copy.write(str(path))
