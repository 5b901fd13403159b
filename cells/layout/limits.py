"""Refuses a circuit that cannot be drawn exactly as it is given."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from cells.circuit import Bipolar, Capacitor, Circuit, Device, Diode, Fet, Resistor
from cells.layout.groups import unit_count
from pdk_sky130 import devices
from pdk_sky130.layers import GRID, NM_PER_UM
from pdk_sky130.resistors import FIXED_WIDTH_TOLERANCE, FIXED_WIDTHS, RESISTOR_TYPES
from pdk_sky130.rules import RULES

MAX_UNITS = 20_000  # fingers, plates and strips in one circuit
_LONGEST = 1_000_000  # of a finger, a strip or a diode
_LONGEST_FOLDED = 20 * _LONGEST


class LayoutError(ValueError):
    """A circuit that cannot be drawn."""


def check_drawable(circuit: Circuit) -> None:
    if not circuit.devices:
        raise LayoutError(f"{circuit.name} has no device to draw")
    names = Counter(device.name for device in circuit.devices)
    for name, count in (names | Counter(circuit.ports)).items():
        if count > 1:
            raise LayoutError(f"{circuit.name} has {count} devices or ports named {name}")
    for name in (name for group in circuit.matched for name in group):
        if name not in names:
            raise LayoutError(f"{name} is to be matched, but is no device of {circuit.name}")
    found = [f"{d.name}: {each}" for d in circuit.devices for each in problems(d, [circuit.ground])]
    if found:
        raise LayoutError("\n".join(found))
    if (units := sum(map(unit_count, circuit.devices))) > MAX_UNITS:
        raise LayoutError(
            f"{circuit.name} has {units} fingers, plates and strips; the limit is {MAX_UNITS}"
        )


def problems(device: Device, grounds: Sequence[str]) -> Iterator[str]:
    """Why a device cannot be drawn, and what to change. `grounds` may be the substrate."""
    if isinstance(device, Fet):
        yield from _model(device, devices.FLAVOURS) or _fet(device)
    elif isinstance(device, Capacitor):
        yield from _capacitor(device)
    elif isinstance(device, Resistor):
        yield from _model(device, RESISTOR_TYPES) or _resistor(device)
    elif isinstance(device, Diode):
        yield from _model(device, devices.DIODE_TYPES) or _diode(device)
    else:
        yield from _model(device, devices.PNP_EMITTERS) or _bipolar(device, grounds)


def _fet(fet: Fet) -> Iterator[str]:
    flavour = devices.FLAVOURS[fet.model]
    widths = devices.MIN_FINGER_WIDTH, _LONGEST
    yield from _size("finger width", fet.finger_width, *widths, ("Raise W or lower nf", "Raise nf"))
    lengths = flavour.min_length, flavour.max_length
    yield from _size("length", fet.length, *lengths, ("Raise L", "Put shorter ones in series"))
    yield from _count("finger", min(fet.fingers, fet.stack))


def _capacitor(capacitor: Capacitor) -> Iterator[str]:
    cures = "Use a larger plate", "Use smaller plates, and raise m"
    for what, size in (("width", capacitor.width), ("length", capacitor.length)):
        yield from _size(what, size, devices.MIM_MIN_SIDE, devices.MIM_MAX_SIDE, cures)
    yield from _count("plate", capacitor.units)


def _resistor(resistor: Resistor) -> Iterator[str]:
    kind, width = RESISTOR_TYPES[resistor.model], resistor.width
    yield from _size("width", width, kind.min_width, _LONGEST, ("Raise W", "Lower W"))
    for fixed in FIXED_WIDTHS.values() if kind.precision else ():
        if 0 < abs(width - fixed) < FIXED_WIDTH_TOLERANCE:
            yield f"LVS tools read a width of {_um(width)} um as {_um(fixed)} um. Use that width."
    longer_side = RULES["MR_poly.LEN.2"]
    shortest = longer_side if width < longer_side else kind.min_width
    longest = _LONGEST_FOLDED if resistor.foldable else _LONGEST
    yield from _size("length", resistor.length, shortest, longest, ("Raise L", "Lower L"))
    yield from _count("segment", resistor.segments)


def _diode(diode: Diode) -> Iterator[str]:
    cures = "Raise the area", "Lower the area, and raise m"
    for side in {diode.width, diode.length}:
        yield from _size("side", side, devices.DIODE_MIN_SIDE, _LONGEST, cures)
    yield from _count("unit", diode.units)


def _bipolar(bipolar: Bipolar, grounds: Sequence[str]) -> Iterator[str]:
    if grounds and bipolar.c not in grounds:
        yield f"a PNP's collector is the substrate. Move it from {bipolar.c} to {grounds[0]}."
    yield from _count("unit", bipolar.units)


def _model(device: Fet | Resistor | Diode | Bipolar, known: Collection[str]) -> list[str]:
    return [] if device.model in known else [f"{device.model} is not one of {', '.join(known)}"]


def _size(what: str, size: int, least: int, most: int, cures: tuple[str, str]) -> Iterator[str]:
    """`cures` are for a size that is too small, and for one that is too large."""
    given = f"a {what} of {_um(size)} um"
    if not least <= size <= most:
        yield f"{given} is outside {_um(least)} to {_um(most)} um. {cures[size > most]}."
    elif size % GRID:
        yield f"{given} is off the {GRID} nm grid"


def _count(what: str, count: int) -> Iterator[str]:
    if count < 1:
        yield f"it needs at least one {what}"


def _um(size: int) -> str:
    return f"{size / NM_PER_UM:g}"
