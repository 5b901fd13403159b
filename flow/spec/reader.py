"""Turns a spec's YAML into a checked Spec."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cells.capacitor_array import binary_units
from cells.electrode import ELECTRODES, Electrode
from cells.netlist import DUMMY
from flow.spec import keys, user_keys
from flow.spec.bench import Conditions, Corner
from flow.spec.model import Corners, Spec
from flow.spec.nodes import Node, name_problem, parse_yaml
from flow.spec.sized import read_sized
from flow.spec.targets import read_published, read_settings, read_targets, with_deck_targets
from flow.spec.topology import read_output, read_stage, read_stages
from flow.spec.trim import read_trim
from pdk_sky130.corners import PROCESSES


def read_spec(text: str, file: str) -> Spec:
    root = parse_yaml(text, file)
    entries = root.entries("`microvolt new implant_amp` shows.", keys.KEYS)
    spec = _circuit(root, entries)
    roles = user_keys.roles(spec.cell, spec.capacitors)
    spec = replace(spec, circuit=user_keys.read_circuit(entries, roles))
    if "electrode" in entries:
        spec = replace(spec, electrode=_electrode(entries["electrode"]))
    if "measure" in entries:
        spec = replace(spec, measure=_conditions(entries["measure"]))
    if "corners" in entries:
        spec = replace(spec, corners=_corners(entries["corners"], spec))
    if "targets" in entries:
        needed = spec.cell in keys.KEYS["targets"].required
        spec = replace(spec, targets=read_targets(entries["targets"], spec, needed=needed))
        spec = with_deck_targets(entries["targets"], spec)
    if "settings" in entries:
        spec = replace(spec, settings=read_settings(entries["settings"], spec))
    if "trim" in entries:
        spec = replace(spec, trim=read_trim(entries["trim"], spec))
    if "sized" in entries:
        spec = replace(spec, sized=read_sized(entries["sized"]))
    if "published" in entries:
        spec = replace(spec, published=read_published(entries["published"]))
    return spec


def _circuit(root: Node, entries: dict[str, Node]) -> Spec:
    if "cell" not in entries:
        root.fail(f"cell: is missing. Add one of: {', '.join(keys.CELLS)}.")
    cell = entries["cell"].choice(keys.CELLS)
    user_keys.check_keys(entries)
    own = "netlist" in entries
    for name, key in keys.KEYS.items():
        if name in entries and cell not in key.cells:
            staged = cell == "two_stage_amplifier" and name in ("ota", "pseudo_resistor", "fixed")
            advice = "Give it in each of `stages`." if staged else "Remove it."
            entries[name].fail(f"is for {' or '.join(key.cells)}, not {cell}. {advice}")
    for name, key in keys.KEYS.items():
        spared = own and name in keys.NOT_NEEDED_WITH_A_NETLIST
        spared |= not entries.keys().isdisjoint(keys.STAND_INS.get(name, ()))
        if name not in entries and cell in key.required and not spared:
            other = ", or `bits` for a DAC" * (name == "capacitors")
            entries["cell"].fail(f"{cell} needs the key '{name}' ({key.doc}). Add it{other}.")
    name = entries["name"].text() if "name" in entries else Path(root.file).stem
    if problem := (user_keys.cell_name_problem if own else name_problem)(name):
        (entries.get("name") or replace(root, key="name (from the file's name)")).fail(problem)
    stage = read_stage(cell, entries)
    quantities = keys.NETLIST_QUANTITIES if own else keys.QUANTITIES
    plain: dict[str, Any] = {
        **{k: entries[k].quantity(limits) for k, limits in quantities.items() if k in entries},
        **{k: entries[k].flag() for k in keys.FLAGS if k in entries},
    }
    if "channels" in entries:
        plain["channels"] = round(entries["channels"].quantity(keys.CHANNELS))
    for flag in (k for k in keys.FLAGS if k in keys.NEEDS and plain.get(k)):
        if plain.get("channels", 1) == 1:
            entries[flag].fail("is for two channels or more. Add, say, `channels: 4`.")
    if plain.get("multiplexer") and plain["channels"] > keys.MAX_MULTIPLEXED:
        entries["multiplexer"].fail(
            f"takes at most {keys.MAX_MULTIPLEXED} channels, and there are {plain['channels']}."
        )
    output = Spec.output if own else read_output(entries.get("output"), cell, stage.ota)
    return Spec(
        name=name,
        cell=cell,
        ota=stage.ota,
        pseudo_resistor=stage.pseudo_resistor,
        output=output or ("single" if plain.get("multiplexer") else None),  # it is to save pins
        bias=entries["bias"].choice(keys.BIAS_SOURCES) if "bias" in entries else Spec.bias,
        stages=read_stages(entries.get("stages")) if cell == "two_stage_amplifier" else (),
        fixed=stage.fixed,
        **_array(entries),
        **plain,
    )


def _array(entries: dict[str, Node]) -> dict[str, Any]:
    if "bits" not in entries:
        return {"capacitors": _capacitors(entries["capacitors"])} if "capacitors" in entries else {}
    if "capacitors" in entries:
        entries["bits"].fail("gives the capacitors, and so does `capacitors`. Remove one of them.")
    bits = round(entries["bits"].quantity(keys.BITS))
    return {"bits": bits, "capacitors": binary_units(bits)}


def _capacitors(node: Node) -> dict[str, int]:
    entries = node.entries("{c1: 20, c2: 1}")
    if not 0 < len(entries) <= keys.MAX_CAPACITORS:
        node.fail(f"has {len(entries)} capacitors. Give 1 to {keys.MAX_CAPACITORS}.")
    for name, entry in entries.items():
        if name.lower().startswith(DUMMY):
            entry.fail(f"is kept for the array's own dummies. Try 'c_{name}'.")
    units = {name: round(entry.quantity(keys.UNITS)) for name, entry in entries.items()}
    if sum(units.values()) > keys.MAX_UNITS:
        node.fail(
            f"has {sum(units.values())} units in all, past the limit of {keys.MAX_UNITS}. "
            "Use fewer, larger units."
        )
    return units


def _electrode(node: Node) -> Electrode:
    if not node.is_mapping:
        return ELECTRODES[node.choice(ELECTRODES)]
    example = "{series: 1kOhm, resistance: 51kOhm, capacitance: 47nF}"
    entries = node.entries(example, keys.ELECTRODE)
    electrode = Electrode(**{k: each.quantity(keys.ELECTRODE[k]) for k, each in entries.items()})
    if electrode.capacitance and not electrode.resistance:
        node.fail(f"needs the resistance that lies across its capacitance. Write it like {example}")
    if not electrode.series + electrode.resistance:
        node.fail(f"has no impedance. Remove it, or write it like {example}")
    return electrode


def _conditions(node: Node) -> Conditions:
    values: dict[str, Any] = {}
    for name, entry in node.entries("{noise_band: [1Hz, 10kHz]}", keys.CONDITIONS).items():
        limits = keys.CONDITIONS[name]
        if name not in keys.BANDS:
            values[name] = entry.quantity(limits)
            continue
        pair = tuple(item.quantity(limits) for item in entry.items(2)) if entry.is_list else ()
        if len(pair) != 2 or pair[0] >= pair[1]:
            entry.fail("takes two frequencies, the lower first. Write it like [200Hz, 600Hz].")
        values[name] = pair
    return Conditions(**values)


def _corners(node: Node, spec: Spec) -> Corners | None:
    entries = node.entries(
        "{process: [tt, ss, ff], supply: 5%, temperature: [0, 50]}",
        ("process", "supply", "temperature", "passives"),
    )
    if not entries:
        return None
    found: dict[str, Any] = {"process": (Corner.process,)}
    if "process" in entries:
        items = entries["process"].items(len(PROCESSES))
        found["process"] = tuple(item.choice(PROCESSES) for item in items)
    if "supply" in entries:
        found |= _supplies(entries["supply"], spec)
    if "temperature" in entries:
        items = entries["temperature"].items(keys.MAX_CORNER_VALUES)
        found["temperature"] = tuple(
            item.quantity(keys.QUANTITIES["temperature"]) for item in items
        )
    # An internal bias comes from a resistor, so it moves with that corner.
    passives = entries["passives"].flag() if "passives" in entries else spec.bias == "internal"
    corners = Corners(passives=passives, **found)
    check_supply(entries.get("supply", node), replace(spec, corners=corners))
    return corners


def _supplies(node: Node, spec: Spec) -> dict[str, tuple[float, ...]]:
    if node.is_list:
        limits = replace(keys.QUANTITIES["supply"], high=spec.max_supply)
        return {
            "supply": tuple(item.quantity(limits) for item in node.items(keys.MAX_CORNER_VALUES))
        }
    if not node.text().endswith(("%", "percent")):
        node.fail(f"'{node.text()}' is ambiguous. Write a spread like 5%, or a list of voltages.")
    spread = node.quantity(keys.SUPPLY_SPREAD) / 100
    return {"supply_scale": tuple(sorted({round(1 + sign * spread, 9) for sign in (-1, 0, 1)}))}


def check_supply(node: Node, spec: Spec) -> None:
    highest = spec.supply * max(spec.corners.about(spec).supply_scale if spec.corners else (1,))
    if highest > spec.max_supply + 1e-6:
        node.fail(
            f"the corners reach {highest:.4g} V, past the {spec.max_supply:g} V that the devices "
            "stand. Lower the supply or its spread, or list the corners' voltages."
        )
