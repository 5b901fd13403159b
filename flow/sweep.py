"""One spec built at several values of a variable or target, and the builds side by side."""

from collections.abc import Callable, Sequence
from pathlib import Path

from flow.build import build
from flow.errors import InputError
from flow.files import write_atomic
from flow.report.blocks import Section
from flow.report.comparison import comparison_csv, comparison_plots, comparison_table
from flow.report.markdown import markdown_page
from flow.results import Results
from flow.results.file_names import build_files
from flow.results.output_folder import OutputFolder
from flow.spec import Spec, full_key, vary
from flow.spec.variation import value_at


def sweep(
    spec: Spec,
    key: str,
    values: Sequence[str],
    folder: Path | str,
    *,
    jobs: int | None = None,
    force: bool = False,
    progress: Callable[[str], None] | None = None,
) -> list[Results]:
    """Build into `folder`/1, /2 and so on, then write sweep.md, sweep.csv and the plots.

    `values` are typed as in a spec, such as "3uW". A value that cannot be met keeps its row.
    """
    if not values:
        raise InputError(f"{key}: give at least one value to sweep")
    folder, key = Path(folder), full_key(spec, key)
    specs = [vary(spec, key, value) for value in values]  # refuses a bad one before any build
    output = OutputFolder(folder, ("sweep.md", "sweep.csv", "sweep_*.svg"), force=force)
    output.check()
    for number, each in enumerate(specs, 1):
        OutputFolder(folder / str(number), build_files(each), force=force).check()
    builds = []
    for number, (value, each) in enumerate(zip(values, specs, strict=True), 1):
        if progress:
            progress(f"Building {number} of {len(values)}: {key} = {value}")
        builds.append(build(each, folder / str(number), jobs=jobs, force=force))
    swept, unit = [value_at(each, key)[0] for each in specs], value_at(specs[0], key)[1]
    section = Section(
        f"{spec.name}: sweep of {key}",
        [comparison_table(key, values, builds)],
        comparison_plots(key, swept, unit, builds),
    )
    files = markdown_page(section, "sweep") | {"sweep.csv": comparison_csv(key, swept, builds)}
    with output.staged(update=True) as staging:
        for name, text in files.items():
            write_atomic(staging / name, text)
    return builds
