"""docs/info.md: the page of the chip's datasheet, with the figures and what they rest on."""

from collections.abc import Iterator, Mapping

from flow.export.tile import body, bring_up, frame, pads
from flow.export.tile.board import sized_for, spare_load
from flow.export.tile.trials import BoardTrials, load_key
from flow.report import markdown_table
from flow.report.blocks import (
    BLANK,
    Cell,
    Table,
    metric_label,
    metric_value,
    quantity,
)
from flow.report.conditions import tested_at
from flow.report.datasheet import electrode_text, subtitle
from flow.report.rows import figure_rows
from flow.report.verdict import headline
from flow.results import Results
from flow.spec.bench import Bench

PICTURE = "layout.png"
SAFETY = (
    "**This is not a medical device.** Anything that is wired to a person must be isolated from "
    "the mains and run from a battery. That includes the board, whatever powers it over USB, and "
    "every instrument that is connected to it."
)


def description(cell: Results) -> str:
    return subtitle(cell).replace(" · ", ", ") if cell.spec else "A SKY130 analog circuit"


def manual(
    cell: Results,
    tile: Results,
    pinout: Mapping[str, str],
    pull_down: float | None,
    trials: BoardTrials,
) -> str:
    blocks = (
        "## How it works",
        f"{description(cell)}. The layout was drawn and checked by microvolt.",
        f"**{headline(tile)}**",
        *(f"**{check.name}:** {check.detail}" for check in tile.checks if not check.passed),
        SAFETY,
        f"![The tile]({PICTURE})",
        *_figures(cell, tile, pull_down),
        *_electrodes(cell, tile, trials),
        "## How to test",
        *bring_up.wiring(cell, pinout, pull_down, trials),
        bring_up.steps(cell, tile, trials),
        *bring_up.third_electrode(cell, pull_down),
        "## External hardware",
        bring_up.hardware(cell, trials),
    )
    return "\n\n".join(blocks) + "\n"


def _figures(cell: Results, tile: Results, pull_down: float | None) -> Iterator[str]:
    if not cell.bench:
        yield "The circuit has no spec, so the tile was not simulated."
        return
    if not tile.metrics:
        yield "The tile could not be extracted, so it was not simulated."
        return
    alone = {(r.name, r.of_dies): r.metric for r in figure_rows(cell, cell.all_metrics())}
    rows: list[list[Cell]] = [
        [
            row.label,
            tested_at(tile, row.name),
            row.target,
            quantity(own.post_layout, own.unit)
            if (own := alone.get((row.name, row.of_dies)))
            else BLANK,
            row.value,
            row.worst,
            row.result,
            row.basis,
        ]
        for row in figure_rows(tile, tile.all_metrics())
    ]
    header = (
        "Figure",
        "Tested at",
        "Target",
        "Cell alone",
        "At the pads",
        "Worst corner",
        "Result",
    )
    table = Table((*header, "Basis"), rows).without_blank_columns()
    yield markdown_table(table.header, table.rows)
    pin = f"{quantity(frame.PIN_RESISTANCE, 'Ohm')} and {quantity(frame.PIN_CAPACITANCE, 'F')}"
    board = "The demo board's pull-downs were left out, so they hold only on a board with none."
    if pull_down:
        but = " but the inputs" if cell.bench.traits.amplifies else ""
        board = f"The board's {quantity(pull_down, 'Ohm')} to ground is on each of those pins{but}."
    held = f"The inputs rest at {quantity(body.level(cell.bench), 'V')}."
    level = [held] * cell.bench.traits.band_pass
    yield " ".join(
        (
            "These are simulations of the tile, extracted under the shuttle's power straps. Each "
            f"analog pin has {pin}, and shares its pad with the switches of "
            f"{pads.OTHER_PROJECTS} other projects.",
            *level,
            board,
            *load_notes(cell.bench, pull_down),
            "The leakage of the pads' own protection diodes was not simulated.",
        )
    )
    yield _dies_note(tile)


def _dies_note(tile: Results) -> str:
    if not ((share := tile.metrics.get("yield")) and share.dies and tile.monte_carlo_yield):
        return "The devices were perfectly matched, which flatters CMRR, PSRR and offset."
    return (
        f"The yield was judged on {share.dies} dies of this tile, at the nominal supply and "
        "temperature, each with its own process variation and mismatch. The worst corners, and the "
        "figures with no other basis, are of perfectly matched devices."
    )


def _electrodes(cell: Results, tile: Results, trials: BoardTrials) -> Iterator[str]:
    if not (found := trials.through_electrodes) or not (electrode := trials.electrode):
        return
    assert cell.bench
    series = quantity(electrode.series, "Ohm")
    which = "the spec's electrodes" if cell.bench.electrode else "wet skin electrodes"
    yield "### What the board costs in CMRR"
    yield (
        "The board pulls the inputs down too, and so makes a divider with each electrode. Two "
        "electrodes are never alike, so mains on the body becomes a signal before it reaches the "
        f"chip. These are the typical figures through {which}: {electrode_text(electrode)}. "
        f"CMRR is at {quantity(found.conditions.rejection_frequency, 'Hz', 3)}, with only the "
        f"{series} on one input."
    )
    rows = [
        (
            metric_label(name),
            metric_value(name, tile.metrics[name].post_layout if name in tile.metrics else None),
            metric_value(name, found.metrics.get(name)),
        )
        for name in ("cmrr", "input_impedance", "gain", "low_cutoff", "high_cutoff", "noise")
    ]
    yield markdown_table(("Figure", "As above", "With the inputs pulled down"), rows)
    resistors = "those resistors" if cell.bench.channels > 1 else "those two resistors"
    yield (
        f"No design can win that CMRR back, so the targets are judged without {resistors}. "
        "Take them off the board before you connect electrodes, or use a board of your own."
    )


def load_notes(bench: Bench, pull_down: float | None) -> Iterator[str]:
    """How the pin and the board compare with the load that the cell was sized for."""
    if not bench.traits.amplifies:
        return
    load = quantity(bench.load, "F")
    if bench.load < frame.PIN_CAPACITANCE:
        yield (
            f"The cell was sized for a load of {load}, less than the pin alone. To make up for "
            "that, build it again with a larger `load`."
        )
    else:
        left = quantity(spare_load(bench), "F")
        yield f"Of the {load} load on each output, the pin leaves {left} for the board."
    if pull_down and not sized_for(bench, pull_down):
        yield f"To size it for the pull-down on its output, build it with {load_key(pull_down)}."
