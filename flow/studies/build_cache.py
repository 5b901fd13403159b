"""A folder of built cells, from which the gallery and the studies take what they need."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from flow.cell import BuiltCell, build_cell, open_cell
from flow.errors import InputError
from flow.results import package_versions
from flow.spec import Spec, load_spec


@dataclass(frozen=True)
class BuildCache:
    folder: Path
    jobs: int | None = None
    progress: Callable[[str], None] = lambda _: None

    def cell(self, spec: Spec | str) -> BuiltCell:
        """Built now, unless this version of microvolt has built the same spec there."""
        spec = load_spec(spec) if isinstance(spec, str) else spec
        with suppress(InputError):
            earlier = open_cell(self.folder / spec.name)
            same_version = package_versions().items() <= earlier.results.versions.items()
            if earlier.results.spec == spec and same_version and earlier.gds_file:
                return earlier
        self.progress(f"Building {spec.name}")
        return build_cell(spec, self.folder / spec.name, jobs=self.jobs)
