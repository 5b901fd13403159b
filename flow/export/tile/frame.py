"""Tiny Tapeout's SKY130 analog frame. Lengths are in nanometres.

The figures are those of the analog DEF templates and the prechecks in TinyTapeout/tt-support-tools.
"""

from cells.layout.sketch import Box
from flow.report.views.ports import Direction, Port

TILE_WIDTHS = {"1x2": 161_000, "2x2": 334_880, "3x2": 508_760, "4x2": 682_640, "6x2": 1_030_400}
OFFERED_TILES = ("1x2", "2x2")  # a wider one is billed as several projects
TILE_HEIGHT = 225_760
MODULE_PREFIX = "tt_um_"
INFO_VERSION = 6

SUPPLY, GROUND = "VDPWR", "VGND"
SUPPLY_VOLTAGE = 1.8

# The most that the path from an analog pin to its pad adds.
PIN_RESISTANCE = 500.0
PIN_CAPACITANCE = 5e-12

_PIN_LENGTH = 1_000


def _bus(name: str) -> tuple[str, ...]:
    return tuple(f"{name}[{bit}]" for bit in range(8))


def _row(names: tuple[str, ...], first_x: int, pitch: int, y: int, width: int) -> dict[str, Box]:
    return {
        name: Box.about(first_x - index * pitch, y, width, _PIN_LENGTH)
        for index, name in enumerate(names)
    }


ANALOG = _bus("ua")[:6]  # the other two reach no pad
CONTROLS = (*_bus("ui_in"), *_bus("uio_in"))
INPUTS = ("ena", "clk", "rst_n", *CONTROLS)
OUTPUTS = (*_bus("uo_out"), *_bus("uio_out"), *_bus("uio_oe"))

# All are on met4, and run from right to left: the analog ones below, the digital ones above.
PINS = {
    **_row(_bus("ua"), 152_260, 19_320, _PIN_LENGTH // 2, 900),
    **_row((*INPUTS, *OUTPUTS), 146_740, 2_760, TILE_HEIGHT - _PIN_LENGTH // 2, 300),
}


def _direction(name: str) -> Direction:
    return "input" if name in INPUTS else "output" if name in OUTPUTS else "inout"


PORTS = (
    Port(GROUND, use="ground"),
    Port(SUPPLY, use="power"),
    *(Port(name, _direction(name)) for name in PINS),
)
