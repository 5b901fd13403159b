"""A spec with one value changed, as a sweep needs it."""

from dataclasses import replace
from typing import Any

from flow.errors import InputError
from flow.spec import keys
from flow.spec.metrics import METRICS
from flow.spec.model import Spec, Target

_TOPOLOGIES = ("ota", "pseudo_resistor")


def _keys(spec: Spec) -> list[str]:
    from flow.spec.topology import spec_variables

    metrics = [name for name, each in spec.traits.metrics.items() if each.judged]
    return [
        *(() if spec.circuit else (k for k in _TOPOLOGIES if spec.cell in keys.KEYS[k].cells)),
        *spec_variables(spec),
        *(f"targets.{name}.{limit}" for name in metrics for limit in ("min", "max")),
        *(name for name in keys.QUANTITIES if spec.cell in keys.KEYS[name].cells),
    ]


def full_key(spec: Spec, key: str) -> str:
    """The whole path that a short key stands for, such as `targets.power.max` for `power`."""
    from flow.spec.nodes import suggest

    known = _keys(spec)
    if key in known:
        return key
    matches = [each for each in known if f".{key}." in f".{each}."]
    if target := spec.targets.get(key.removeprefix("targets.")):
        matches = [each for each in matches if getattr(target, each[-3:], 0) is not None]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"{key}: is ambiguous. Choose from: {', '.join(matches)}.")
    names = dict.fromkeys(each.removeprefix("targets.").removeprefix("fixed.") for each in known)
    raise InputError(f"{key}: is no variable or target of {spec.name}. {suggest(key, names)}")


def vary(spec: Spec, key: str, text: str) -> Spec:
    """Set `key` to a value typed as in a spec, such as `3uW`, with the reader's checks."""
    from flow.spec.nodes import typed_value
    from flow.spec.reader import check_supply
    from flow.spec.targets import check_target
    from flow.spec.topology import read_variable, spec_variables, with_topology

    key = full_key(spec, key)
    node = typed_value(key, text)
    change: dict[str, Any]
    match key.split("."):
        case ["targets", name, limit]:
            change = {limit: node.quantity(keys.TARGETS[name])}
            target = replace(spec.targets.get(name, Target()), **change)
            check_target(node, name, target, spec)
            change = {"targets": {**spec.targets, name: target}}
        case ["ota" | "pseudo_resistor"]:
            return with_topology(spec, node)
        case ["fixed", name]:
            change = {"fixed": {**spec.fixed, name: read_variable(node, spec_variables(spec)[key])}}
        case ["stages", number, "fixed", name]:
            stages, index = list(spec.stages), int(number) - 1
            value = read_variable(node, spec_variables(spec)[key])
            stages[index] = replace(stages[index], fixed={**stages[index].fixed, name: value})
            change = {"stages": tuple(stages)}
        case _:
            change = {key: node.quantity(keys.QUANTITIES[key])}
    varied = replace(spec, **change)
    check_supply(node, varied)
    return varied


def value_at(spec: Spec, key: str) -> tuple[float | str, str]:
    """What `vary` has set at a whole key, and its unit."""
    from flow.spec.topology import spec_variables

    unit = getattr(spec_variables(spec).get(key), "unit", "")
    match key.split("."):
        case ["targets", name, limit]:
            return getattr(spec.targets[name], limit), METRICS[name].unit
        case ["ota" | "pseudo_resistor"]:
            return getattr(spec, key), ""
        case ["fixed", name]:
            return spec.fixed[name], unit
        case ["stages", number, "fixed", name]:
            return spec.stages[int(number) - 1].fixed[name], unit
    return getattr(spec, key), keys.QUANTITIES[key].unit
