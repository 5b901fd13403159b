"""Reads a datasheet. What microvolt cannot carry out is refused by its name and line."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from flow.files import read_text
from flow.spec.cace.conditions import (
    MAX_RUNS,
    Condition,
    keys_of,
    number,
    plain_name,
    read_conditions,
)
from flow.spec.cace.plots import PlotRequest, read_plots
from flow.spec.cace.units import in_si, shown_unit
from flow.spec.nodes import Node, parse_yaml, suggest
from flow.spec.user_keys import cell_name_problem

PDK = "sky130A"
NEWEST_FORMAT = 5.2

Tool = Literal["ngspice", "area", "drc", "lvs", "antenna"]
Calculation = Literal["minimum", "maximum", "median", "average"]

_MAX_BYTES = 1_000_000
_TOOLS: dict[str, Tool] = {
    **dict.fromkeys(("ngspice", "Ngspice.Simulation"), "ngspice"),
    **dict.fromkeys(("magic_area", "Magic.Geometry"), "area"),
    **dict.fromkeys(("magic_drc", "klayout_drc", "Magic.DRC", "KLayout.DRC"), "drc"),
    **dict.fromkeys(("netgen_lvs", "klayout_lvs", "Netgen.LVS", "KLayout.LVS"), "lvs"),
    **dict.fromkeys(("magic_antenna_check", "Magic.AntennaCheck"), "antenna"),
}
_RESULTS: dict[Tool, dict[str, str]] = {  # with their units, where the datasheet gives none
    "area": {"area": "µm²", "width": "µm", "height": "µm"},
    "drc": {"drc_errors": ""},
    "lvs": {"lvs_errors": ""},
    "antenna": {"antenna_violations": ""},
}
_ENTRIES: dict[str, tuple[Calculation, str]] = {
    "minimum": ("minimum", "above"),
    "typical": ("median", "exact"),
    "maximum": ("maximum", "below"),
}
_SIDES = {"above": ("min",), "below": ("max",), "exact": ("min", "max")}
_CALCULATIONS: tuple[Calculation, ...] = ("minimum", "maximum", "median", "average")
_PARAMETER_KEYS = ("spec", "tool", "conditions", "unit", "variables", "plot")
_SIMULATION_KEYS = ("template", "format", "suffix", "variables", "collate", "jobs")


@dataclass(frozen=True)
class Figure:
    """A result and its limits. Unless `calculation` is given, every value must be within them."""

    result: str
    unit: str
    size: float  # of that unit, in SI
    line: int
    min: float | None = None
    max: float | None = None
    calculation: Calculation | None = None


@dataclass(frozen=True, kw_only=True)
class Parameter:
    name: str
    tool: Tool
    figures: Mapping[str, Figure]  # by `PARAMETER.RESULT`
    template: Path | None = None
    conditions: Mapping[str, Condition] = field(default_factory=dict)
    suffix: str = ".data"  # of the file that the template writes
    columns: tuple[str | None, ...] = ()  # of that file
    collate: str | None = None  # the condition whose runs a script is given together
    script: Path | None = None
    script_results: tuple[str, ...] = ()
    plots: tuple[PlotRequest, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)  # of results that are only plotted
    place: str = ""  # its file, line and key, for messages


@dataclass(frozen=True, kw_only=True)
class CaceDatasheet:
    path: Path
    name: str
    format: float
    root: Path
    schematic: Path  # xschem's, or else a netlist
    layout: Path | None  # a GDS file, or else Magic's own
    parameters: tuple[Parameter, ...]
    supply_pins: tuple[str, ...]
    notes: tuple[str, ...]  # what is done otherwise than the datasheet says


def is_datasheet(path: Path) -> bool:
    if not path.is_file():
        return False
    root = parse_yaml(read_text(path, limit=_MAX_BYTES), str(path))
    keys = {str(key.value) for key, _ in root.value.value} if root.is_mapping else set()
    return not keys.isdisjoint(("cace_format", "PDK", "default_conditions", "parameters"))


def read_datasheet(path: Path) -> CaceDatasheet:
    root = parse_yaml(read_text(path, limit=_MAX_BYTES), str(path))
    keys = root.mapping("name: my_opamp")
    for old in keys.keys() & {"electrical_parameters", "physical_parameters"}:
        keys[old].fail("is of a format before CACE 2.4, which is not supported. Use `parameters`.")
    name, pdk, paths, listed = (_needed(root, k) for k in ("name", "PDK", "paths", "parameters"))
    if problem := cell_name_problem(name.text()):
        name.fail(problem)
    if pdk.text() != PDK:
        pdk.fail(f"{pdk.text()} is not supported. microvolt knows only {PDK}.")
    version = number(keys["cace_format"]) if "cace_format" in keys else NEWEST_FORMAT
    if not 5 <= version < 6:
        keys["cace_format"].fail(f"{version:g} is not supported. Formats 5.0 to 5.2 are.")
    given = {k: v.text() for k, v in paths.mapping("root: ..").items() if not v.is_empty}
    base = (path.parent / given.get("root", ".")).resolve()
    places = {"templates": "cace/templates", "scripts": "cace/scripts", "netlist": "netlist"}
    folders = {key: base / text for key, text in (places | given).items()}
    notes: list[str] = []
    defaults = read_conditions(keys.get("default_conditions"), {}, notes)
    parameters = tuple(
        _parameter(key, node, defaults, folders, notes)
        for key, node in listed.mapping("gain: {...}").items()
    )
    if not any(each.figures for each in parameters):
        listed.fail("has no parameter with a `spec`, so there is nothing to judge.")
    return CaceDatasheet(
        path=path,
        name=name.text(),
        format=version,
        root=base,
        schematic=_schematic(paths, name.text(), folders),
        layout=_layout(name.text(), folders),
        parameters=parameters,
        supply_pins=tuple(
            k for k, v in _settings(keys.get("pins"), "type").items() if v == "power"
        ),
        notes=tuple(dict.fromkeys(notes)),
    )


def _needed(node: Node, key: str) -> Node:
    return node.mapping(f"{key}: ...").get(key) or node.fail(f"needs `{key}`.")


def _settings(node: Node | None, key: str) -> dict[str, str]:
    """By each entry that gives it, one key of a section that only describes."""
    entries = node.mapping("") if node and node.is_mapping else {}
    found = {name: each.mapping("").get(key) for name, each in entries.items() if each.is_mapping}
    return {name: each.text() for name, each in found.items() if each and not each.is_empty}


def _schematic(node: Node, name: str, folders: Mapping[str, Path]) -> Path:
    places = [folders["schematic"] / f"{name}.sch"] if "schematic" in folders else []
    places.append(folders["netlist"] / "schematic" / f"{name}.spice")
    absent = " nor ".join(map(str, places))
    return next(filter(Path.is_file, places), None) or node.fail(f"there is no {absent}.")


def _layout(name: str, folders: Mapping[str, Path]) -> Path | None:
    kinds = (("layout", ".gds"), ("layout", ".gds.gz"), ("magic", ".mag"))
    places = (folders[key] / f"{name}{end}" for key, end in kinds if key in folders)
    return next(filter(Path.is_file, places), None)


def _parameter(
    name: str,
    node: Node,
    defaults: Mapping[str, Condition],
    folders: Mapping[str, Path],
    notes: list[str],
) -> Parameter:
    keys = keys_of(node, _PARAMETER_KEYS, notes)
    written, settings = _tool(_needed(node, "tool"))
    tool, place = _TOOLS[written], f"{node.file}:{node.line}: {node.key}"
    if tool != "ngspice":
        figures = dict(_figures(name, keys, _RESULTS[tool], notes))
        if own := sorted(settings.mapping("").keys() & {"script", "drc_script_path", "args"}):
            notes.append(f"{name} is microvolt's own check, without {written}'s `{own[0]}`.")
        return Parameter(name=name, tool=tool, figures=figures, place=place)
    if "spiceinit_path" in settings.mapping("{template: ac.sch}"):
        _needed(settings, "spiceinit_path").fail(
            "is not supported. Put its `set` lines in the template's control block."
        )
    given = keys_of(settings, (*_SIMULATION_KEYS, "script", "script_variables"), notes)
    if "format" in given:
        given["format"].choice(("ascii",))
    columns = _names(_needed(settings, "variables"))
    scripted = tuple(filter(None, _names(given.get("script_variables"))))
    conditions = read_conditions(keys.get("conditions"), defaults, notes)
    collate = plain_name(given["collate"].text()) if "collate" in given else None
    if collate and collate not in conditions:
        given["collate"].fail(f"{collate} is not a condition. {suggest(collate, conditions)}")
    results = dict.fromkeys(filter(None, (*columns, *scripted)), "")
    return Parameter(
        name=name,
        tool=tool,
        figures=dict(_figures(name, keys, results, notes)),
        template=_file(_needed(settings, "template"), folders["templates"], (".sch", ".spice")),
        conditions=conditions,
        suffix=given["suffix"].text() if "suffix" in given else Parameter.suffix,
        columns=columns,
        collate=collate,
        script=_file(given["script"], folders["scripts"], (".py",)) if "script" in given else None,
        script_results=scripted,
        plots=tuple(
            read_plots(keys["plot"], (*results, *conditions), notes) if "plot" in keys else ()
        ),
        units=_settings(keys.get("variables"), "unit"),
        place=place,
    )


def _tool(node: Node) -> tuple[str, Node]:
    """Its name and its settings."""
    if node.is_list:
        node.fail("a list of tools is not supported. Give each tool a parameter of its own.")
    named = node.mapping("") if node.is_mapping else {node.text(): node.emptied()}
    if len(named) != 1:
        node.fail("takes one tool. Check the indentation of its settings.")
    ((name, settings),) = named.items()
    if name not in _TOOLS:
        settings.fail(f"the tool {name} is not supported. {suggest(name, _TOOLS)}")
    return name, settings


def _names(node: Node | None) -> tuple[str | None, ...]:
    if node is None or node.is_empty or (node.is_list and not node.value.value):
        return ()
    return tuple(
        None if e.is_empty or e.text() == "null" else e.text() for e in node.items(MAX_RUNS)
    )


def _file(node: Node, folder: Path, kinds: tuple[str, ...]) -> Path:
    path = folder / node.text()
    if path.suffix not in kinds:
        node.fail(f"{path.name} is not supported. Give a {' or '.join(kinds)} file.")
    return path if path.is_file() else node.fail(f"{path} does not exist.")


def _figures(
    parameter: str, keys: Mapping[str, Node], results: Mapping[str, str], notes: list[str]
) -> Iterator[tuple[str, Figure]]:
    specs = keys["spec"].mapping("gain: {minimum: {value: 60}}") if "spec" in keys else {}
    if specs.keys() & _ENTRIES.keys() - results.keys():  # before CACE 2.4.4, there was one result
        specs = {"result" if "result" in results else next(iter(results), "result"): keys["spec"]}
    for result, node in specs.items():
        if result not in results:
            node.fail(f"is not among the tool's results. {suggest(result, results)}")
        entries = keys_of(node, (*_ENTRIES, "unit"), notes)
        units = (each["unit"] for each in (entries, keys) if "unit" in each)
        typed = next((each.text() for each in units if not each.is_empty), results[result])
        unit, size = shown_unit(typed)
        name, plain = f"{parameter}.{result}", Figure(result, unit, size, node.line)
        figures = {name: plain}
        for entry in filter(entries.__contains__, _ENTRIES):
            if not (limit := _limit(entries[entry], entry, notes)):
                continue
            calculation, side, written = limit
            value = float(f"{in_si(written, typed) / size:.12g}")
            bounds: dict[str, Any] = dict.fromkeys(_SIDES[side], value)
            if entry != "typical" and (calculation, side) == _ENTRIES[entry]:
                figures[name] = replace(figures[name], **bounds)
            else:
                figures[f"{name}.{entry}"] = replace(plain, calculation=calculation, **bounds)
        yield from figures.items()


def _limit(node: Node, entry: str, notes: list[str]) -> tuple[Calculation, str, float] | None:
    """What is held to the limit, on which side, and its value. None if it can fail nothing."""
    keys = keys_of(node, ("value", "fail", "calculation", "limit"), notes)
    calculation, side = _ENTRIES[entry]
    if "calculation" in keys:
        calculation = keys["calculation"].choice(_CALCULATIONS)
    if "limit" in keys:
        side = keys["limit"].choice(_SIDES)
    value = _needed(node, "value")
    fails = keys["fail"].flag() if "fail" in keys else entry != "typical"
    return (calculation, side, number(value)) if fails and value.text() != "any" else None
