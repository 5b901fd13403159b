"""xschem, which turns the schematics of a CACE project into netlists."""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from flow.errors import InputError, MissingToolError
from flow.files import read_text
from flow.spec.cace.datasheet import PDK

_OLDEST = (3, 1)
_SECONDS = 120
_SYMBOLS = f"{PDK}/libs.tech/xschem"  # under $PDK_ROOT
_GET_XSCHEM = (
    "Build version 3.4 or later from https://github.com/StefanSchippers/xschem (`./configure && "
    "make && make install`), or take your system's package if it is as new."
)
_MISSING = re.compile(r"^\*\s+(\S+)\s+-\s+(.*?)\s+IS MISSING", re.MULTILINE)


@cache
def find_xschem() -> str:
    if not (path := shutil.which("xschem")):
        raise MissingToolError(f"a CACE datasheet's schematics need xschem. {_GET_XSCHEM}")
    said = subprocess.run(
        [path, "--no_x", "--version"], capture_output=True, text=True, stdin=subprocess.DEVNULL
    )
    version = re.search(r"V(\d+)\.(\d+)", said.stdout)
    if not version or (int(version[1]), int(version[2])) < _OLDEST:
        raise MissingToolError(f"{path} is too old to netlist without a screen. {_GET_XSCHEM}")
    return path


def find_symbols() -> Path:
    folder = Path(os.environ.get("PDK_ROOT", ""), _SYMBOLS).expanduser().absolute()
    if not os.environ.get("PDK_ROOT") or not (folder / "xschemrc").is_file():
        raise MissingToolError(
            "a CACE datasheet's schematics need the SKY130 symbols. Set PDK_ROOT to an installed "
            "PDK, or to any folder, and then run `git clone "
            f"https://github.com/StefanSchippers/xschem_sky130 $PDK_ROOT/{_SYMBOLS}`."
        )
    return folder


def netlist_of(schematic: Path, folders: Sequence[Path], text: str | None = None) -> str:
    """A cell as a subcircuit; or a testbench, whose file is given as `text`.

    Symbols are looked for in `folders`, and the first `xschemrc` among them is obeyed.
    """
    program, symbols = find_xschem(), find_symbols()
    folders = [each.absolute() for each in (*folders, symbols)]
    settings = next(filter(Path.is_file, (each / "xschemrc" for each in folders)))
    with TemporaryDirectory(prefix="microvolt-") as name:
        work = Path(name)
        source = schematic.absolute() if text is None else work / schematic.name
        if text is not None:
            source.write_text(text, encoding="utf-8")
        # Paths reach Tcl as variables, and never as its text.
        (work / "xschemrc").write_text(
            "source $env(MICROVOLT_XSCHEMRC)\n"
            "append XSCHEM_LIBRARY_PATH :$env(MICROVOLT_SYMBOLS)\n"
            "set bespice_listen_port {}\nset xschem_listen_port {}\n"
            "set local_netlist_dir 0\nset lvs_netlist 0\nset flat_netlist 0\nset split_files 0\n"
            f"set top_is_subckt {int(text is None)}\n"
        )
        variables = {
            "MICROVOLT_XSCHEMRC": str(settings),
            "MICROVOLT_SYMBOLS": ":".join(map(str, folders)),
            "PDK_ROOT": str(symbols.parents[2]),
            "PDK": PDK,
            "PWD": str(folders[0]),
        }
        command = [program, "--rcfile", work / "xschemrc", "--no_x", "-q", "-r", "-n", "-s"]
        try:
            done = subprocess.run(
                [*map(str, command), "-o", name, "-N", "netlist.spice", str(source)],
                cwd=folders[0],
                env=os.environ | variables,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_SECONDS,
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"{schematic}: xschem gave no netlist in {_SECONDS} s") from None
        if not (work / "netlist.spice").is_file():
            reason = done.stderr.strip().rpartition("\n")[2]
            raise InputError(f"{schematic}: xschem gave no netlist: {reason}")
        netlist = read_text(work / "netlist.spice")
    if missing := _MISSING.search(netlist):
        raise InputError(
            f"{schematic}: xschem does not find the symbol {missing[2]}.sym of {missing[1]}. "
            f"Add its folder to XSCHEM_LIBRARY_PATH in {folders[0] / 'xschemrc'}."
        )
    return netlist
