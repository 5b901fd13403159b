"""An xschem symbol that netlists as a call of the cell's own subcircuit."""

from collections.abc import Sequence

from flow.schematic.xschem import HEADER, escaped
from flow.views.ports import Port

_STEP = 20  # xschem's grid
_LETTER = 7  # the width of one in a pin's name
_DIRECTIONS = {"input": "in", "output": "out", "inout": "inout"}


def symbol(name: str, ports: Sequence[Port]) -> str:
    """Outputs are on the right, the supply above, ground below, and the rest on the left."""
    right = [port for port in ports if port.direction == "output"]
    left = [port for port in ports if port.use == "signal" and port not in right]
    longest = max(len(port.name) for port in ports)
    half_width = _STEP * (2 + longest * _LETTER // _STEP)
    half_height = _STEP * (2 + max(len(left), len(right)) // 2)
    lines = [
        HEADER,
        "G {}",
        # A primitive has no schematic to descend into. @pinlist follows the order of the pins.
        'K {type=primitive\nformat="@name @pinlist @symname"\ntemplate="name=x1"\n}',
        "V {}",
        "S {}",
        "E {}",
        f"B 4 {-half_width} {-half_height} {half_width} {half_height} {{fill=false}}",
        f"T {{@symname}} {half_width + 5} {-half_height} 0 0 0.3 0.3 {{}}",
        f"T {{@name}} {half_width + 5} {-half_height - _STEP} 0 0 0.3 0.3 {{}}",
    ]
    for port in ports:
        if port.use == "signal":
            column, dx, dy = (right, 1, 0) if port in right else (left, -1, 0)
            x, y = dx * half_width, _STEP * (column.index(port) - len(column) // 2)
            place = f"{x - 5 * dx} {y - 6} 0 {int(dx > 0)}"
        else:
            dx, dy = 0, -1 if port.use == "power" else 1
            x, y = 0, dy * half_height
            place = f"{-len(port.name) * _LETTER // 2} {y - 10 * dy - 6} 0 0"
        tip_x, tip_y = x + dx * _STEP, y + dy * _STEP
        text = escaped(port.name)
        lines += [
            f"L 4 {x} {y} {tip_x} {tip_y} {{}}",
            f"B 5 {tip_x - 2.5} {tip_y - 2.5} {tip_x + 2.5} {tip_y + 2.5} "
            f"{{name={text} dir={_DIRECTIONS[port.direction]}}}",
            f"T {{{text}}} {place} 0.2 0.2 {{}}",
        ]
    return "\n".join((*lines, ""))
