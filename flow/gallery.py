"""The gallery: each example's layout, and its paper's figures beside ours."""

from pathlib import Path

from flow.build_cache import BuildCache
from flow.cell import BuiltCell
from flow.files import staged_folder, write_atomic
from flow.report import layout_png, markdown_table
from flow.report.blocks import Cell, Mark, metric_label, quantity
from flow.report.datasheet import layout_size, subtitle
from flow.report.verdict import headline, judged_value, limits, target_verdicts
from flow.results import Results
from flow.spec import example_names

PAGE = "README.md"

_PICTURE_WIDTH = 480
_INTRODUCTION = (
    "Made by `microvolt gallery`. Our figures are simulated on the extracted layout. The papers "
    "used other processes, and all but Ruiz-Amaya et al. simulated schematics only."
)


def _tally(results: Results) -> tuple[int, int]:
    targets = target_verdicts(results)
    return sum(bool(each.passed) for each in targets), len(targets)


def _overview(cells: list[BuiltCell]) -> list[str]:
    rows: list[list[Cell]] = []
    for results in (cell.results for cell in cells):
        costs = (results.metrics.get(name) for name in ("power", "area"))
        rows.append(
            [
                results.name,
                "{} of {}".format(*_tally(results)),
                *(quantity(m.post_layout if m else None, m.unit if m else "", 3) for m in costs),
                Mark("pass" if results.passed else "FAIL", results.passed),
            ]
        )
    met, asked = map(sum, zip(*(_tally(cell.results) for cell in cells), strict=True))
    table = markdown_table(("Example", "Targets met", "Power", "Area", "Result"), rows)
    return [f"{met} of {asked} targets are met after layout.", table]


def _entry(results: Results) -> list[str]:
    rows: list[list[Cell]] = [
        [
            metric_label(name),
            limits(metric),
            judged_value(metric.post_layout, metric),
            quantity(metric.published, metric.unit),
        ]
        for name, metric in results.all_metrics()
        if metric.passed is not None or metric.published is not None or name == "nef"
    ]
    source = results.spec.published.source if results.spec else ""
    header = ("Figure", "Target", "Post-layout", source)[: 4 if source else 3]
    return [
        f"## {results.name}",
        f"{subtitle(results)}. {layout_size(results)}. {headline(results)}",
        f"![The layout of {results.name}]({results.name}.png)",
        markdown_table(header, [row[: len(header)] for row in rows]),
    ]


def write_gallery(cache: BuildCache, folder: Path) -> None:
    cells = [cache.cell(name) for name in example_names()]
    blocks = ["# Gallery", _INTRODUCTION, *_overview(cells)]
    with staged_folder(folder) as staging:
        for cell in cells:
            name = cell.results.name
            write_atomic(staging / f"{name}.png", layout_png(cell.gds_file, name, _PICTURE_WIDTH))
            blocks += _entry(cell.results)
        write_atomic(staging / PAGE, "\n\n".join(blocks) + "\n")
