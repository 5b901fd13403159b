"""report.html: one file that needs no network."""

from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from flow.report.blocks import Mark
from flow.report.cross_probe import CrossProbe
from flow.report.datasheet import layout_size, subtitle
from flow.report.fitting import fitted, has_long_word, is_prose
from flow.report.layout_view import violation_view, whole_view
from flow.report.schematic import svg
from flow.report.sections import detail_sections, leading_sections
from flow.report.verdict import describe, headline
from flow.results import Results

if TYPE_CHECKING:
    from flow.physical.geometry.layout_file import LoadedLayout

_TEMPLATES = Path(__file__).parent / "templates"


def _text(name: str) -> str:
    return (_TEMPLATES / name).read_text(encoding="utf-8")


def html_report(results: Results, loaded: "LoadedLayout | None", probe: CrossProbe | None) -> str:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["mark"] = lambda cell: isinstance(cell, Mark)
    environment.tests |= {"prose": is_prose, "long_word": has_long_word}
    environment.filters["fitted"] = fitted
    violations = results.drc.details if results.drc and loaded else []
    sheets = probe.schematic.sheets if probe else ()
    return environment.get_template("report.html").render(
        results=results,
        subtitle=subtitle(results),
        headline=headline(results),
        before=leading_sections(results),
        after=detail_sections(results),
        view=loaded and whole_view(loaded),
        size=layout_size(results),
        violations=[
            (each, describe(each), violation_view(loaded, each)) for each in violations if loaded
        ],
        sheets=[(each.title, svg.inline_svg(each)) for each in sheets],
        outlines=probe.outlines() if probe else {},
        descriptions=probe.descriptions(results) if probe else {},
        style=_text("report.css") + (svg.STYLE if sheets else ""),
        script=_text("viewer.js") * bool(loaded) + _text("cross_probe.js") * bool(sheets),
    )
