"""An xschem symbol that netlists as a call of the cell's own subcircuit."""

from collections.abc import Sequence

from flow.report.schematic.shapes import STEP, snap_up
from flow.report.schematic.xschem import HEADER, escaped
from flow.report.views.ports import Port

_LETTER = 7  # the width of one in a pin's name
_DIRECTIONS = {"input": "in", "output": "out", "inout": "inout"}


def symbol(name: str, ports: Sequence[Port]) -> str:
    """Outputs are on the right, supplies above, grounds below, and the rest on the left."""
    right = [port for port in ports if port.direction == "output"]
    left = [port for port in ports if port.use == "signal" and port not in right]
    longest = max(len(port.name) for port in ports)
    rails = {use: [port for port in ports if port.use == use] for use in ("power", "ground")}
    half_pitch = snap_up((longest + 1) * _LETTER / 2)  # of the rails on one edge
    further_rails = max(1, *map(len, rails.values())) - 1
    half_width = STEP * (2 + longest * _LETTER // STEP) + further_rails * half_pitch
    half_height = STEP * (2 + max(len(left), len(right)) // 2)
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
        f"T {{@name}} {half_width + 5} {-half_height - STEP} 0 0 0.3 0.3 {{}}",
    ]
    for port in ports:
        if port.use == "signal":
            column, dx, dy = (right, 1, 0) if port in right else (left, -1, 0)
            x, y = dx * half_width, STEP * (column.index(port) - len(column) // 2)
            place = f"{x - 5 * dx} {y - 6} 0 {int(dx > 0)}"
        else:
            row, dx, dy = rails[port.use], 0, -1 if port.use == "power" else 1
            x, y = half_pitch * (2 * row.index(port) + 1 - len(row)), dy * half_height
            place = f"{(2 * x - len(port.name) * _LETTER) // 2} {y - 10 * dy - 6} 0 0"
        tip_x, tip_y = x + dx * STEP, y + dy * STEP
        text = escaped(port.name)
        lines += [
            f"L 4 {x} {y} {tip_x} {tip_y} {{}}",
            f"B 5 {tip_x - 2.5} {tip_y - 2.5} {tip_x + 2.5} {tip_y + 2.5} "
            f"{{name={text} dir={_DIRECTIONS[port.direction]}}}",
            f"T {{{text}}} {place} 0.2 0.2 {{}}",
        ]
    return "\n".join((*lines, ""))
