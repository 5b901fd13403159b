"""A folder of built cells, from which the gallery and the studies take what they need."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from flow.cell import BuiltCell, build_cell, open_cell
from flow.errors import InputError
from flow.results import Results, package_versions
from flow.results.file_names import build_files
from flow.results.output_folder import OutputFolder, altered_outputs
from flow.spec import Spec, load_spec


def _built_from(results: Results, spec: Spec) -> bool:
    """Results have each topology filled in that the spec left to the flow."""
    built = results.spec
    if built and results.alternatives and len(built.parts) == len(spec.parts):
        parts = [
            replace(
                ours,
                ota=ours.ota or chosen.ota,
                pseudo_resistor=ours.pseudo_resistor or chosen.pseudo_resistor,
            )
            for ours, chosen in zip(spec.parts, built.parts, strict=True)
        ]
        spec = replace(spec.with_parts(parts), output=spec.output or built.output)
    return built == spec


@dataclass(frozen=True)
class BuildCache:
    folder: Path
    jobs: int | None = None
    progress: Callable[[str], None] = lambda _: None
    force: bool = False

    def cell(self, spec: Spec | str) -> BuiltCell:
        """Built now, unless this version of microvolt has built the same spec there."""
        spec = load_spec(spec) if isinstance(spec, str) else spec
        if earlier := self._earlier(spec):
            return earlier
        self.progress(f"Building {spec.name}")
        return build_cell(spec, self.folder / spec.name, jobs=self.jobs, force=self.force)

    def check(self, example: str) -> None:
        """Refuse now a folder in which the example could not be built later."""
        if not self._earlier(spec := load_spec(example)):
            OutputFolder(self.folder / spec.name, build_files(spec), force=self.force).check()

    def _earlier(self, spec: Spec) -> BuiltCell | None:
        """A cell whose layout or netlists were edited is no longer the spec's."""
        folder = self.folder / spec.name
        with suppress(InputError):
            earlier = open_cell(folder)
            same_version = package_versions().items() <= earlier.results.versions.items()
            sources = (f"{spec.name}.{suffix}" for suffix in ("gds", "spice", "pex.spice"))
            if _built_from(earlier.results, spec) and same_version and earlier.gds_file:
                return None if altered_outputs(folder, sources) else earlier
        return None
