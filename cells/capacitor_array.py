"""Unit MiM capacitors in any ratios. In the switched form, each has a digital input NAME_on."""

from cells.outline import Outline
from cells.ports import SHARED_TOP
from cells.request import Request
from cells.sheet import Sheet
from cells.switch import Control

TERMINATOR = "term"  # the unit that brings a binary array to a power of two, and is in no code


def binary_units(bits: int) -> dict[str, int]:
    """Each capacitor of a DAC: the terminating unit, then the bits from the least significant."""
    return {TERMINATOR: 1, **{f"bit{bit}": 2**bit for bit in range(bits)}}


def describe(sheet: Sheet, request: Request) -> Outline:
    ports: list[str] = []
    for name, units in request.capacitors.items():
        top, bottom = SHARED_TOP if request.shared_top else f"{name}_top", f"{name}_bottom"
        plate = f"{name}_plate" if request.switched else bottom
        sheet.capacitor(name, top, plate, request.unit, units, group="array")
        if request.switched:
            sheet.hold(0.0, bottom)
            Control.from_pin(sheet, f"{name}_on", high=True).switch(sheet, plate, bottom)
        if top not in ports:
            sheet.shield(top)
            ports.append(top)
        ports.append(bottom)
    errors = ("ratio_error", "inl", "dnl") if request.shared_top else ("ratio_error",)
    return Outline(signal_ports=tuple(ports), figures=dict.fromkeys(errors, 0.0))
