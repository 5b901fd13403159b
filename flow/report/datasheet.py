"""The cell's figures, and how to drive it."""

from dataclasses import asdict

from cells.electrode import Electrode
from flow.report.blocks import (
    BLANK,
    Cell,
    Section,
    Table,
    metric_label,
    percent,
    quantity,
)
from flow.report.conditions import tested_at, used_conditions
from flow.report.parameters import parameters_section
from flow.report.rows import figure_rows
from flow.report.targets import unmeasured_notes
from flow.results import PinBias, Results
from flow.spec.keys import CONDITIONS
from flow.spec.metrics import of_mismatch

_NO_MISMATCH = (
    "For the figures of real dies, run microvolt measure with --full, or build it as no draft."
)
_OF_CHANNELS = (
    "Power and area are the whole cell's. A figure that each channel has is that of the channel "
    "with least margin on its target, at each corner and on each die."
)
_SERVO = "A servo holds the output, or the difference of two, at its level for DC alone."
_ROLES = {
    "inp": "Input, non-inverting",
    "inn": "Input, inverting",
    "out": "Output",
    "outp": "Output, positive",
    "outn": "Output, negative",
    "vdd": "Supply",
    "vss": "Ground",
    "vref": "Reference voltage; draws no current",
    "ibias": "Reference current",
}


def subtitle(results: Results) -> str:
    if results.datasheet:
        return f"SKY130 · CACE datasheet {results.datasheet.file}"
    if not (spec := results.spec):
        return "SKY130 layout check"
    parts = [spec.cell.replace("ota", "OTA")]
    if spec.channels > 1:
        parts[0] += f" of {spec.channels} {'multiplexed ' * spec.multiplexer}channels"
    for stage in spec.parts:
        parts += [f"{stage.ota} OTA"] if stage.ota else []
        parts += [f"{stage.pseudo_resistor} pseudo-resistor"] if stage.pseudo_resistor else []
    if spec.traits.amplifies and spec.output:
        parts.append(f"{spec.output} output")
    return "SKY130 " + " · ".join(parts).replace("_", " ")


def _figures(results: Results, setting: str, title: str, note: str) -> Table:
    """Those with a target come first."""
    metrics = results.settings[setting].metrics if setting else results.metrics
    ranked = sorted(metrics.items(), key=lambda item: item[1].passed is None)
    rows: list[list[Cell]] = [
        [
            row.label,
            tested_at(results, row.name),
            row.target,
            BLANK if results.schematic_only else quantity(row.metric.schematic, row.metric.unit),
            row.value,
            row.worst,
            quantity(row.metric.published, row.metric.unit),
            row.result,
            row.basis,
        ]
        for row in figure_rows(results, ranked, setting)
    ]
    views = ("", "Schematic") if results.schematic_only else ("Schematic", "Post-layout")
    header = ("Figure", "Tested at", "Target", *views, "Worst corner", "Published", "Result")
    return Table((*header, "Basis"), rows, title, note)


def figures_section(results: Results) -> Section:
    if results.datasheet:
        return parameters_section(results, results.datasheet)
    source = results.spec.published.source if results.spec else ""
    note = f"Published figures: {source.rstrip('.')}. They are never judged. " if source else ""
    if any(map(of_mismatch, results.metrics)) and not results.monte_carlo:
        note += _NO_MISMATCH
    elif results.monte_carlo:
        note += "A row that names no dies is of matched devices. Monte Carlo has its spread."
    if results.spec and results.spec.channels > 1:
        note += f" {_OF_CHANNELS}"
    tables = [_figures(results, "", "", note.strip())]
    for name, setting in results.settings.items():
        changed = [
            f"{port} = {_drive(bias)}"
            for port, bias in setting.bias.items()
            if bias != results.bias.get(port)
        ]
        pins = f"Pins that differ from the nominal: {', '.join(changed) or 'none'}."
        tables.append(_figures(results, name, f"Setting {name}", pins))
    notes = unmeasured_notes((metric_label(name), each) for name, each in results.all_metrics())
    return Section("Figures", tables, notes=notes)


