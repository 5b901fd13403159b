"""The mirrors that pseudo-resistors are biased from."""

import math
from dataclasses import replace

from cells.bias import Bias, Mirror, require_above_pad_leakage
from cells.pseudo_resistors.channel import LEAST_WIDTH, TUNED, is_trimmed, single_finger
from cells.sheet import NM_PER_M, Net, Sheet
from cells.transistor import Transistor
from cells.units import Unit
from cells.variables import Variable
from pdk_sky130.tables import stack_surplus

CURRENT = Variable(
    "resistor_current",
    "A",
    1e-10,
    1e-7,
    1e-9,
    "The pseudo-resistor's bias current",
    controls=TUNED,
)
DIVIDER = (
    Variable("divider_units", "", 1, 160, 16, "Units that divide its current", integer=True),
    Variable("divider_width", "m", LEAST_WIDTH, 5e-6, 0.9e-6, "Gate width of the divider's unit"),
    Variable("divider_length", "m", 2e-6, 19e-6, 6e-6, "Gate length of the divider's unit"),
    Variable("feed_length", "m", 16e-6, 110e-6, 36e-6, "Gate length of a trim's PFET mirror"),
)

# Long, so that the gate voltages stay well above 4 UT at a fraction of a nanoampere.
_WIDTH, _LENGTH = 1_000, 16_000
_SURPLUS = 1.1  # of a current that has passed three mirrors, each with its drain above its gate
_ROOMY = 1.15  # a supply that has room for a standard PFET's diode, which stays saturated when hot
_DIVIDER_SERIES = 8
_PFET_WIDTHS = 4  # the PFET mirror's width over the divider's
_LEAST_SOURCE_AREA = 28e6  # nm^2


def pfet(sheet: Sheet, width: float = _WIDTH, length: float = _LENGTH) -> Unit:
    model = "pfet_01v8" if sheet.supply >= _ROOMY else "pfet_01v8_lvt"
    return sheet.sized("p", model, width, length)


def pin_name(sheet: Sheet, name: str) -> str:
    """A trim has one pin for both stages."""
    return name if is_trimmed(sheet) else sheet.scope + name


def _tuning_pin(sheet: Sheet, main: Bias | None) -> Net | None:
    """The pin that takes `resistor_current`, where there is no main bias or it is to be tuned."""
    if main and "low_cutoff" not in sheet.contents.tuned:
        return None
    name = pin_name(sheet, "itune") if main else "ibias"
    pin = sheet.current_pin(name, current := sheet["resistor_current"])
    if sheet.contents.channels == 1:
        return pin
    part, copy = sheet.part("tune").in_common().titled("Tuning reference"), sheet.net("tuned")
    shared = Bias.on(part, pin, current, part.sized("n", "nfet_01v8", _WIDTH, _LENGTH), pfet(part))
    shared.for_channel().source(sheet, "mtune", -1, copy)
    return copy


def _divider_diode(part: Sheet, main: Bias | None) -> Transistor:
    width, length = (part[f"divider_{size}"] * NM_PER_M for size in ("width", "length"))
    pin = _tuning_pin(part, main)
    part.require("area", math.log(_DIVIDER_SERIES * width * length / _LEAST_SOURCE_AREA))
    unit, gate = single_finger(part, "nfet_01v8", width, length), pin or part.net("n")
    given = main.current if main and not pin else part["resistor_current"]
    diode = part.fet("mn", unit, gate, gate, "vss", given, copies=part["divider_units"])
    if main and not pin:
        main.source(part, "mfeed", -1, gate)
    elif not is_trimmed(part):  # a trim's pin is judged by what each chip needs
        require_above_pad_leakage(part, "resistor_current")
    return diode


def divided(sheet: Sheet, main: Bias | None) -> Bias:
    """A series-parallel mirror, which takes nanoamperes down by a ratio of equal units."""
    part = sheet.part("rbias")
    shared = (each for each in sheet.contents.transistors if each.fet.d == "itune")
    diode = next(shared, None) or _divider_diode(part, main)
    current = stack_surplus(_DIVIDER_SERIES) * diode.current / diode.copies / _DIVIDER_SERIES
    sink = replace(diode.unit, stack=_DIVIDER_SERIES)
    # A low-threshold diode needs a high density, or it drops nothing when fast and hot.
    is_long = is_trimmed(sheet) and sheet.supply < _ROOMY
    length = part["feed_length"] * NM_PER_M if is_long else _LENGTH
    units = {+1: sink, -1: pfet(part, _PFET_WIDTHS * sink.finger_width * _LENGTH / length, length)}
    return Bias(part, current, units, {+1: Mirror(sink, Net(diode.fet.g), current)})


def local_bias(sheet: Sheet, main: Bias | None) -> Bias:
    """From a pin if there is one, and else from the cell's main bias.

    A trim's pin must stay in nanoamperes at every corner, so its current is divided.
    """
    if is_trimmed(sheet):
        return divided(sheet, main)
    current, part = sheet["resistor_current"], sheet.part("rbias")
    n, p = part.sized("n", "nfet_01v8", _WIDTH, _LENGTH), pfet(part)
    if pin := _tuning_pin(sheet, main):
        return Bias.on(part, pin, current, n, p)
    assert main
    bias = Bias.on(part, "n", current * _SURPLUS, n, p)
    main.trickle(part, "mfeed", -1, "n", current)
    return bias
