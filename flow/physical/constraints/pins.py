"""Which edge each pin lies on: inputs on the left, and outputs on the right."""

import re
from collections.abc import Mapping
from dataclasses import replace

from cells.circuit import Circuit, Fet
from flow.errors import InputError
from flow.physical.constraints.hints import LEFT, RIGHT

_INPUT_NAME = re.compile(r"(^[av]?|_)(in(put)?[pnm+-]?|i[pnm])(?![a-z])", re.IGNORECASE)
_OUTPUT_NAME = re.compile(r"out|^vo[pnm+-]?$", re.IGNORECASE)


def with_placed_pins(circuit: Circuit, hinted: Mapping[str, str]) -> Circuit:
    """A hint overrules what is recognised, and a pin's mirror image follows it."""
    rails = (circuit.ground, circuit.supply, *circuit.other_rails)
    if rail := next((port for port in hinted if port in rails), None):
        raise InputError(f"{rail} is a rail, which reaches both edges. Take it out of `pins`.")
    images = {net for pair in circuit.mirrored_nets if hinted.keys() & pair for net in pair}
    free = (port for port in circuit.ports if port not in rails and port not in images)
    edges = {**{port: _recognised(port, circuit) for port in free}, **hinted}
    return replace(
        circuit,
        left_pins=tuple(port for port, edge in edges.items() if edge == LEFT),
        right_pins=tuple(port for port, edge in edges.items() if edge == RIGHT),
    )


def _recognised(port: str, circuit: Circuit) -> str | None:
    """By its name; else a pair of gates is an input, and a drain with no gate is an output."""
    if _OUTPUT_NAME.search(port):
        return RIGHT
    if _INPUT_NAME.search(port):
        return LEFT
    fets = [each for each in circuit.devices if isinstance(each, Fet)]
    on_gate = any(fet.g == port for fet in fets)
    if any(fet.d == port for fet in fets):
        return None if on_gate else RIGHT
    return LEFT if on_gate and any(port in pair for pair in circuit.mirrored_nets) else None
