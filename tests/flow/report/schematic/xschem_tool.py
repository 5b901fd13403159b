"""xschem itself, with the PDK's symbols."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest


def run_xschem(schematic, folder, *options):
    program = shutil.which("xschem") or pytest.skip("xschem is not on PATH")
    library = Path(os.environ.get("PDK_ROOT", "/"), "sky130A/libs.tech/xschem")
    if not (library / "sky130_fd_pr").is_dir():
        pytest.skip("$PDK_ROOT has no xschem symbols")
    folder.mkdir(exist_ok=True)
    settings = folder / "xschemrc"
    settings.write_text(
        f"set XSCHEM_LIBRARY_PATH ${{XSCHEM_SHAREDIR}}/xschem_library:{library}\n"
        "set top_is_subckt 1\nset top_subckt 1\n"
    )
    command = [program, "--rcfile", settings, "--no_x", "-q", "-r", *options, schematic]
    return subprocess.run(
        command,
        cwd=folder,
        env=os.environ | {"HOME": str(folder)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=60,
    )


def xschem_netlist(schematic, folder):
    done = run_xschem(schematic, folder, "-n", "-s", "-o", folder)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder / f"{schematic.stem}.spice"
