"""The gallery: each example's layout, and its paper's figures beside ours."""

from pathlib import Path

from flow.cell import BuiltCell
from flow.characterize import characterize
from flow.files import write_atomic
from flow.report import layout_png, markdown_table
from flow.report.blocks import BLANK, Cell, Table, quantity
from flow.report.datasheet import layout_size, subtitle
from flow.report.rows import FigureRow, figure_rows
from flow.report.targets import judged_value, limits
from flow.report.verdict import headline, result_mark, target_verdicts
from flow.results import Results
from flow.results.figures import worst_corner
from flow.results.output_folder import OutputFolder
from flow.spec import Target, example_names
from flow.studies.build_cache import BuildCache

PAGE = "README.md"

_PICTURE_WIDTH = 480
_DIES = 60
_INTRODUCTION = (
    "Made by `microvolt gallery`. Our figures are simulated on the extracted layout. The papers "
    "used other processes, and all but Ruiz-Amaya et al. simulated schematics only.\n\n"
    "A draft is judged on the typical die alone, and is not fit to tape out. To show what that "
    f"leaves open, each is also run at the usual corners of `characterize` and on {_DIES} dies. "
    "Bold marks a miss. `none` means that the figure could not be measured at that corner, as "
    "when the amplifier has no gain left."
)


def _tally(results: Results) -> tuple[int, int]:
    targets = target_verdicts(results)
    return sum(bool(each.passed) for each in targets), len(targets)


def _characterized(cache: BuildCache, name: str) -> BuiltCell:
    """With corners and dies, where its spec asked for none."""
    cell = cache.cell(name)
    corners, dies = not cell.results.corners[1:], 0 if cell.results.monte_carlo else _DIES
    if not (corners or dies):
        return cell
    cache.progress(f"Characterizing {name}")
    results = characterize(
        cell.folder, corners=corners, monte_carlo=dies, jobs=cache.jobs, force=cache.force
    )
    return BuiltCell(cell.folder, results)


def _yield(results: Results) -> str:
    dies = results.monte_carlo_yield
    return f"{dies.passes} of {dies.runs}" if dies else BLANK


def _worst(results: Results, row: FigureRow) -> list[Cell]:
    """The figure, and where. One that takes a transient is known at the spec's corners alone."""
    metric, runs = row.metric, results.corners
    worst, measured = metric.worst, any(row.name in run.metrics for run in runs[1:])
    if not (worst or row.of_dies) and limits(metric) and measured:
        worst = worst_corner(row.name, Target(min=metric.min, max=metric.max), runs)
    if not worst:
        return [BLANK, BLANK]
    return ["none" if worst.value is None else judged_value(worst.value, metric), worst.corner]


def _overview(cells: list[BuiltCell]) -> list[str]:
    rows: list[list[Cell]] = []
    for results in (cell.results for cell in cells):
        costs = (results.metrics.get(name) for name in ("power", "area"))
        rows.append(
            [
                results.name,
                "{} of {}".format(*_tally(results)),
                _yield(results),
                *(quantity(m.post_layout if m else None, m.unit if m else "", 3) for m in costs),
                result_mark(results),
            ]
        )
    met, asked = map(sum, zip(*(_tally(cell.results) for cell in cells), strict=True))
    header = ("Example", "Targets met", "Dies that pass", "Power", "Area", "Result")
    return [f"{met} of {asked} targets are met after layout.", markdown_table(header, rows)]


def _entry(results: Results) -> list[str]:
    source = results.spec.published.source if results.spec else ""
    shown = (
        (name, metric)
        for name, metric in results.all_metrics()
        if metric.passed is not None or metric.published is not None or name == "nef"
    )
    rows: list[list[Cell]] = [
        [
            row.label,
            limits(row.metric),
            row.value,
            *_worst(results, row),
            quantity(row.metric.published, row.metric.unit),
            row.basis,
        ]
        for row in figure_rows(results, shown)
    ]
    header = ("Figure", "Target", "Post-layout", "Worst corner", "At", source, "Basis")
    table = Table(header, rows).without_blank_columns()
    return [
        f"## {results.name}",
        f"{subtitle(results)}. {layout_size(results)}. {headline(results)}",
        f"![The layout of {results.name}]({results.name}.png)",
        markdown_table(table.header, table.rows),
        f"Dies that pass{', on the figures that need no transient' * results.is_draft}: "
        f"{_yield(results)}.",
    ]


def write_gallery(cache: BuildCache, folder: Path) -> None:
    names = example_names()
    output = OutputFolder(folder, [PAGE, *(f"{name}.png" for name in names)], force=cache.force)
    output.check()
    for name in names:
        cache.check(name)
    cells = [_characterized(cache, name) for name in names]
    blocks = ["# Gallery", _INTRODUCTION, *_overview(cells)]
    with output.staged() as staging:
        for cell in cells:
            name = cell.results.name
            write_atomic(staging / f"{name}.png", layout_png(cell.gds_file, name, _PICTURE_WIDTH))
            blocks += _entry(cell.results)
        write_atomic(staging / PAGE, "\n\n".join(blocks) + "\n")
