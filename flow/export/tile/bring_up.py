"""The datasheet's instructions: how to wire the chip, what to measure first, and what to expect."""

import math
from collections.abc import Iterator, Mapping

from cells.ports import select_pins
from flow.export.tile import body, frame
from flow.export.tile.trials import PROBE_CAPACITANCE, PROBE_RESISTANCE, BoardTrials
from flow.report import markdown_table
from flow.report.blocks import quantity
from flow.report.datasheet import pins_section
from flow.report.trim import trim_steps, trim_table
from flow.results import Results
from flow.simulation.testbenches import electrodes, stimulus
from flow.spec.bench import Bench, Measurement

_STEPS = {
    "amplifier": ("It did not pass its checks on the board, so there is no figure to expect.",),
    "ota": (
        "Hold {inp} at {middle}, and join {feedback} to {inn}. The output should follow {inp}.",
        "Add a small sine to {inp} and sweep it: the response falls by 3 dB near the unity-gain "
        "frequency. A square wave shows the slew rate.",
    ),
    "pseudo_resistor": (
        "Hold {b} at {middle}, sweep {a} about it with an electrometer, and take the slope.",
        "Measure again with the project deselected, and subtract that: the pads' leakage can "
        "exceed the resistor's own current.",
    ),
    "capacitor_array": (
        "Drive each bottom plate from an LCR meter, and sense at its top plate. Guard to ground, "
        "so that the pins' own capacitance drops out.",
    ),
}
_STEPS["channels"] = _STEPS["multiplexed_channels"] = _STEPS["amplifier"]
_STEPS["capacitor_dac"] = _STEPS["capacitor_array"]
_OUTPUT_SWING = 0.2  # peak to peak, at which an amplifier's response is measured
_PROBE = (
    f"A 10:1 oscilloscope probe ({quantity(PROBE_RESISTANCE, 'Ohm')}, "
    f"{quantity(PROBE_CAPACITANCE, 'F')})"
)
_RAILS = ("vdd", "vss")
_BUFFER = "A buffer with a FET input"


def _outputs(bench: Bench, cell: Results) -> list[str]:
    return [bench.port(role) for role in stimulus.outputs(tuple(map(bench.role, cell.ports)))]


def _connection(port: str, cell: Results, trials: BoardTrials) -> str:
    bench, bias = cell.bench, cell.bias.get(port)
    if not bench or bench.kind not in _STEPS:
        return ""
    role = bench.role(port)
    if not role:
        return "Nothing"
    if role in _RAILS:
        return "Nothing: the chip supplies it"
    if role in bench.logic_ports:
        return "A switch on the board, or its microcontroller"
    if bias:
        return "A quiet voltage source" if bias.current is None else "A current source"
    if not bench.traits.amplifies:
        return "The meter"
    if role in electrodes.INPUTS:
        return "A signal source" + ", and later an electrode" * (bench.traits.band_pass)
    return _PROBE if trials.drives_probe else _BUFFER


def wiring(
    cell: Results, pinout: Mapping[str, str], pull_down: float | None, trials: BoardTrials
) -> Iterator[str]:
    pins, conditions = pins_section(cell).tables
    # The last two columns place each pin on the cell, which is of no use on a bench.
    rows = [
        [pinout[str(row[0])], *row[:-2], _connection(str(row[0]), cell, trials)]
        for row in pins.rows
    ]
    yield markdown_table(("Tile pin", *pins.header[:-2], "Connect to"), rows)
    if pull_down:
        yield (
            f"The demo board has {quantity(pull_down, 'Ohm')} from each analog pin to ground, "
            "which whatever drives that pin must feed."
        )
    if conditions.rows:
        yield markdown_table(conditions.header, conditions.rows)


def steps(cell: Results, tile: Results, trials: BoardTrials) -> str:
    found = ["Select the project, which powers it. It needs no clock."]
    if cell.bench and cell.bias.keys() - set(map(cell.bench.port, _RAILS)):
        found.append("Apply the biases in the table. A current marked `out` flows out of the chip.")
    found += trim_steps(tile)
    if not (bench := cell.bench) or bench.kind not in _STEPS:
        found.append("Bias and drive the pins as in the circuit's own testbench.")
    elif (seen := trials.on_bench) and {"gain", "low_cutoff", "high_cutoff"} <= seen.metrics.keys():
        found += _amplifier_steps(tile, bench, seen)
    else:
        words = {role: bench.port(role) for role in bench.inputs}
        words |= {"middle": quantity(bench.common_mode, "V"), "feedback": _outputs(bench, cell)[0]}
        found += (step.format_map(words) for step in _STEPS[bench.kind])
    text = "\n".join(f"{number}. {step}" for number, step in enumerate(found, 1))
    trims = trim_table(tile).without_blank_columns()
    return f"{text}\n\n{markdown_table(trims.header, trims.rows)}" if trims.rows else text


