"""The topologies by name, and the variables of each kind of cell."""

from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType
from typing import Any

from cells import bias, otas, pseudo_resistors, standalone
from cells.amplifiers import buffer, multiplexer, stage
from cells.topology import CLAMP, Ota, PseudoResistor
from cells.variables import Declaration


def _topologies(package: ModuleType) -> dict[str, Any]:
    """Every module that has a TOPOLOGY, so that a new one is one file."""
    names = sorted(module.name for module in iter_modules(package.__path__))
    found = (getattr(import_module(f"{package.__name__}.{n}"), "TOPOLOGY", None) for n in names)
    return {each.name: each for each in found if each}


OTAS: dict[str, Ota] = _topologies(otas)
PSEUDO_RESISTORS: dict[str, PseudoResistor] = _topologies(pseudo_resistors)


def variables(cell: str, ota: str | None, pseudo_resistor: str | None) -> dict[str, Declaration]:
    """Of a cell, or of one stage of it. A topology may redeclare a shared variable."""
    declared: list[Declaration] = []
    if cell == "amplifier":
        declared += (*stage.VARIABLES, CLAMP)
    if cell == "ota":
        declared += standalone.VARIABLES
    if ota:
        declared += (*bias.VARIABLES, *OTAS[ota].variables)
    if pseudo_resistor:
        declared += PSEUDO_RESISTORS[pseudo_resistor].variables
    if cell == "amplifier":
        declared += (*buffer.VARIABLES, *multiplexer.VARIABLES)
    return {each.name: each for each in declared}


def staged(number: int, name: str) -> str:
    """A stage's variable, as a two-stage amplifier names it. The stages share some blocks."""
    shared = (CLAMP, *bias.VARIABLES, *buffer.VARIABLES, *multiplexer.VARIABLES)
    return name if any(each.name == name for each in shared) else f"stage{number}_{name}"
