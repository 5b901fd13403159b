"""The nanoampere mirror that pseudo-resistors are biased from."""

from cells.bias import Bias
from cells.sheet import Net, Sheet
from cells.units import Unit
from cells.variables import Variable

CURRENT = Variable(
    "resistor_current",
    "A",
    1e-10,
    1e-7,
    1e-9,
    "The pseudo-resistor's bias current",
    controls=("low_cutoff", "resistance"),
)

# Long, so that the gate voltages stay well above 4 UT at a fraction of a nanoampere.
_WIDTH, _LENGTH = 1_000, 16_000
_SURPLUS = 1.1  # of a current that has passed three mirrors, each with its drain above its gate
_ROOMY = 1.15  # a supply that has room for a standard PFET's diode, which stays saturated when hot


def pfet(sheet: Sheet, width: float = _WIDTH) -> Unit:
    model = "pfet_01v8" if sheet.supply >= _ROOMY else "pfet_01v8_lvt"
    return sheet.sized("p", model, width, _LENGTH)


def tuning_pin(sheet: Sheet, main: Bias | None) -> Net | None:
    """The pin that takes `resistor_current`, where there is no main bias or a setting tunes it."""
    if main and "low_cutoff" not in sheet.contents.tuned:
        return None
    return sheet.current_pin(f"{sheet.scope}itune" if main else "ibias", sheet["resistor_current"])


def local_bias(sheet: Sheet, main: Bias | None) -> Bias:
    """From a pin if there is one, and else from the cell's main bias."""
    current, part = sheet["resistor_current"], sheet.part("rbias")
    n, p = part.sized("n", "nfet_01v8", _WIDTH, _LENGTH), pfet(part)
    if pin := tuning_pin(sheet, main):
        return Bias.on(part, pin, current, n, p)
    assert main
    bias = Bias.on(part, "n", current * _SURPLUS, n, p)
    main.trickle(part, "mfeed", -1, "n", current)
    return bias
