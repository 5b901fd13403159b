"""The `trim` key: the figures that are tuned once for each chip, and the pins that tune them."""

from collections.abc import Collection

from cells import catalog
from cells.pseudo_resistors.channel import TUNED
from flow.spec.model import Spec, Stage
from flow.spec.nodes import Node

# Of each figure's pins, the first that the cell has tunes it.
TUNING_PINS = {
    "low_cutoff": ("itune", "vtune"),
    "high_cutoff": ("iband", "ibias"),
    "unity_gain_frequency": ("ibias",),
    "transconductance": ("ibias",),
    "linear_range": ("vgm",),
    "resistance": ("vtune", "ibias"),
}


def tuning_pin(figure: str, ports: Collection[str]) -> str | None:
    return next((pin for pin in TUNING_PINS[figure] if pin in ports), None)


def untuned(stage: Stage, figure: str) -> str | None:
    """The topology of this stage that has no pin for the figure, if it names one."""
    if figure in TUNED and (name := stage.pseudo_resistor):
        return None if figure in catalog.PSEUDO_RESISTORS[name].tunes else name
    if figure == "linear_range" and (name := stage.ota):
        return None if figure in catalog.OTAS[name].tunes else name
    return None


def read_trim(node: Node, spec: Spec) -> tuple[str, ...]:
    if spec.bias == "internal":
        node.fail("needs a pin, and `bias: internal` leaves none. Remove one of the two.")
    if spec.channels > 1:
        node.fail("tunes one amplifier, and `channels` share their pins. Remove one of the two.")
    tunable = [name for name in TUNING_PINS if name in spec.traits.figures]
    figures: list[str] = []
    for item in node.items(len(TUNING_PINS)):
        if (typed := item.text().lower()) in spec.traits.metrics and typed not in tunable:
            item.fail(f"no pin tunes {typed}. Choose from: {', '.join(tunable)}.")
        check_tunable(item, figure := item.choice(tunable), spec)
        if rival := next((f for f in figures if TUNING_PINS[f] == TUNING_PINS[figure]), None):
            pin = TUNING_PINS[figure][0]
            same = "is listed twice" if rival == figure else f"and {rival} share the pin {pin}"
            item.fail(f"{figure} {same}. Remove one of them.")
        figures.append(figure)
    return tuple(figures)


def check_tunable(item: Node, figure: str, spec: Spec) -> None:
    if all(names := [untuned(stage, figure) for stage in spec.parts]):
        topologies = (*catalog.OTAS.values(), *catalog.PSEUDO_RESISTORS.values())
        able = ", ".join(each.name for each in topologies if figure in each.tunes)
        item.fail(f"{names[0]} has no pin that tunes {figure}. These have: {able}.")
    if not any(figure in own for own in spec.targets_by_setting.values()):
        item.fail(f"{figure} has no target to be tuned for. Give it one, or remove it here.")
