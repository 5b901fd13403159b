"""The parts of a spec that name topologies and their design variables."""

from cells import catalog
from cells.variables import Choice, Declaration
from flow.spec.keys import DEFAULT_PSEUDO_RESISTOR, KEYS, STAGES, Range
from flow.spec.model import Cell, Output, Spec, Stage
from flow.spec.nodes import Node
from flow.spec.quantity import format_quantity

OUTPUTS: tuple[Output, Output] = ("single", "differential")


def read_stage(cell: Cell, entries: dict[str, Node]) -> tuple[str | None, str | None]:
    """The OTA and the pseudo-resistor that a cell, or one stage of it, is made of."""
    ota = entries["ota"].choice(catalog.OTAS) if "ota" in entries else None
    if "pseudo_resistor" in entries:
        return ota, entries["pseudo_resistor"].choice(catalog.PSEUDO_RESISTORS)
    return ota, DEFAULT_PSEUDO_RESISTOR if cell == "amplifier" else None


def read_output(node: Node | None, ota: str | None) -> Output:
    if node is None:
        return next(form for form in OUTPUTS if not ota or form in catalog.OTAS[ota].outputs)
    output = node.choice(OUTPUTS)
    if ota:
        _require_output(node, ota, output)
    elif output != "single":
        node.fail("a two_stage_amplifier has one output. Write single.")
    return output


def _require_output(node: Node, ota: str, output: Output) -> None:
    if output not in catalog.OTAS[ota].outputs:
        able = ", ".join(name for name, each in catalog.OTAS.items() if output in each.outputs)
        node.fail(f"{ota} has no {output} output. These OTAs have: {able}.")


def read_fixed(
    node: Node | None, cell: Cell, ota: str | None, pseudo_resistor: str | None
) -> dict[str, float | str]:
    if node is None:
        return {}
    variables = catalog.variables(cell, ota, pseudo_resistor)
    entries = node.entries("{feedback_capacitor: 100fF}", variables)
    return {name: read_variable(entry, variables[name]) for name, entry in entries.items()}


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
        variables = catalog.variables(spec.cell, spec.ota, spec.pseudo_resistor)
        return {f"fixed.{name}": variable for name, variable in variables.items()}
    return {
        f"stages.{number}.fixed.{name}": variable
        for number, stage in enumerate(spec.stages, 1)
        for name, variable in catalog.variables(
            "amplifier", stage.ota, stage.pseudo_resistor
        ).items()
    }


def allowed_values(variable: Declaration) -> str:
    if isinstance(variable, Choice):
        return ", ".join(variable.options)
    return " to ".join(format_quantity(v, variable.unit) for v in (variable.low, variable.high))


def read_stages(node: Node) -> tuple[Stage, ...]:
    example = "{ota: folded_cascode, pseudo_resistor: tunable}"
    if not node.is_list or len(node.value.value) != STAGES:
        node.fail(f"takes a list of {STAGES} stages. Write each like - {example}")
    stages = []
    for item, output in zip(node.items(STAGES), reversed(OUTPUTS), strict=True):
        entries = item.entries(example, ("ota", "pseudo_resistor", "fixed"))
        ota, resistor = read_stage("amplifier", entries)
        if ota is None or resistor is None:
            item.fail(f"names no ota. Write it like {example}")
        _require_output(entries["ota"], ota, output)
        fixed = read_fixed(entries.get("fixed"), "amplifier", ota, resistor)
        stages.append(Stage(ota=ota, pseudo_resistor=resistor, fixed=fixed))
    return tuple(stages)
