"""The studies by name. Each module's `run` gives its page."""

from collections.abc import Callable
from pathlib import Path

from flow.errors import InputError
from flow.files import write_atomic
from flow.report.blocks import Section
from flow.report.markdown import markdown_page
from flow.results.output_folder import OutputFolder
from flow.spec.nodes import suggest
from flow.studies import linear_range, pseudo_resistors, recycling_factor, recycling_gain
from flow.studies.build_cache import BuildCache

STUDIES: dict[str, Callable[[BuildCache], Section]] = {
    "recycling_factor": recycling_factor.run,
    "recycling_gain": recycling_gain.run,
    "linear_range": linear_range.run,
    "pseudo_resistors": pseudo_resistors.run,
}


def run_study(name: str, cache: BuildCache, folder: Path) -> Section:
    """Write NAME.md and its plots to `folder`."""
    if name not in STUDIES:
        raise InputError(f"{name}: is not a study. {suggest(name, STUDIES)}")
    output = OutputFolder(folder, (f"{name}.md", f"{name}_*.svg"), force=cache.force)
    output.check()
    section = STUDIES[name](cache)
    with output.staged(update=True) as staging:
        for file, text in markdown_page(section, name).items():
            write_atomic(staging / file, text)
    return section
