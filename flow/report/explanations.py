"""Why the cell is as it is: its devices, what the layout cost, and how it was sized."""

from flow.report.blocks import (
    BLANK,
    Section,
    Table,
    metric_label,
    metric_unit,
    metric_value,
    percent,
    quantity,
)
from flow.results import Alternative, Cause, Explanations, Results
from flow.spec.metrics import BETWEEN_CHANNELS

_NOISIEST = 8
_NEGLIGIBLE = 0.005  # of a figure's largest step
_NONE = "the search singled out none"
_STEPS = {
    "devices": "Devices as drawn",
    "wells": "Well diodes",
    "capacitance": "Wire capacitance",
    "resistance": "Wire resistance",
}
_BASES = {"analytic": "the analytic model", "schematic": "its schematic", "layout": "its layout"}


def explanation_sections(results: Results) -> list[Section]:
    why = results.explanations or Explanations()
    return [
        Section("Noise", [_noise_shares(why), _physical_floor(results)]),
        Section("Devices", [_devices(why)], notes=why.notes),
        layout_cost_section(results, why),
        Section("Sizing", [_alternatives(results), _variables(results), _rounds(results)]),
    ]


def _noise_shares(why: Explanations) -> Table:
    noisy = sorted(why.devices, key=lambda device: -(device.noise_share or 0))[:_NOISIEST]
    rows = [(d.name, d.model, percent(d.noise_share)) for d in noisy if d.noise_share]
    return Table(("Device", "Model", "Share of noise power"), rows, "Largest sources")


def _physical_floor(results: Results) -> Table:
    views = {
        name: (results.metrics.get(f"model_{name}"), results.metrics.get(name))
        for name in ("noise", "nef")
    }
    rows = [
        (metric_label(name), *(metric_value(name, each.post_layout) for each in (model, floor)))
        for name, (model, floor) in views.items()
        if model and floor
    ]
    note = (
        "The PDK's models give some devices less noise than physics allows. The floor raises each "
        "to the theory, and targets are judged on it. Plain ngspice gives the models' figure."
    )
    return Table(("Figure", "PDK models", "At the physical floor"), rows, "Physical floor", note)


def _devices(why: Explanations) -> Table:
    rows = [
        (
            d.name,
            d.model,
            d.size,
            percent(d.noise_share),
            quantity(d.current, "A", 3),
            quantity(d.gm, "S", 3),
            quantity(d.gm / d.current if d.gm and d.current else None, "1/V", 3),
            quantity(d.gm / d.gds if d.gm and d.gds else None, "", 3),
            *(quantity(voltage, "V", 3) for voltage in (d.vgs, d.vds, d.vdsat)),
            d.region,
        )
        for d in why.devices
    ]
    header = ("Device", "Model", "Size", "Noise", "Id", "gm", "gm/Id", "gm/gds", "Vgs", "Vds")
    return Table((*header, "Vdsat", "Region"), rows, "Operating points")


def _change(value: float | None, unit: str) -> str:
    return ("+" if value and value > 0 else "") + quantity(value, unit, 3)


def layout_cost_section(results: Results, why: Explanations) -> Section:
    tables = [_steps(results, why), _causes(results, why), _imbalance(why), *_wells(results, why)]
    if not (why.layout_steps or why.layout_cost):
        return Section("What the layout cost", tables)
    where = why.layout_note or "Of matched devices at the typical corner."
    note = f"{where} A figure that barely moved is left out."
    if not all(_is_traced(results, name) for name in why.layout_steps):
        note += " So are those between channels, since this is of one channel."
    return Section("What the layout cost", tables, notes=[note])


def _is_traced(results: Results, name: str) -> bool:
    """The search for causes runs on one channel, which has no figure between channels."""
    return not (results.spec and results.spec.channels > 1 and name in BETWEEN_CHANNELS)


def _unit(results: Results, name: str) -> str:
    return results.metrics[name].unit if name in results.metrics else metric_unit(name)


def _steps(results: Results, why: Explanations) -> Table:
    rows = []
    for name, steps in why.layout_steps.items():
        if (metric := results.metrics.get(name)) and _is_traced(results, name):
            changes = {step: steps[step] for step in _STEPS if step in steps}
            least = _NEGLIGIBLE * max(map(abs, changes.values()), default=0.0)
            shown = {step: change for step, change in changes.items() if abs(change) > least}
            total = sum(steps.values()) if len(changes) == len(_STEPS) else None
            rows.append(
                (
                    name if metric.testbench else metric_label(name),
                    quantity(steps.get("schematic"), metric.unit),
                    *(_change(shown.get(step), metric.unit) for step in _STEPS),
                    quantity(total, metric.unit),
                )
            )
    header = ("Figure", "Schematic", *_STEPS.values(), "Post-layout")
    note = "Each is added to those on its left. Devices as drawn have junctions and dummies."
    return Table(header, rows, "From the schematic to the layout", note)