def pins_section(results: Results) -> Section:
    return Section("Pins and biasing", [_pins(results), _conditions(results)])


def _drive(bias: PinBias | None) -> str:
    if bias is None:
        return BLANK
    if bias.current is None:
        return quantity(bias.voltage, "V")
    return f"{quantity(abs(bias.current), 'A')} {'in' if bias.current >= 0 else 'out'}"


def _pins(results: Results) -> Table:
    places = {pin.name: pin for pin in results.layout.pins} if results.layout else {}
    levels = results.explanations.pin_levels if results.explanations else {}
    logic = results.bench.logic_ports if results.bench else ()
    rows = []
    for port in results.ports:
        role = results.bench.role(port) if results.bench else port
        other = "Digital control" if role in logic else "Tuning" if port in results.bias else ""
        if results.spec and results.spec.circuit:
            other = "Tied to a rail" if role in logic else "Bias" if port in results.bias else ""
        drives = (
            bias.get(port) for bias in (results.bias, *(s.bias for s in results.settings.values()))
        )
        layer = place = BLANK
        if pin := places.get(port):
            left, bottom, right, top = pin.box
            layer, place = pin.layer, f"{(left + right) / 2:.2f}, {(bottom + top) / 2:.2f}"
        rest = quantity(levels.get(port, levels.get(role)), "V")
        rows.append([port, _ROLES.get(role, other), *map(_drive, drives), rest, layer, place])
    header = ("Pin", "Role", "Bias", *results.settings, "Rests at", "Layer", "Centre, µm")
    held = levels and results.bench and results.bench.traits.open_loop
    return Table(header, rows, note=_SERVO if held else "")


def electrode_text(electrode: Electrode) -> str:
    series, across = (quantity(r, "Ohm") for r in (electrode.series, electrode.resistance))
    return f"{series}, then {across} in parallel with {quantity(electrode.capacitance, 'F')}"


def _conditions(results: Results) -> Table:
    if not (spec := results.spec):
        return Table((), [])
    rows = [("Nominal corner", f"tt, {quantity(spec.supply, 'V')}, {spec.temperature:g} °C")]
    if results.load:
        rows.append(("Load on each output", quantity(results.load, "F")))
    if spec.load_resistance:
        rows.append(("Load resistance", quantity(spec.load_resistance, "Ohm")))
    if electrode := spec.electrode:
        rows.append(("Electrode on each input", electrode_text(electrode)))
    if results.bench and results.bench.traits.open_loop:
        rows.append(("Common mode of the inputs", quantity(results.bench.common_mode, "V")))
    conditions = used_conditions(results) if results.bench else spec.measure
    for name, value in asdict(conditions).items():
        if value is not None and name in CONDITIONS:
            values = value if isinstance(value, tuple) else (value,)
            texts = [quantity(each, CONDITIONS[name].unit) for each in values]
            joint = " to " if name.endswith("band") else " and "
            label = name.replace("_", " ").capitalize().replace("Thd", "THD").replace("Im3", "IM3")
            rows.append((label, f"{joint.join(texts)} {CONDITIONS[name].qualifier}".strip()))
    if corners := None if results.is_draft else spec.grid:
        supplies = ", ".join(f"{spec.supply * scale:.4g}" for scale in corners.supply_scale)
        temperatures = ", ".join(f"{each:g}" for each in corners.temperature)
        axes = f"{', '.join(corners.process)}; {supplies} V; {temperatures} °C"
        rows.append(
            ("Corners", axes + "; resistors and capacitors high and low" * corners.passives)
        )
    return Table(("Condition", "Value"), rows, "Test conditions")


def layout_size(results: Results) -> str:
    if not results.layout:
        return ""
    left, bottom, right, top = results.layout.box
    size = f"{right - left:.2f} × {top - bottom:.2f} µm"
    if results.layout.fill is None:
        return size
    return f"{size}; gates and MiM plates cover {percent(results.layout.fill)}"


def versions_section(results: Results) -> Section:
    rows = [*results.versions.items()]
    rows += [(tool.tool, tool.version) for tool in results.signoff or () if tool.version]
    return Section("Versions", [Table(("Tool or model", "Version"), rows)])
