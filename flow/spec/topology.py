"""The parts of a spec that name topologies and their design variables."""

from dataclasses import replace
from itertools import product

from cells import catalog
from cells.variables import Choice, Declaration, Variable
from flow.spec.keys import KEYS, STAGES, Range
from flow.spec.model import Cell, Output, Spec, Stage
from flow.spec.nodes import Node
from flow.spec.quantity import format_quantity
from flow.spec.trim import check_tunable

OUTPUTS: tuple[Output, Output] = ("single", "differential")
STAGE_OUTPUTS = OUTPUTS[::-1]


def read_stage(cell: Cell, entries: dict[str, Node]) -> Stage:
    """What a cell, or one stage of it, is made of, as far as the spec says."""
    ota, resistor = (
        entries[key].choice(options) if key in entries else None
        for key, options in (("ota", catalog.OTAS), ("pseudo_resistor", catalog.PSEUDO_RESISTORS))
    )
    stage = Stage(ota=ota, pseudo_resistor=resistor)
    if "fixed" not in entries:
        return stage
    variables = _variables(cell, stage)
    nodes = entries["fixed"].entries("{feedback_capacitor: 100fF}", variables)
    stage = replace(
        stage, fixed={k: read_variable(node, variables[k]) for k, node in nodes.items()}
    )
    if not forms(cell, stage):
        entries["fixed"].fail("no one topology takes all of these. Name the topology.")
    return stage


def _named_forms(cell: Cell, stage: Stage) -> list[Stage]:
    def options(key: str, names: list[str]) -> list[str | None]:
        given: str | None = getattr(stage, key)
        return [*names] if cell in KEYS[key].cells and not given else [given]

    otas = options("ota", [*catalog.OTAS])
    resistors = options("pseudo_resistor", [*catalog.PSEUDO_RESISTORS])
    return [replace(stage, ota=a, pseudo_resistor=b) for a, b in product(otas, resistors)]


def forms(cell: Cell, stage: Stage, output: Output | None = None) -> list[Stage]:
    """The stage with each topology that it leaves open, and that takes what it fixes."""
    named = _named_forms(cell, stage)
    return [each for each in named if each == stage or _takes(cell, each, output)]


def _takes(cell: Cell, stage: Stage, output: Output | None) -> bool:
    variables = catalog.variables(cell, stage.ota, stage.pseudo_resistor)
    if output and stage.ota and output not in catalog.OTAS[stage.ota].outputs:
        return False
    return all(k in variables and variables[k].allows(value) for k, value in stage.fixed.items())


def _variables(cell: Cell, stage: Stage) -> dict[str, Declaration]:
    """Where the topology is open, those of any, each with all the values that any allows."""
    found: dict[str, Declaration] = {}
    for form in _named_forms(cell, stage):
        for name, each in catalog.variables(cell, form.ota, form.pseudo_resistor).items():
            known = found.setdefault(name, each)
            if isinstance(known, Choice) and isinstance(each, Choice):
                options = tuple(dict.fromkeys(known.options + each.options))
                found[name] = replace(known, options=options)
            elif isinstance(known, Variable) and isinstance(each, Variable):
                low, high = min(known.low, each.low), max(known.high, each.high)
                found[name] = replace(known, low=low, high=high)
    return found


def usual_output(ota: str | None) -> Output:
    return next(form for form in OUTPUTS if not ota or form in catalog.OTAS[ota].outputs)


def read_output(node: Node | None, cell: Cell, ota: str | None) -> Output | None:
    chosen = not ota and cell in KEYS["ota"].cells
    if node is None:
        return None if chosen else usual_output(ota)
    output = node.choice(OUTPUTS)
    if ota:
        _require_output(node, ota, output)
    elif output != "single" and not chosen:
        node.fail("a two_stage_amplifier has one output. Write single.")
    return output


def _require_output(node: Node, ota: str, output: Output) -> None:
    if output not in catalog.OTAS[ota].outputs:
        able = ", ".join(name for name, each in catalog.OTAS.items() if output in each.outputs)
        node.fail(f"{ota} has no {output} output. These OTAs have: {able}.")


def with_topology(spec: Spec, node: Node) -> Spec:
    """With the OTA or the pseudo-resistor that the node names, by its key."""
    if node.key == "pseudo_resistor":
        spec = replace(spec, pseudo_resistor=node.choice(catalog.PSEUDO_RESISTORS))
    else:
        ota = node.choice(catalog.OTAS)
        kept = spec.output in catalog.OTAS[ota].outputs
        spec = replace(spec, ota=ota, output=spec.output if kept else usual_output(ota))
    if not any(_takes(spec.cell, each, None) for each in forms(spec.cell, spec.parts[0])):
        node.fail(f"{node.text()} does not take all that is under `fixed`. Remove those values.")
    for figure in spec.trim:
        check_tunable(node, figure, spec)
    return spec


def read_variable(node: Node, variable: Declaration) -> float | str:
    if isinstance(variable, Choice):
        return node.choice(variable.options)
    return node.quantity(
        Range(variable.unit, variable.low, variable.high, integer=variable.integer)
    )


def spec_variables(spec: Spec) -> dict[str, Declaration]:
    """What the spec can fix, by whole key: `fixed.NAME`, or `stages.1.fixed.NAME`."""
    if spec.circuit:
        return {}
    if spec.cell in KEYS["fixed"].cells:
        return {f"fixed.{k}": each for k, each in _variables(spec.cell, spec.parts[0]).items()}
    return {
        f"stages.{number}.fixed.{name}": variable
        for number, stage in enumerate(spec.stages, 1)
        for name, variable in _variables("amplifier", stage).items()
    }


def allowed_values(variable: Declaration) -> str:
    if isinstance(variable, Choice):
        return ", ".join(variable.options)
    return " to ".join(format_quantity(v, variable.unit) for v in (variable.low, variable.high))


def read_stages(node: Node | None) -> tuple[Stage, ...]:
    if node is None:
        return (Stage(),) * STAGES
    example = "{ota: folded_cascode, pseudo_resistor: tunable}"
    if not node.is_list or len(node.value.value) != STAGES:
        node.fail(f"takes a list of {STAGES} stages. Write each like - {example}")
    stages = []
    for item, output in zip(node.items(STAGES), STAGE_OUTPUTS, strict=True):
        entries = item.entries(example, ("ota", "pseudo_resistor", "fixed"))
        stages.append(stage := read_stage("amplifier", entries))
        if stage.ota:
            _require_output(entries["ota"], stage.ota, output)
    return tuple(stages)