def _size(cause: Cause) -> str:
    """With as many digits as show the difference of two, which may be what matters."""
    values = [value for value in (cause.value, cause.twin) if value is not None]
    texts = ([quantity(value, cause.unit, digits) for value in values] for digits in (3, 4, 5))
    differing = next((each for each in texts if len(set(each)) == len(values)), None)
    return " and ".join(differing) if differing else f"{quantity(cause.value, cause.unit, 3)} each"


def _effect(cause: Cause, unit: str) -> str:
    if cause.restores is None:
        return _change(cause.change, unit)
    return f"it is lost; without this it is {quantity(cause.restores, unit)}"


def _causes(results: Results, why: Explanations) -> Table:
    rows = [
        (
            "" if index else metric_label(name),
            cause.parasitic,
            BLANK if cause.value is None else _size(cause),
            _effect(cause, _unit(results, name)),
        )
        for name, causes in why.layout_cost.items()
        if _is_traced(results, name)
        for index, cause in enumerate(causes or [Cause(parasitic=_NONE)])
    ]
    header = ("Figure", "Parasitic", "Value", "Moves the figure by")
    note = (
        "Each change is against the same layout without that parasitic alone. A wire's value is "
        "from its pin to its far end. The rest of a change is spread over other parasitics."
    )
    return Table(header, rows, "The parasitics that matter most", note * bool(why.layout_steps))


def _imbalance(why: Explanations) -> Table:
    rows = [
        (
            " and ".join(pair.nets),
            " and ".join(quantity(value, "F") for value in pair.capacitances),
            f"{100 * pair.share:.2f} %",
        )
        for pair in why.imbalance
    ]
    return Table(("Nets", "Capacitance", "Difference"), rows, "Mirrored nets")


def _wells(results: Results, why: Explanations) -> list[Table]:
    if not (effect := why.well_diodes):
        return []
    shifts = [(net, _change(shift, "V")) for net, shift in effect.node_shifts.items()]
    figures = [
        (metric_label(name), metric_value(name, metric.post_layout), metric_value(name, value))
        for name, value in effect.metrics_without.items()
        if (metric := results.metrics.get(name))
    ]
    note = f"Wells with a diode: {', '.join(effect.wells) or 'none'}."
    return [
        Table(("Net", "Shift"), shifts, "Well diodes: the operating point", note),
        Table(("Figure", "With them", "Without"), figures, "Well diodes: the figures"),
    ]


def _alternatives(results: Results) -> Table:
    def outcome(each: Alternative) -> str:
        if each.error or each.misses:
            return each.error or f"misses {', '.join(map(metric_label, each.misses))}"
        if each is results.alternatives[0]:
            return "chosen"
        return "its resistor spreads widely over corners" if each.spreads else "no miss so far"

    rows = [
        (
            each.topology,
            metric_value("power", each.power),
            metric_value("area", each.area),
            _BASES.get(each.basis or "", ""),
            outcome(each),
        )
        for each in results.alternatives
    ]
    note = "The first was built. The analytic model leaves out what corners and dies would cost."
    return Table(("Topology", "Power", "Area", "From", "Outcome"), rows, "Topologies tried", note)


def _variables(results: Results) -> Table:
    rows = [
        (
            name,
            each.value if isinstance(each.value, str) else quantity(each.value, each.unit),
            "spec" if each.fixed else "sizer",
            each.doc,
        )
        for name, each in results.variables.items()
    ]
    return Table(("Variable", "Value", "Set by", "Meaning"), rows, "Design variables")


def _rounds(results: Results) -> Table:
    judged = (name for name, metric in results.metrics.items() if metric.passed is not None)
    names = [name for name in judged if name != "yield"]  # the others are of matched devices
    rows = [
        (
            each.label,
            *(metric_value(name, each.metrics.get(name)) for name in names),
            ", ".join(map(metric_label, each.misses)) or "none",
            quantity(each.simulations, ""),
        )
        for each in results.rounds
        if each.simulations != 0  # the analytic model only steers
    ]
    header = ("Round", *map(metric_label, names), "Missed", "Simulations")
    return Table(header, rows, "Rounds of sizing and layout, with matched devices")
