"""A layout that is kept only in Magic's own format."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

from flow.errors import InputError, MissingToolError
from flow.physical.signoff.installation import MAGIC_SETUP, find_program, pdk_file
from flow.physical.signoff.magic import run_magic

_WRITE = """
crashbackups stop
drc off
addpath $env(CELLS)
load $env(CELL) -dereference
select top cell
expand
gds write layout.gds
quit -noprompt
"""
_UNREAD = re.compile(r"^(?:Cell|File) (\S+) (?:couldn't be (?:read|found)|is unavailable)", re.M)


def gds_of(layout: Path) -> bytes:
    """Magic writes it, from the top cell's file and those of its parts."""
    try:
        find_program("magic")
        if not (settings := pdk_file(MAGIC_SETUP)).is_file():
            raise MissingToolError(f"$PDK_ROOT has no {settings.name}")
    except (MissingToolError, KeyError) as error:
        raise MissingToolError(
            f"{layout}: there is no GDS file of it, and Magic cannot write one: {error}"
        ) from error
    with TemporaryDirectory(prefix="microvolt-") as name:
        folder = Path(name)
        (folder / "write.tcl").write_text(_WRITE)
        log = run_magic("write.tcl", folder, CELL=layout.stem, CELLS=str(layout.parent))
        if unread := _UNREAD.search(log):
            raise InputError(f"{layout}: Magic does not find its cell {unread[1]}.")
        if not (folder / "layout.gds").is_file():
            raise InputError(f"{layout}: Magic wrote no GDS file of it: {log.strip()[-200:]}")
        return (folder / "layout.gds").read_bytes()
