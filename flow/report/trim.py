"""How to tune a chip, and how far each pin had to go."""

from collections.abc import Iterator

from flow.report.blocks import BLANK, Section, Table, metric_label, quantity
from flow.results import Results, TrimStep
from flow.spec.limits import LEAST_PIN_CURRENT
from flow.spec.metrics import METRICS

_READING = {
    "low_cutoff": "Sweep a small sine down from mid-band, to where the gain has fallen by 3 dB",
    "high_cutoff": "Sweep a small sine up from mid-band, to where the gain has fallen by 3 dB",
    "unity_gain_frequency": "Sweep a small sine up, to where the open-loop gain is one",
    "transconductance": "Hold the output, and divide its current by a small input voltage",
    "linear_range": "Hold the output, and raise a sine until its current has 1 % of third harmonic",
    "resistance": "Take the slope of the current against the voltage, about 0 V",
}


def _aim(step: TrimStep) -> str:
    return quantity(step.aim, METRICS[step.figure].unit)


def _span(ends: tuple[float, float] | None, unit: str) -> str:
    return " to ".join(quantity(each, unit, 3) for each in ends) if ends else BLANK


def trim_steps(results: Results) -> Iterator[str]:
    """What a person does at the bench, in order."""
    if not (results.trim and (spec := results.spec)):
        return
    yield (
        f"Tune each chip once, on {quantity(spec.supply, 'V')} and at {spec.temperature:g} °C, "
        "with the load and the biases that the tables give."
    )
    for step in (step for step in results.trim if not step.setting):
        yield (
            f"{_READING[step.figure]}. Adjust {step.pin} from {quantity(step.typical, step.unit)} "
            f"until the {metric_label(step.figure).lower()} reads {_aim(step)}, or as near to "
            "that as the pin takes it."
        )
    if len(spec.trim) > 1:
        yield "Each pin moves the other figure a little, so go round again until both hold."
    if own := list(dict.fromkeys(step.setting for step in results.trim if step.setting)):
        yield f"Do the same in {', '.join(own)}, to the readings that the table of trims gives."
    if others := [name for name in results.settings if name not in own]:
        yield f"In {', '.join(others)}, move each of these pins as far as in the main state."
    yield "Keep those values for that chip, whatever its supply and temperature."


def trim_table(results: Results) -> Table:
    rows = [
        [
            step.setting or "main" * bool(results.settings),
            metric_label(step.figure),
            _aim(step),
            step.pin,
            quantity(step.typical, step.unit),
            _span(step.corners, step.unit),
            _span(step.dies, step.unit),
        ]
        for step in results.trim
    ]
    header = ("Setting", "Figure", "Tune to", "Pin", "Typical die", "Over corners", "Over dies")
    note = (
        "Every figure at a corner or on a die is that of a chip tuned in this way. A chip that "
        f"needs less than {quantity(LEAST_PIN_CURRENT, 'A')} in a pin counts as failed."
    )
    return Table(header, rows, note=note)


def trim_section(results: Results) -> Section:
    steps = [(str(number), text) for number, text in enumerate(trim_steps(results), 1)]
    return Section("Trim", [Table(("Step", "At the bench"), steps), trim_table(results)])
