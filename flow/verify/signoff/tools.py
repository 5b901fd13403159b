"""Finds the sign-off programs and their rule files, and runs one of them."""

import os
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from flow.errors import MicrovoltError, MissingToolError

TIME_LIMIT = 3600  # seconds for one program

KLAYOUT_DECK = "klayout/drc/sky130A_mr.drc"
MAGIC_SETUP = "magic/sky130A.magicrc"
NETGEN_SETUP = "netgen/sky130A_setup.tcl"

_PROGRAMS = {
    "klayout": "the KLayout program (`apt install klayout`)",
    "magic": "Magic 8.3.411 or later (github.com/RTimothyEdwards/magic)",
    "netgen": "Netgen 1.5 (github.com/RTimothyEdwards/netgen)",
}
_PDK_ADVICE = "install sky130A with open_pdks or ciel, and set PDK_ROOT to the folder that holds it"


class ToolFailedError(MicrovoltError):
    """A sign-off program that gave no verdict."""

    exit_status = 1

    def __init__(self, reason: str, log: str) -> None:
        super().__init__(reason)
        self.log = log


@dataclass(frozen=True)
class ToolVerdict:
    tool: str
    version: str
    violations: Mapping[str, int]  # a rule or a sentence, and how often it was reported
    log: str

    @property
    def passed(self) -> bool:
        return not self.violations


def pdk_file(name: str) -> Path:
    return Path(os.environ["PDK_ROOT"]).resolve() / "sky130A" / "libs.tech" / name


def missing_signoff_tools() -> list[str]:
    """What is absent, each with how to get it."""
    missing = [
        f"`{program}` is not on PATH: install {source}"
        for program, source in _PROGRAMS.items()
        if shutil.which(program) is None
    ]
    if not os.environ.get("PDK_ROOT"):
        return [*missing, f"PDK_ROOT is not set: {_PDK_ADVICE}"]
    files = map(pdk_file, (KLAYOUT_DECK, MAGIC_SETUP, NETGEN_SETUP))
    return missing + [f"{path} is missing: {_PDK_ADVICE}" for path in files if not path.is_file()]


def require_signoff_tools() -> None:
    if missing := missing_signoff_tools():
        raise MissingToolError("\n  ".join(["sign-off cannot run:", *missing]))


def run_program(command: Sequence[str], folder: Path, **variables: str) -> str:
    """Run in `folder` and return what was printed.

    Scripts read names from `variables`, in the environment, so that no name is parsed as Tcl.
    """
    pdk_root = str(Path(os.environ["PDK_ROOT"]).resolve())
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            env={**os.environ, "PDK_ROOT": pdk_root, **variables},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=TIME_LIMIT,
        )
    except subprocess.TimeoutExpired:
        raise ToolFailedError(f"{command[0]} did not end within {TIME_LIMIT} s", "") from None
    except OSError as error:
        raise ToolFailedError(f"{command[0]} did not start ({error.strerror})", "") from None
    if done.returncode != 0:
        raise ToolFailedError(f"{command[0]} ended with status {done.returncode}", done.stdout)
    return done.stdout
