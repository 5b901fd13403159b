"""docs/info.md: the page of the chip's datasheet, with the figures and how to test them."""

from collections.abc import Iterator, Mapping

from flow.bench import Bench
from flow.export.tile import frame
from flow.export.tile.simulation import board_load
from flow.report import markdown_table
from flow.report.blocks import BLANK, Cell, Mark, metric_label, quantity
from flow.report.datasheet import pins_section, subtitle
from flow.report.verdict import headline, judged_value, limits
from flow.results import Results

PICTURE = "layout.png"

_STEPS = {
    "amplifier": (
        "Ground both inputs, and wait for the output to rest. {settling}",
        "Apply a sine of about {drive} peak to peak between inp and inn, through a divider. Sweep "
        "its frequency for the gain and the two cutoffs.",
        "Short both inputs to ground, integrate the output's spectrum over the band, and divide by "
        "the gain for the input noise.",
    ),
    "ota": (
        "Hold inp at {middle}, and join {feedback} to inn. The output should follow inp.",
        "Add a small sine to inp and sweep it: the response falls by 3 dB near the unity-gain "
        "frequency. A square wave shows the slew rate.",
    ),
    "pseudo_resistor": (
        "Hold b at {middle}, sweep a about it with an electrometer, and take the slope.",
        "Measure again with the project deselected: the pads' leakage, which was not simulated, "
        "can exceed the resistor's own current.",
    ),
    "capacitor_array": (
        "Drive each bottom plate from an LCR meter, and sense at its top plate. Guard to ground, "
        "so that the pins' own capacitance drops out.",
    ),
}
_OUTPUT_SWING = 0.2  # peak to peak, at which an amplifier's response is measured


def description(cell: Results) -> str:
    return subtitle(cell).replace(" · ", ", ") if cell.spec else "A SKY130 analog circuit"


def manual(cell: Results, tile: Results, pinout: Mapping[str, str]) -> str:
    blocks = (
        "## How it works",
        f"{description(cell)}. The layout was drawn and checked by microvolt.",
        f"**{headline(tile)}**",
        f"![The tile]({PICTURE})",
        *_figures(cell, tile),
        "## How to test",
        *_pins(cell, pinout),
        "\n".join(f"{number}. {step}" for number, step in enumerate(_steps(cell), 1)),
        "## External hardware",
        _hardware(cell),
    )
    return "\n\n".join(blocks) + "\n"


def _figures(cell: Results, tile: Results) -> Iterator[str]:
    if not cell.bench:
        yield "The circuit has no spec, so the tile was not simulated."
        return
    alone = dict(cell.all_metrics())
    rows: list[list[Cell]] = [
        [
            metric_label(name),
            limits(metric) + (" (typical)" if metric.typical else ""),
            quantity(alone[name].post_layout if name in alone else None, metric.unit),
            judged_value(metric.post_layout, metric),
            judged_value(metric.worst.value, metric) if metric.worst else BLANK,
            Mark({True: "met", False: "MISSED", None: ""}[metric.passed], metric.passed),
        ]
        for name, metric in tile.all_metrics()
    ]
    header = ("Figure", "Target", "Cell alone", "At the pads", "Worst corner", "Result")
    yield markdown_table(header, rows)
    yield (
        f"These are simulations of the extracted tile, with {quantity(frame.PIN_RESISTANCE, 'Ohm')}"
        f" and {quantity(frame.PIN_CAPACITANCE, 'F')} on each analog pin and perfectly matched "
        f"devices. {load_note(cell.bench)}"
    ).strip()


def load_note(bench: Bench) -> str:
    if bench.kind not in ("amplifier", "ota"):
        return ""
    load = quantity(bench.load, "F")
    if bench.load < frame.PIN_CAPACITANCE:
        return (
            f"The cell was sized for a load of {load}, less than the pin alone. To make up for "
            "that, build it again with a larger load."
        )
    left = quantity(board_load(bench), "F")
    return f"Of the {load} load on each output, the pin leaves {left} for the board."


def _pins(cell: Results, pinout: Mapping[str, str]) -> Iterator[str]:
    pins, conditions = pins_section(cell).tables
    # The last two columns place each pin on the cell, which is of no use on a bench.
    rows = [[pinout[str(row[0])], *row[:-2]] for row in pins.rows]
    yield markdown_table(("Tile pin", *pins.header[:-2]), rows)
    if conditions.rows:
        yield markdown_table(conditions.header, conditions.rows)


def _steps(cell: Results) -> Iterator[str]:
    yield "Select the project, which powers it. It needs no clock."
    if not (bench := cell.bench):
        yield "Bias and drive the pins as in the circuit's own testbench."
        return
    if cell.bias.keys() - {"vdd", "vss"}:
        yield "Apply the biases in the table. A current marked `out` flows out of the chip."
    gain = cell.metrics["gain"].post_layout if "gain" in cell.metrics else None
    words = {
        "drive": quantity(_OUTPUT_SWING / 10 ** ((gain or 0) / 20), "V", 1),
        "middle": quantity(bench.common_mode, "V"),
        "feedback": "out" if "out" in cell.ports else "outp",
        "settling": "A pulse on reset makes that quick."
        if "reset" in bench.logic_ports
        else "With no reset pin, that can take minutes.",
    }
    yield from (step.format(**words) for step in _STEPS[bench.kind])


def _hardware(cell: Results) -> str:
    needs = ["A signal source and an oscilloscope"]
    if cell.bench and cell.bench.kind in ("amplifier", "ota"):
        needs.append("A buffer with a FET input on each output, which cannot drive a probe")
    for port, bias in cell.bias.items():
        if bias.current is not None:
            needs.append(f"A current source for `{port}`")
        elif port not in ("vdd", "vss", *(cell.bench.logic_ports if cell.bench else ())):
            needs.append(f"A quiet voltage source for `{port}`")
    return "\n".join(f"- {need}" for need in needs)
