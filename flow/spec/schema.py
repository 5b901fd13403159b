"""The spec's JSON Schema, made from the declarations that the reader checks against."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from cells import catalog
from cells.electrode import ELECTRODES
from cells.variables import Choice, Declaration
from flow.spec import keys
from flow.spec.kinds import KINDS
from flow.spec.metrics import METRICS
from flow.spec.model import Cell, fullest_kind
from flow.spec.quantity import format_quantity
from flow.spec.topology import OUTPUTS
from flow.spec.trim import TUNING_PINS
from flow.spec.user_keys import TIES
from pdk_sky130.corners import PROCESSES

Schema = dict[str, Any]

_NAME = {"type": "string", "pattern": f"^{keys.NAME_PATTERN}$", "maxLength": keys.MAX_NAME}
_FLAG = {"type": "boolean"}
_QUANTITY = {"$ref": "#/definitions/quantity"}
_DRIVE = {"type": "string", "examples": ["5uA", "0.9V", *TIES]}


def schema_text() -> str:
    return json.dumps(_schema(), indent=1) + "\n"


def _schema() -> Schema:
    target = _mapping({"min": _QUANTITY, "max": _QUANTITY, "typical": _FLAG})
    target["anyOf"] = [{"required": ["min"]}, {"required": ["max"]}]
    targets = {
        name: _ref("target", ", ".join(filter(None, (metric.label, metric.unit))))
        for name, metric in METRICS.items()
        if metric.judged
    }
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "microvolt spec",
        **_mapping(
            {name: {"description": keys.KEYS[name].doc, **each} for name, each in _keys().items()}
        ),
        "required": ["cell"],
        "allOf": [*map(_cell_rules, keys.CELLS), _netlist_rules(), *_needs_rules()],
        "definitions": {
            "quantity": {
                "type": ["number", "string"],
                "pattern": r"^(±|\+/?-|[-+−])?\.?[0-9][^,]*$",
            },
            "target": target,
            "targets": _mapping(targets),
            "any_targets": _mapping(targets) | {"additionalProperties": target},
            "fixed": _mapping(_variables()),
        },
    }


def _keys() -> dict[str, Schema]:
    fixed = _ref("fixed", keys.KEYS["fixed"].doc)
    parts: dict[str, Schema] = {
        "ota": {"enum": list(catalog.OTAS)},
        "pseudo_resistor": {"enum": list(catalog.PSEUDO_RESISTORS)},
        "fixed": fixed,
    }
    conditions = {
        name: _list(_quantity(limits), 2, 2) if name in keys.BANDS else _quantity(limits)
        for name, limits in keys.CONDITIONS.items()
    }
    most = keys.MAX_CORNER_VALUES
    corners = {
        "process": _one_or_more({"enum": list(PROCESSES)}, len(PROCESSES)),
        "supply": _one_or_more(_QUANTITY, most),
        "temperature": _one_or_more(_quantity(keys.QUANTITIES["temperature"]), most),
        "passives": _FLAG,
    }
    electrode = _mapping({name: _quantity(limits) for name, limits in keys.ELECTRODE.items()})
    ends = _mapping({"min": _QUANTITY, "max": _QUANTITY})
    units = {"type": "integer", "minimum": 1, "maximum": keys.MAX_UNITS}
    return {
        "name": {"type": "string", "pattern": f"^{keys.CELL_NAME_PATTERN}$"},
        "cell": {"enum": list(keys.CELLS)},
        "netlist": {"type": "string"},
        "layout": {"type": "string"},
        "pins": {"type": "object", "additionalProperties": {"type": ["string", "integer"]}},
        "drive": {"type": "object", "additionalProperties": _DRIVE},
        "testbenches": _one_or_more({"type": "string"}, keys.MAX_TESTBENCHES),
        "variables": {
            "type": "object",
            "additionalProperties": ends | {"required": ["min", "max"]},
        },
        **parts,
        "output": {"enum": list(OUTPUTS)},
        "stages": _list(_mapping(parts), keys.STAGES, keys.STAGES),
        **{name: _quantity(limits) for name, limits in keys.NETLIST_QUANTITIES.items()},
        "electrode": {"anyOf": [{"enum": list(ELECTRODES)}, electrode]},
        "bias": {"enum": list(keys.BIAS_SOURCES)},
        **dict.fromkeys(keys.FLAGS, _FLAG),
        "channels": {"type": "integer", "minimum": 1, "maximum": keys.MAX_CHANNELS},
        "capacitors": _named(units, keys.MAX_CAPACITORS),
        "bits": {"type": "integer", "minimum": keys.BITS.low, "maximum": keys.BITS.high},
        "sized": _mapping({name: {"type": "object"} for name in ("values", "counts", "floorplan")}),
        "measure": _mapping(conditions),
        "corners": _mapping(corners),
        "trim": _one_or_more({"enum": list(TUNING_PINS)}, len(TUNING_PINS)),
        "targets": _ref("any_targets", keys.KEYS["targets"].doc),
        "settings": _named({"$ref": "#/definitions/targets"}, keys.MAX_SETTINGS),
        "published": _mapping({"source": {"type": "string"}, **dict.fromkeys(METRICS, _QUANTITY)}),
    }


def _cell_rules(cell: Cell) -> Schema:
    metrics = KINDS[fullest_kind(cell)].metrics
    required = [name for name, key in keys.KEYS.items() if cell in key.required]
    always = [name for name in required if name not in keys.NOT_NEEDED_WITH_A_NETLIST]
    return {
        "if": {"properties": {"cell": {"const": cell}}, "required": ["cell"]},
        "then": {
            "allOf": [
                _any_key(name, *keys.STAND_INS.get(name, ()), *["netlist"] * (name not in always))
                for name in required
            ],
            **_only(name for name, key in keys.KEYS.items() if cell in key.cells),
            "if": {"required": ["testbenches"]},
            "else": {"properties": {"targets": _only(k for k in metrics if metrics[k].judged)}},
        },
    }


def _any_key(*names: str) -> Schema:
    return {"anyOf": [{"required": [name]} for name in names]}


def _needs_rules() -> Iterator[Schema]:
    yield {"not": {"required": ["bits", "capacitors"]}}
    for key in dict.fromkeys(keys.NEEDS.values()):
        names = [name for name, needed in keys.NEEDS.items() if needed == key]
        flags = {name: {"const": False} for name in names if name in keys.FLAGS}
        targets = {"not": _any_key(*(name for name in names if name in METRICS))}
        yield {
            "if": _any_key(key, "testbenches"),
            "else": {"properties": {"targets": targets, **flags}},
        }


def _netlist_rules() -> Schema:
    return {
        "if": {"required": ["netlist"]},
        "then": _only(name for name in keys.KEYS if name not in keys.OF_A_TOPOLOGY),
        "else": {
            **_only(name for name in keys.KEYS if name not in keys.OF_A_NETLIST),
            "properties": {"name": _NAME, "supply": _quantity(keys.QUANTITIES["supply"])},
        },
    }


def _variables() -> dict[str, Schema]:
    """Of every topology. Their limits differ, and are the reader's to check."""
    found: dict[str, list[Declaration]] = {}
    forms = [("amplifier", ota, r) for ota in catalog.OTAS for r in catalog.PSEUDO_RESISTORS]
    forms += [("ota", ota, "") for ota in catalog.OTAS]
    forms += [("pseudo_resistor", "", resistor) for resistor in catalog.PSEUDO_RESISTORS]
    for cell, ota, resistor in forms:
        for name, variable in catalog.variables(cell, ota or None, resistor or None).items():
            found.setdefault(name, []).append(variable)
    schemas = {}
    for name, variables in sorted(found.items()):
        options = {o for each in variables if isinstance(each, Choice) for o in each.options}
        doc = variables[0].doc
        schemas[name] = (
            {"description": doc, "enum": sorted(options)} if options else _ref("quantity", doc)
        )
    return schemas


def _ref(name: str, description: str) -> Schema:
    return {"description": description, "allOf": [{"$ref": f"#/definitions/{name}"}]}


def _quantity(limits: keys.Range) -> Schema:
    low, high = (format_quantity(value, limits.unit) for value in (limits.low, limits.high))
    bounds = {"minimum": limits.low, "maximum": limits.high}
    return {"title": f"{low} to {high}", "allOf": [_QUANTITY], **bounds}


def _mapping(properties: Mapping[str, Schema]) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _named(value: Schema, most: int) -> Schema:
    return {
        "type": "object",
        "propertyNames": _NAME,
        "additionalProperties": value,
        "maxProperties": most,
    }


def _only(names: Iterable[str]) -> Schema:
    return {"propertyNames": {"enum": list(names)}}


def _list(item: Schema, least: int, most: int) -> Schema:
    return {"type": "array", "items": item, "minItems": least, "maxItems": most}


def _one_or_more(item: Schema, most: int) -> Schema:
    return {"anyOf": [item, _list(item, 1, most)]}
