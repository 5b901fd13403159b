"""Which of the frame's pins each of the cell's ports gets."""

from collections.abc import Sequence

from flow.errors import InputError
from flow.export.tile import frame
from flow.report.views.ports import Port

_RAILS = {"power": frame.SUPPLY, "ground": frame.GROUND}


def assign_pins(name: str, ports: Sequence[Port]) -> dict[str, str]:
    """By port. Pins are given out in the order of the ports."""
    signals = [port for port in ports if port.use == "signal"]
    analog = [port.name for port in signals if not port.digital]
    digital = [port.name for port in signals if port.digital]
    if not analog:
        raise InputError(f"{name} has no analog pin, and an analog tile needs at least one")
    for use, kind in (("power", "supplies"), ("ground", "grounds")):
        if len(rails := [port.name for port in ports if port.use == use]) > 1:
            raise InputError(
                f"{name} has the {kind} {' and '.join(rails)}, and a tile gives it only "
                f"{_RAILS[use]}. Make them one net in the netlist, and lay it out again."
            )
    pinout = {port.name: _RAILS[port.use] for port in ports if port not in signals}
    for kind, wanted, pins in (
        ("analog pins", analog, frame.ANALOG),
        ("digital inputs", digital, frame.CONTROLS),
    ):
        if len(wanted) > len(pins):
            raise InputError(
                f"{name} needs {len(wanted)} {kind} ({', '.join(wanted)}), "
                f"and a Tiny Tapeout tile has {len(pins)}"
            )
        pinout |= zip(wanted, pins, strict=False)
    return {port.name: pinout[port.name] for port in ports}
