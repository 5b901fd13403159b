"""Finished runs, kept on disk so that an interrupted job resumes.

Each line is sealed with a hash of itself and of everything that its figures depend on. A line that
is cut short, altered or left by another job fails that seal, and its run is made again.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import TypeAdapter

from flow.errors import InputError
from flow.evaluation.plan import Case
from flow.evaluation.subject import Answer, Subject, code_digest
from flow.results import Run
from flow.simulation.model_store import Models

JOURNAL_FILE = ".microvolt/characterize.journal"

_ENTRY = TypeAdapter(tuple[Case, Run, int])


class Journal:
    def __init__(self, folder: Path, models: Models) -> None:
        self._path = folder / JOURNAL_FILE
        self._tools = f"{code_digest()} {models.digest}"

    def _seal(self, subject: Subject, entry: bytes) -> bytes:
        return (
            hashlib.sha256(f"{self._tools} {subject.digest}".encode() + entry).hexdigest().encode()
        )

    def read(self, subject: Subject) -> dict[Case, Answer]:
        with self._access():
            lines = self._path.read_bytes().splitlines() if self._path.exists() else []
        parts = (line.partition(b" ") for line in lines)
        sound = (entry for seal, _, entry in parts if seal == self._seal(subject, entry))
        entries = map(_ENTRY.validate_json, sound)
        return {case: Answer(run, None, ngspice) for case, run, ngspice in entries}

    def add(self, subject: Subject, case: Case, answer: Answer) -> None:
        entry = _ENTRY.dump_json((case, answer.run, answer.ngspice))
        with self._access(), self._path.open("ab") as file:
            # The line end comes first, to part this entry from one that a kill cut short.
            file.write(b"\n" + self._seal(subject, entry) + b" " + entry)

    def discard(self) -> None:
        with self._access():
            self._path.unlink(missing_ok=True)

    @contextmanager
    def _access(self) -> Iterator[None]:
        try:
            self._path.parent.mkdir(exist_ok=True)
            yield
        except OSError as error:
            raise InputError(f"{self._path}: cannot be used: {error.strerror}") from error
