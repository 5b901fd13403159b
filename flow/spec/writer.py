"""A spec for one of our topologies as YAML, which reads back with the very same numbers."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import yaml

from cells import catalog
from cells.variables import Variable
from flow.spec import keys
from flow.spec.model import Cell, Corners, Spec, Stage, Target
from flow.spec.quantity import exact_quantity

_PLAIN_KEYS = ("output", "bias", *keys.FLAGS, "channels", "capacitors", "bits")


def spec_text(spec: Spec) -> str:
    """Keys that hold their default are left out."""
    usual = Spec(name=spec.name, cell=spec.cell)
    given = {key for key in keys.KEYS if getattr(spec, key, None) != getattr(usual, key, None)}
    given -= {"capacitors"} if spec.bits else set()
    given -= set() if spec.output else {"output"}
    data: dict[str, Any] = {
        **{key: getattr(spec, key) for key in _PLAIN_KEYS},
        **_in_units({key: getattr(spec, key) for key in keys.QUANTITIES}, keys.QUANTITIES),
        **_stage(spec.cell, spec.parts[0] if not spec.stages else Stage()),
        "stages": [_stage("amplifier", stage) for stage in spec.stages],
        "electrode": spec.electrode and _in_units(asdict(spec.electrode), keys.ELECTRODE),
        "measure": _in_units(asdict(spec.measure), keys.CONDITIONS),
        "corners": spec.corners and _corners(spec.corners.about(spec), spec.supply),
        "trim": list(spec.trim),
        "targets": _targets(spec.targets, spec),
        "settings": {name: _targets(each, spec) for name, each in spec.settings.items()},
        "published": _stated({"source": spec.published.source})
        | _in_units(spec.published.values, keys.TARGETS),
        "sized": spec.sized and _stated(asdict(spec.sized)),
    }
    last = ("fixed", "sized")
    order = [*(key for key in keys.KEYS if key not in last), *last]
    found = {"name": spec.name, "cell": spec.cell} | {k: data[k] for k in order if k in given}
    return "".join(
        yaml.safe_dump(
            {key: value},
            default_flow_style=None if _is_short(key, value) else False,
            sort_keys=False,
            allow_unicode=True,
            width=100,
        )
        for key, value in found.items()
    )


def _is_short(key: str, value: object) -> bool:
    """Whether its innermost parts go in braces. Variables have a line each, to be edited."""
    return (isinstance(value, Mapping) and key != "fixed") or key == "trim"


def _stated(data: Any) -> Any:
    """Without what is empty, and in the types that YAML has."""
    if isinstance(data, Mapping):
        return {k: _stated(v) for k, v in data.items() if v not in (None, "", (), {})}
    return list(map(_stated, data)) if isinstance(data, tuple) else data


def _written(value: Any, unit: str) -> Any:
    if isinstance(value, tuple):
        return [_written(each, unit) for each in value]
    if isinstance(value, str):
        return value
    return exact_quantity(value, unit) if unit else round(value) if value % 1 == 0 else value


def _in_units(values: Mapping[str, Any], limits: Mapping[str, keys.Range]) -> dict[str, Any]:
    return {k: _written(v, limits[k].unit) for k, v in values.items() if v is not None}


def _stage(cell: Cell, stage: Stage) -> dict[str, Any]:
    declared = catalog.variables(cell, stage.ota, stage.pseudo_resistor)
    units = {name: each.unit for name, each in declared.items() if isinstance(each, Variable)}
    fixed = {name: _written(value, units.get(name, "")) for name, value in stage.fixed.items()}
    return dict(_stated(asdict(stage) | {"fixed": fixed}))


def _corners(corners: Corners, supply: float) -> dict[str, Any]:
    return {
        "process": list(corners.process),
        "supply": [_written(round(supply * scale, 12), "V") for scale in corners.supply_scale],
        "temperature": _written(corners.temperature, ""),
        "passives": corners.passives,
    }


def _targets(targets: Mapping[str, Target], spec: Spec) -> dict[str, Any]:
    found = {}
    for name, target in targets.items():
        ends = {"min": target.min, "max": target.max}
        limits = _in_units(ends, dict.fromkeys(ends, keys.TARGETS[name]))
        # Only under its former name does noise go without a band.
        key = "physical_noise" if name == "noise" and not spec.measure.noise_band else name
        found[key] = limits | ({"typical": True} if target.typical else {})
    return found
