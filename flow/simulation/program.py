"""The `ngspice` program, in which users' decks run.

A control block can set anything, and may quit. In a process of its own it reaches no other run,
and it has the code models and the batch mode that it was written for.
"""

import os
import re
import shutil
import subprocess
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from flow.errors import InputError, MissingToolError, SimulationError
from flow.simulation.ngspice import OLDEST_VERSION, SETTINGS
from flow.spice.statements import Statement

_INSTALL = "`apt install ngspice`, `brew install ngspice` or `conda install -c conda-forge ngspice`"
_DECK = "microvolt.cir"
_UNSOLVED = re.compile(
    r"^doanalyses:.*(timestep too small|singular|iteration limit|converg).*|^dc solution failed",
    re.IGNORECASE | re.MULTILINE,
)
_NODE = re.compile(r'(?:check nodes?|trouble with node) "?([^\s"]+)')
# What ngspice says of a deck that it cannot run: with the line's number, its text or a name in it.
_REJECTIONS = tuple(
    re.compile(pattern, re.IGNORECASE | re.MULTILINE)
    for pattern in (
        r"^error on line (?P<number>\d+).*\n(?P<text>.*)\n(?P<reason>.*)",
        r"^netlist line no\. (?P<number>\d+):\n(?P<reason>.*)",
        r"^(?P<reason>(?P<text>\S+): no such command.*)",
        r"^error: (?P<reason>.*)\n\s*in\s+\.(?P<text>.*)",
        r"^error: (?P<reason>no such (?:device or model name|parameter) (?P<text>[^\s.]+).*)",
        r"^fatal error: (?P<reason>(?P<text>\S+):.*)",
        r"^(?:fatal )?error\b:? ?(?P<reason>.*)(?=[\s\S]*(?:interrupted due|fatal error in))",
        r"^(?P<reason>(?:doanalyses:|error: there aren't any circuits|error: fatal).*)",
        r"^(?P<reason>(?P<text>\S+) simulation\(s\) aborted)",
    )
)


@cache
def ngspice_program() -> tuple[str, int]:
    """Its path and its version."""
    if not (path := shutil.which("ngspice")):
        raise MissingToolError(f"your own testbenches need the ngspice program: {_INSTALL}")
    said = subprocess.run([path, "--version"], capture_output=True, text=True, errors="replace")
    version = re.search(r"ngspice-(\d+)", said.stdout)
    if not version or int(version[1]) < OLDEST_VERSION:
        raise MissingToolError(f"{path} is older than ngspice {OLDEST_VERSION}: {_INSTALL}")
    return path, int(version[1])


def run_program(lines: Sequence[Statement], folder: Path) -> str:
    """What it printed. The first line is the title, and its file is the one to blame by default."""
    (folder / _DECK).write_text("".join(f"{each.text}\n" for each in lines), encoding="utf-8")
    (folder / ".spiceinit").write_text("".join(f"set {each}\n" for each in SETTINGS))
    environment = {key: text for key, text in os.environ.items() if key != "SPICE_USERINIT_DIR"}
    done = subprocess.run(
        [ngspice_program()[0], "--batch", _DECK],
        cwd=folder,
        env=environment | {"NGSPICE_INPUT_DIR": str(lines[0].path.parent.absolute())},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    # Its exit status says nothing: version 39 gives 1 after any control block with no `quit`.
    if done.returncode < 0:
        raise SimulationError("the simulator crashed")
    if _UNSOLVED.search(done.stderr):  # a measurement of half a transient would look like a value
        node = _NODE.search(done.stderr)
        where = f", with trouble at node {node[1]}" if node else ""
        raise SimulationError(f"an analysis did not converge{where}")
    for pattern in _REJECTIONS:
        if found := pattern.search(f"{done.stderr}\n{done.stdout}"):
            raise _rejection(found.groupdict(), lines)
    return f"{done.stdout}\n{done.stderr}"


def _rejection(said: dict[str, str], lines: Sequence[Statement]) -> InputError:
    reason = " ".join(said["reason"].split())
    quoted = said.get("text", "").lower().split()
    numbered = lines[int(said["number"]) - 1 :][:1] if "number" in said else ()

    def likeness(line: Statement) -> tuple[bool, int]:
        words = line.text.lower().lstrip(".").split()
        return words == quoted, sum(a == b for a, b in zip(words, quoted, strict=False))

    alike = sorted((each for each in lines if likeness(each)[1]), key=likeness, reverse=True)
    naming = [each for each in lines[1:] if quoted and quoted[0] in each.text.lower()]
    if culprit := next(iter((*numbered, *alike, *naming)), None):
        return culprit.error(f"ngspice rejects `{culprit.text[:60]}`: {reason}")
    return InputError(f"{lines[0].path}: ngspice rejects it: {reason}")