def _settling(tile: Results, bench: Bench) -> str:
    if (timed := tile.metrics.get("power_up_time")) and timed.post_layout is not None:
        worst = timed.worst.value if timed.worst else None
        at_worst = f", and {quantity(worst, 's', 2)} at the worst corner" if worst else ""
        return f"That takes {quantity(timed.post_layout, 's', 2)}{at_worst}."
    if "reset" in bench.logic_ports:
        return "A pulse on reset makes that quick."
    return "That was not timed, and can take minutes."


def _amplifier_steps(tile: Results, bench: Bench, seen: Measurement) -> Iterator[str]:
    outputs, held = _outputs(bench, tile), quantity(body.level(bench), "V")
    inp, inn = map(bench.port, electrodes.INPUTS)
    low, high = seen.metrics["low_cutoff"], seen.metrics["high_cutoff"]
    gain = 10 ** (seen.metrics["gain"] / 20)
    drive, middle = float(f"{_OUTPUT_SWING / gain:.1g}"), math.sqrt(low * high)
    rest = seen.nodes[bench.role(outputs[0]) if bench.channels > 1 else outputs[0]]
    yield (
        f"Measure the rest level first. With both inputs at {held}, {' and '.join(outputs)} should "
        f"come to about {quantity(rest, 'V', 2)}. {_settling(tile, bench)}"
    )
    yield (
        f"Leave {inn} there, and add to {inp} a sine of {quantity(drive, 'V')} peak to peak at "
        f"{quantity(middle, 'Hz', 1)}, from a divider of 1 kΩ or less. Expect about "
        f"{quantity(drive * gain, 'V', 2)} peak to peak on {' less '.join(outputs)}."
    )
    yield (
        f"Sweep the frequency. The output should be 3 dB down at about {quantity(low, 'Hz', 2)} "
        f"and {quantity(high, 'Hz', 2)}."
    )
    yield (
        f"Join both inputs at {held}, integrate the output's spectrum over the band, and divide by "
        "the gain for the input noise."
    )
    if bench.channels > 1:
        yield _other_channels(bench)
    yield "Only then connect electrodes, on battery power, with the body held as below."


def _other_channels(bench: Bench) -> str:
    text = f"That was channel 1. Do the same for each of the other {bench.channels - 1}"
    if not bench.multiplexed:
        return f"{text}."
    pins = " ".join(reversed(select_pins(bench.channels)))
    return f"{text}: {pins}, read as a binary number, is the channel's own less one."


def third_electrode(cell: Results, pull_down: float | None) -> Iterator[str]:
    if not ((bench := cell.bench) and bench.traits.band_pass):
        return
    upper, lower, series = (
        quantity(each, "Ohm", 3)
        for each in (body.upper_resistor(bench), body.LOWER_RESISTOR, body.SERIES_RESISTOR)
    )
    yield f"### Hold the body at {quantity(body.level(bench), 'V')}"
    yield (
        "Do not join the body to ground. The inputs would rest at 0 V, where an electrode's offset "
        "turns on the switches of the other projects that share each pad, and those load the "
        "electrodes. Use a third electrode, wired like this."
    )
    parts = [
        (upper, quantity(frame.SUPPLY_VOLTAGE, "V"), "The tap"),
        (f"{lower} beside {quantity(body.FILTER, 'F')}", "The tap", "Ground"),
        (series, "The tap", "The third electrode"),
    ]
    yield markdown_table(("Part", "From", "To"), parts)
    if pull_down:
        rest = body.pin_level(bench, pull_down)
        yield (
            f"Each input's pull-down draws {quantity(rest / pull_down, 'A', 2)} through its "
            f"electrode, so expect about {quantity(rest, 'V', 2)} on the inputs."
        )


def hardware(cell: Results, trials: BoardTrials) -> str:
    needs = ["A signal source and an oscilloscope"]
    if cell.bench and cell.bench.traits.amplifies and not trials.drives_probe:
        needs.append(f"{_BUFFER} on each output, which cannot drive a probe")
    if cell.bench and cell.bench.traits.band_pass:
        needs.append("For use on a body, a third electrode with three resistors and a capacitor")
    for port, bias in cell.bias.items():
        if bias.current is not None:
            needs.append(f"A current source for `{port}`")
        elif cell.bench and cell.bench.role(port) not in (*_RAILS, *cell.bench.logic_ports):
            needs.append(f"A quiet voltage source for `{port}`")
    return "\n".join(f"- {need}" for need in needs)
