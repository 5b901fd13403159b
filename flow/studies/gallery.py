"""The gallery: each example's verdict and layout, and its paper's figures beside ours."""

import math
from collections.abc import Collection
from pathlib import Path

from flow.errors import InputError
from flow.files import write_atomic
from flow.report import layout_png, markdown_table
from flow.report.blocks import BLANK, Cell, Table, metric_label, quantity
from flow.report.datasheet import layout_size, subtitle
from flow.report.rows import figure_rows
from flow.report.targets import judged_value, limits
from flow.report.verdict import headline, result_mark
from flow.results import Metric, Results
from flow.results.output_folder import OutputFolder
from flow.spec import example_names
from flow.spec.metrics import on_scale, split_name
from flow.studies.build_cache import BuildCache

PAGE = "README.md"

_PICTURE_WIDTH = 480
_INTRODUCTION = (
    "Made by `microvolt gallery`. Each example has the verdict of its build, at "
    "its corners and on mismatched dies. Our figures are simulated on the extracted layout. The "
    "papers used other processes, and all but Ruiz-Amaya et al. simulated one typical schematic. "
    "Bold marks a miss."
)


def _yield(results: Results) -> str:
    dies = results.monte_carlo_yield
    return f"{dies.passes} of {dies.runs}" if dies else BLANK


def _room(name: str, metric: Metric) -> float:
    """How far inside its limits a figure is at its worst corner, on one scale for all figures."""
    if not metric.worst or metric.worst.value is None:
        return -math.inf if metric.worst else math.inf
    kind = split_name(name)[1]
    value = on_scale(kind, metric.worst.value)
    ends = ((+1, metric.min), (-1, metric.max))
    return min(sign * (value - on_scale(kind, limit)) for sign, limit in ends if limit is not None)


def _tightest(results: Results) -> list[Cell]:
    """The target that has least room at any corner."""
    name, metric = min(results.all_metrics(), key=lambda each: _room(*each))
    if not (worst := metric.worst):
        return [BLANK] * 4
    value = "none" if worst.value is None else judged_value(worst.value, metric)
    published = quantity(metric.published, metric.unit)
    return [f"{metric_label(name)}, {limits(metric)}", value, worst.corner, published]


def _overview(examples: list[Results]) -> list[str]:
    rows: list[list[Cell]] = []
    for results in examples:
        costs = (results.metrics.get(name) for name in ("power", "area"))
        rows.append(
            [
                results.name,
                result_mark(results),
                _yield(results),
                *_tightest(results),
                *(quantity(m.post_layout if m else None, m.unit if m else "", 3) for m in costs),
            ]
        )
    passes = sum(each.passed and not each.is_draft for each in examples)
    header = ("Example", "Verdict", "Dies that pass", "Tightest target", "Worst corner", "At")
    table = markdown_table((*header, "Paper", "Power", "Area"), rows)
    return [f"{passes} of {len(examples)} examples pass.", table]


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
            row.worst,
            row.metric.worst.corner if row.metric.worst else BLANK,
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
    ]


def write_gallery(cache: BuildCache, folder: Path, examples: Collection[str] = ()) -> None:
    """Of every example, unless some are named."""
    known = example_names()
    if unknown := sorted(set(examples) - set(known)):
        raise InputError(f"{unknown[0]!r} is no example. The examples are {', '.join(known)}.")
    names = [name for name in known if name in examples or not examples]
    output = OutputFolder(folder, [PAGE, *(f"{name}.png" for name in names)], force=cache.force)
    output.check()
    for name in names:
        cache.check(name)
    cells = [cache.cell(name) for name in names]
    blocks = ["# Gallery", _INTRODUCTION, *_overview([cell.results for cell in cells])]
    if left_out := [f"`{name}`" for name in known if name not in names]:
        blocks.append(f"This page leaves out {', '.join(left_out)}.")
    with output.staged() as staging:
        for cell in cells:
            name = cell.results.name
            write_atomic(staging / f"{name}.png", layout_png(cell.gds_file, name, _PICTURE_WIDTH))
            blocks += _entry(cell.results)
        write_atomic(staging / PAGE, "\n\n".join(blocks) + "\n")
