"""Whether the sign-off programs and their rule files are here, and how to get them."""

import os
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path
from typing import NamedTuple

from flow.errors import MissingToolError

KLAYOUT_DECK = "klayout/drc/sky130A_mr.drc"
MAGIC_SETUP = "magic/sky130A.magicrc"
NETGEN_SETUP = "netgen/sky130A_setup.tcl"
PRECHECK_SCRIPTS = (
    "pin_label_purposes_overlapping_drawing.rb.drc",
    "zeroarea.rb.drc",
    "nwell_urpm.drc",
)
PRECHECK_VARIABLE = "TT_SUPPORT_TOOLS"
PRECHECK_ADVICE = f"Set {PRECHECK_VARIABLE} to a clone of github.com/TinyTapeout/tt-support-tools."

_PROBE_SECONDS = 30
_PDK_ADVICE = (
    "Get sky130A with `pip install ciel` and `ciel enable --pdk-family sky130 VERSION`, where "
    "VERSION is a commit of open_pdks. Set PDK_ROOT to the folder that holds it, such as ~/.ciel."
)


class UnknownVersionError(MissingToolError):
    """A program that is there, but may be broken."""


class Program(NamedTuple):
    name: str
    advice: str
    probe: tuple[str, ...]  # the arguments with which it prints its version
    oldest: tuple[int, ...] = ()


PROGRAMS = {
    "klayout": Program(
        "KLayout",
        "Get it with `apt install klayout`, or from klayout.de. The Python package runs no deck.",
        ("-v",),
    ),
    "magic": Program(
        "Magic",
        "Get it with `conda install -c conda-forge magic`, or build "
        "github.com/RTimothyEdwards/magic. Debian's is too old.",
        ("--version",),
        (8, 3, 411),  # as the PDK's technology file demands
    ),
    "netgen": Program(
        "Netgen",
        "Build github.com/RTimothyEdwards/netgen. Debian's `netgen-lvs` is too old, and packages "
        "named `netgen` hold a mesh generator.",
        ("-batch", "quit"),
        (1, 5, 229),  # the first whose report ends in a final result
    ),
}


def pdk_file(name: str) -> Path:
    return Path(os.environ["PDK_ROOT"]).resolve() / "sky130A" / "libs.tech" / name


def support_tools() -> Path | None:
    """The clone that holds Tiny Tapeout's precheck, if the user has named one."""
    if not (named := os.environ.get(PRECHECK_VARIABLE)):
        return None
    folder = Path(named).resolve()
    needed = ("precheck.py", *(f"tech-files/{name}" for name in PRECHECK_SCRIPTS))
    if absent := [name for name in needed if not (folder / "precheck" / name).is_file()]:
        raise MissingToolError(f"{folder} lacks precheck/{absent[0]}. {PRECHECK_ADVICE}")
    return folder


def klayout_script(name: str) -> Path | None:
    """The precheck's own copy, which is the newer, or else the PDK's."""
    folders = [tools / "precheck" / "tech-files"] if (tools := support_tools()) else []
    paths = (folder / name for folder in (*folders, pdk_file(KLAYOUT_DECK).parent))
    return next(filter(Path.is_file, paths), None)


def find_precheck() -> str:
    if (folder := support_tools()) is None:
        raise MissingToolError(f"--signoff runs it too, where it is at hand. {PRECHECK_ADVICE}")
    return str(folder / "precheck")


def find_program(command: str) -> str:
    """Its version and its path, or an error that says how to get it."""
    program = PROGRAMS[command]
    if (path := shutil.which(command)) is None:
        raise MissingToolError(f"`{command}` is not on PATH. {program.advice}")
    if not (version := _version(path, program.probe)):
        asked = " ".join((path, *program.probe))
        raise UnknownVersionError(f"`{asked}` prints no version. {program.advice}")
    shown, oldest = (".".join(map(str, each)) for each in (version, program.oldest))
    if version < program.oldest or (command == "netgen" and version[0] > 2):
        raise MissingToolError(
            f"{path} is version {shown}, and not {program.name} {oldest} or a later release of it. "
            + program.advice
        )
    return f"version {shown} at {path}"


def find_rule_files() -> str:
    """Their folder, or an error that says how to get them."""
    if not os.environ.get("PDK_ROOT"):
        raise MissingToolError(f"PDK_ROOT is not set. {_PDK_ADVICE}")
    files = {name: pdk_file(name) for name in (KLAYOUT_DECK, MAGIC_SETUP, NETGEN_SETUP)}
    if absent := [
        name for name, path in files.items() if not (path.is_file() and path.stat().st_size)
    ]:
        raise MissingToolError(f"{pdk_file('')} lacks {', '.join(absent)}. {_PDK_ADVICE}")
    return str(pdk_file(""))


def missing_signoff_tools() -> list[str]:
    """What is absent or too old, each with how to get it."""
    missing = []
    for command in (*PROGRAMS, None):
        try:
            find_program(command) if command else find_rule_files()
        except UnknownVersionError:
            continue  # it may be a wrapper that works; if it gives no verdict, the layout fails
        except MissingToolError as error:
            missing.append(str(error))
    return missing


def require_signoff_tools() -> None:
    if missing := missing_signoff_tools():
        raise MissingToolError("\n  ".join(["sign-off cannot run:", *missing]))
    support_tools()


@cache
def _version(path: str, probe: tuple[str, ...]) -> tuple[int, ...]:
    try:
        ran = subprocess.run(
            [path, *probe], stdin=subprocess.DEVNULL, capture_output=True, timeout=_PROBE_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired):
        return ()
    found = re.search(rb"^(?:\w+[ -])?(\d+)\.(\d+)\.?(\d*)", ran.stdout.lower(), re.MULTILINE)
    return tuple(int(part) for part in found.groups() if part) if found else ()
