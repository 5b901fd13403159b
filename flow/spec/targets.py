"""The parts of a spec that state figures: targets, settings and what a paper published."""

import math
from dataclasses import asdict, replace

from flow.spec import keys
from flow.spec.kinds import KINDS
from flow.spec.metrics import FORMER_NAMES, METRICS
from flow.spec.model import Published, Spec, Target, both, fullest_kind
from flow.spec.nodes import Node
from flow.spec.quantity import format_quantity, unit_of

_WITHOUT = {
    "bits": "is a figure of a DAC. Give `bits` in place of `capacitors`.",
    "channels": "is a figure of two channels or more. Add, say, `channels: 4`.",
    "multiplexer": "is a figure of a multiplexer. Add `multiplexer: true` beside `channels`.",
}


def _of_decks(node: Node, spec: Spec) -> dict[str, Node]:
    """Beside testbenches, a name that is no figure of the cell's kind is one of their results."""
    if not (spec.circuit and spec.circuit.testbenches):
        return {}
    ours = spec.traits.metrics
    entries = node.entries("gain: {min: 40dB}", any_name=True)
    return {
        name: each for name, each in entries.items() if FORMER_NAMES.get(name, name) not in ours
    }


def with_deck_targets(node: Node, spec: Spec) -> Spec:
    targets, units = {}, {}
    for name, entry in _of_decks(node, spec).items():
        limits = entry.entries("{max: 1us}", ("min", "max", "typical")) if entry.is_mapping else {}
        typed = (unit_of(each.text()) for key, each in limits.items() if key != "typical")
        unit = next(filter(None, typed), "")
        # A bare prefix, as in 20n, is read as it would be before any unit.
        target = _target(entry, keys.Range(unit or "V", -math.inf, math.inf))
        if target.min is not None and target.max is not None and target.min > target.max:
            entry.fail("its min is above its max. Swap them, or check their prefixes.")
        targets[name.lower()], units[name.lower()] = target, unit
    return replace(spec, deck_targets=targets, deck_units=units)


def read_targets(node: Node, spec: Spec, *, needed: bool) -> dict[str, Target]:
    theirs = _of_decks(node, spec)
    entries = node.entries("gain: {min: 40dB}", (*METRICS, *FORMER_NAMES, *theirs))
    if needed and not entries:
        node.fail("has no target. Add one below it, indented, like power: {max: 3uW}")
    targets: dict[str, Target] = {}
    usable = [name for name, each in spec.traits.metrics.items() if each.judged]
    for written, entry in (each for each in entries.items() if each[0] not in theirs):
        name = FORMER_NAMES.get(written, written)
        if name not in spec.traits.metrics:
            if name in KINDS[fullest_kind(spec.cell)].metrics:
                entry.fail(_WITHOUT[keys.NEEDS[name]])
            entry.fail(f"does not apply to the cell {spec.cell}. Choose from: {', '.join(usable)}.")
        if name not in usable:
            entry.fail(f"is shown, and takes no target. Give one to {name.removeprefix('model_')}.")
        target = _target(entry, keys.TARGETS[name])
        targets[name] = Target(**both(asdict(targets.get(name, target)), asdict(target)))
        # Under its former name noise needed no band, which is safe if a target holds the cutoff.
        held = written != name and ("high_cutoff" in entries or not spec.traits.band_pass)
        check_target(entry, name, targets[name], spec, tested=held)
    return targets


def _target(node: Node, limits: keys.Range) -> Target:
    value = node.value.value if isinstance(node.value.value, str) and node.value.value else "..."
    example = f"{{min: {value}}} or {{max: {value}}}."
    entries = node.entries(example, ("min", "max", "typical"))
    low, high = (entries[k].quantity(limits) if k in entries else None for k in ("min", "max"))
    if low is None and high is None:
        node.fail(f"has neither a min nor a max. Write it like {example}")
    return Target(min=low, max=high, typical="typical" in entries and entries["typical"].flag())


def check_target(
    node: Node, name: str, target: Target, spec: Spec, *, tested: bool = False
) -> None:
    if target.min is not None and target.max is not None and target.min > target.max:
        low, high = (format_quantity(v, METRICS[name].unit) for v in (target.min, target.max))
        node.fail(f"its min, {low}, is above its max, {high}. Swap them, or check their prefixes.")
    if name == "yield" and (target.max is not None or target.typical):
        node.fail("takes a min and nothing else. Write it like {min: 95%}.")
    conditions = () if tested else keys.NEEDED_CONDITIONS.get(name, {}).items()
    if missing := [f"{k}: {v}" for k, v in conditions if getattr(spec.measure, k) is None]:
        node.fail(f"needs its test conditions. Add to `measure`, say, {', '.join(missing)}.")


def read_settings(node: Node, spec: Spec) -> dict[str, dict[str, Target]]:
    entries = node.entries("low_gain: {gain: {min: 30dB, max: 31dB}}")
    if len(entries) > keys.MAX_SETTINGS:
        node.fail(f"has {len(entries)} settings. Give at most {keys.MAX_SETTINGS}.")
    settings = {name: read_targets(entry, spec, needed=True) for name, entry in entries.items()}
    for name in (name for name, targets in settings.items() if "yield" in targets):
        entries[name].fail("cannot have a yield of its own. The one in `targets` covers it.")
    return settings


def read_published(node: Node) -> Published:
    entries = node.entries("{source: A paper, gain: 40dB}", ("source", *METRICS, *FORMER_NAMES))
    entries = {FORMER_NAMES.get(name, name): entry for name, entry in entries.items()}
    source = entries.pop("source", None)
    return Published(
        source=source.text() if source else "",
        values={name: entry.quantity(keys.TARGETS[name]) for name, entry in entries.items()},
    )
