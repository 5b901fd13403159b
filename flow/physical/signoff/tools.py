"""Runs one sign-off program."""

import os
import subprocess
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from flow.errors import MicrovoltError

TIME_LIMIT = 3600  # seconds for one program
# With these, the PDK's files would be taken from elsewhere, or would leave some cells out.
_IGNORED_VARIABLES = ("PDKPATH", "PDK_PATH", "MAGIC_EXT_USE_GDS")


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
    skipped: tuple[str, ...] = ()  # its checks that this machine could not run

    @property
    def passed(self) -> bool:
        return not self.violations


@contextmanager
def started(
    command: Sequence[str], folder: Path, tolerated: Container[int] = (), /, **variables: str
) -> Iterator[Callable[[], str]]:
    """Gives a function that waits for the program's output. It never outlives the block.

    Scripts read names from `variables`, in the environment, so that no name is parsed as Tcl.
    An exit status that is `tolerated` stands for a verdict.
    """
    environment = {key: text for key, text in os.environ.items() if key not in _IGNORED_VARIABLES}
    environment |= {"PDK_ROOT": str(Path(os.environ["PDK_ROOT"]).resolve()), **variables}
    log, process, reason = folder / "program.log", None, None

    def output() -> str:
        if process is None:
            raise ToolFailedError(f"{command[0]} did not start ({reason})", "")
        try:
            status = process.wait(TIME_LIMIT)
        except subprocess.TimeoutExpired:
            raise ToolFailedError(f"{command[0]} did not end within {TIME_LIMIT} s", "") from None
        printed = log.read_text(encoding="utf-8", errors="replace")
        if status and status not in tolerated:
            raise ToolFailedError(f"{command[0]} ended with status {status}", printed)
        return printed

    try:
        with log.open("wb") as file:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
            )
    except OSError as error:
        reason = error.strerror
    try:
        yield output
    finally:
        if process:
            process.kill()
            process.wait()


def last_line(log: str) -> str:
    return log.strip().rpartition("\n")[2]


def run_program(command: Sequence[str], folder: Path, **variables: str) -> str:
    """Run in `folder`, and return what was printed."""
    with started(command, folder, **variables) as output:
        return output()
