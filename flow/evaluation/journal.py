"""Finished runs, kept on disk so that an interrupted job resumes.

Each line is sealed with a hash of itself and of everything that its figures depend on. A line that
is cut short, altered or left by another job fails that seal, and its run is made again.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

from flow.errors import InputError
from flow.simulation.batch import Batch, RunResult, code_digest
from flow.simulation.model_store import Models
from flow.spec.bench import Corner

JOURNAL_FILE = ".microvolt/characterize.journal"


class Journal:
    def __init__(self, folder: Path, batch: Batch, models: Models) -> None:
        self._path = folder / JOURNAL_FILE
        self._job = hashlib.sha256(f"{code_digest()} {models.digest} {batch!r}".encode()).digest()

    def _seal(self, entry: bytes) -> bytes:
        return hashlib.sha256(self._job + entry).hexdigest().encode()

    def read(self) -> dict[Corner, RunResult]:
        with self._access():
            lines = self._path.read_bytes().splitlines() if self._path.exists() else []
        parts = (line.partition(b" ") for line in lines)
        entries = (json.loads(entry) for seal, _, entry in parts if seal == self._seal(entry))
        return {Corner(**corner): RunResult(**outcome) for corner, outcome in entries}

    def add(self, corner: Corner, outcome: RunResult) -> None:
        entry = json.dumps([asdict(corner), asdict(outcome)]).encode()
        with self._access(), self._path.open("ab") as file:
            # The line end comes first, to part this entry from one that a kill cut short.
            file.write(b"\n" + self._seal(entry) + b" " + entry)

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
