"""Which files microvolt wrote, and whether they are still as it wrote them.

A folder's record is in its state folder. results.json repeats it, for a copy or a clone that left
the hidden folder behind. A file that stands alone ends with its own digest.
"""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path

RESULTS_FILE = "results.json"  # vouches for the rest of its folder, so it goes first and comes last
RECORD_KEY = "outputs"
STATE = ".microvolt"
PLAN = "plan.json"

_SEAL = "* Written by microvolt, which replaces this file only while it has the SHA-256 "


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def digest(path: Path) -> str | None:
    """None where nothing is. A folder or a broken link has a digest that no file has."""
    if path.is_file():
        return _sha256(path.read_bytes())
    return "" if os.path.lexists(path) else None


def sealed(netlist: str) -> str:
    return f"{netlist}{_SEAL}{_sha256(netlist.encode())}\n"


def _results_text(data: Mapping[str, object]) -> bytes:
    return (json.dumps(data, indent=1) + "\n").encode()


def read_document(path: Path) -> dict[str, object]:
    """A JSON file's keys, unchecked. A file that is absent or damaged has none."""
    try:
        data = json.loads(path.read_bytes()) if path.is_file() else None
    except (OSError, ValueError, RecursionError):
        return {}
    return data if isinstance(data, dict) else {}


def _listed(document: Mapping[str, object]) -> dict[str, str]:
    listed = document.get(RECORD_KEY)
    entries = listed.items() if isinstance(listed, dict) else ()
    return {name: own for name, own in entries if own and isinstance(own, str)}


def _bare_digest(results: Mapping[str, object]) -> str:
    return _sha256(_results_text({k: v for k, v in results.items() if k != RECORD_KEY}))


def list_in_results(path: Path, outputs: Mapping[str, str]) -> None:
    """The file's own entry is of all that it holds besides the list."""
    if results := read_document(path):
        listed = {**outputs, RESULTS_FILE: _bare_digest(results)}
        path.write_bytes(_results_text({**results, RECORD_KEY: dict(sorted(listed.items()))}))


class Ownership:
    """What is on record for one folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        results = read_document(folder / RESULTS_FILE)
        # Either may be the newer: `git pull` changes one, and a run with no results the other.
        self._records = _listed(results), _listed(read_document(folder / STATE / PLAN))
        if self._records[0].get(RESULTS_FILE) == _bare_digest(results):
            self._records[0][RESULTS_FILE] = digest(folder / RESULTS_FILE) or ""
        self.written = self._records[0] | self._records[1]

    def intact(self, name: str) -> bool:
        """Whether the file is there as a run wrote it, but for the line ends that git may give."""
        path = self._folder / name
        if not path.is_file():
            return False
        data = path.read_bytes()
        text = data.replace(b"\r\n", b"\n")
        recorded = {record.get(name) for record in self._records}
        body, _, seal = text.rpartition(_SEAL.encode())
        return bool(recorded & {_sha256(data), _sha256(text)}) or (
            seal.strip() == _sha256(body).encode()
        )

    def edited(self, name: str) -> bool:
        return name in self.written and not self.intact(name)
