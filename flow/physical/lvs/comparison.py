"""Compares a traced layout with a schematic."""

from dataclasses import dataclass

from cells.netlist import Netlist
from flow.physical.geometry.connectivity import Connectivity, Correspondence
from flow.physical.lvs.alignment import Alignment
from flow.physical.lvs.cautions import split_diodes, turned_plates
from flow.physical.lvs.explanation import Explainer, ideal_elements, soft_joints, soft_opens
from flow.physical.lvs.graph import Graph
from flow.physical.lvs.names import Names
from flow.physical.lvs.parts import reduced
from flow.physical.lvs.pins import find_pins, without_wires
from flow.physical.lvs.sizes import metal_differences, unstated

MAX_MISMATCHES = 50


@dataclass(frozen=True)
class LvsResult(Correspondence):
    """The names are empty unless the two match."""

    mismatches: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()  # on a layout that matches

    @property
    def match(self) -> bool:
        return not self.mismatches


def run_lvs(layout: Connectivity, schematic: Netlist) -> LvsResult:
    schematic, net_of_pin = without_wires(schematic)
    pins = find_pins(layout, schematic, net_of_pin)
    graph = Graph(
        reduced(layout.netlist().instances, pins.nets),
        reduced(schematic.instances, set(pins.nets.values())),
        pins.nets,
        pins.hints,
    )
    pairs, differences = _compare(graph, explainer := Explainer(layout, graph, pins))
    mismatches = [
        *pins.faults,
        *explainer.unlabelled_pins(pairs),
        *differences,
        *ideal_elements(schematic),
    ]
    if mismatches:
        return _failed(mismatches)
    names = Names({graph.names[a]: graph.names[pairs[a]] for a in graph.layout.nets.values()})
    parts = {part: graph.parts[pairs[node]] for node, part in graph.layout.parts.items()}
    if mismatches := [
        *unstated(parts.values()),
        *metal_differences(parts),
        *soft_opens(layout, names.nets),
    ]:
        return _failed(mismatches)
    for drawn, wanted in parts.items():
        names.add(drawn, wanted)
    warnings = (
        *soft_joints(layout, names.nets),
        *pins.warnings,
        *turned_plates(layout, parts),
        *split_diodes(layout),
        *([] if parts else ["Neither side holds a device, so only the pins were compared."]),
    )
    return LvsResult(names.nets, names.devices, warnings=warnings)


def _failed(mismatches: list[str]) -> LvsResult:
    if (hidden := len(mismatches) - MAX_MISMATCHES) > 1:
        mismatches[MAX_MISMATCHES:] = [f"There are {hidden} more differences."]
    return LvsResult(mismatches=tuple(mismatches))


def _compare(graph: Graph, explainer: Explainer) -> tuple[dict[int, int], list[str]]:
    """Less and less is asked to agree, until what differs stands out."""
    for sizes in (True, False):
        if (pairs := graph.match(pins=True, sizes=sizes)) is not None:
            return pairs, list(explainer.sizes(pairs))
        if sizes and (pairs := graph.match(pins=False, sizes=True)) is not None:
            found = [*explainer.misplaced_pins(pairs), *explainer.sizes(pairs)]
            return pairs, found
    found = list(explainer.wiring(Alignment(graph)))
    if not found and not explainer.has_pin_faults:
        found = [
            "The wiring differs from the schematic's, though no single net or device shows how."
        ]
    return {}, found
