"""Writes the three report files of a run."""

from pathlib import Path

from flow.files import write_atomic
from flow.physical.geometry.layout_file import LoadedLayout, load_layout
from flow.report.cross_probe import CrossProbe
from flow.report.junit import junit_report
from flow.report.markdown import markdown_report
from flow.results import Results


def write_reports(
    results: Results,
    folder: Path | str,
    layout: Path | str | LoadedLayout | None,
    probe: CrossProbe | None = None,
) -> None:
    """Write report.html, report.md and junit.xml. `layout` is None where none was drawn."""
    from flow.report.page import html_report  # Jinja is slow to import

    loaded = load_layout(layout) if isinstance(layout, Path | str) else layout
    write_atomic(Path(folder) / "report.html", html_report(results, loaded, probe))
    write_atomic(Path(folder) / "report.md", markdown_report(results))
    write_atomic(Path(folder) / "junit.xml", junit_report(results))
