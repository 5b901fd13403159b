"""Common-mode feedback by a four-transistor differential-difference amplifier.

It senses with gates, so it leaves a cascode's output resistance as it is. It trims a small part
of the current and not all of it, which keeps its loop slower than the poles of large devices.
"""

import math
from collections.abc import Sequence

from cells.bias import Bias
from cells.sheet import Sheet
from cells.topology import CommonMode
from cells.transistor import Transistor
from cells.variables import NFETS, PFETS, Variable, copies, transistor

_LEAST_SHARE = 0.15  # of the current, which covers what the mirrors get wrong

VARIABLES = (
    *transistor("sense", "the common-mode pairs", NFETS[::-1], inversion=0.3, length=4e-6),
    *transistor("trim", "the common-mode sources", PFETS, inversion=0.5, length=3e-6),
    copies("sense", "Current of a common-mode pair", 1, 32),
    Variable("trim_ratio", "", 1, 8, 1, "Ratio of the common-mode feedback's mirror", integer=True),
)


def describe(sheet: Sheet, bias: Bias, nets: Sequence[str], carried: float) -> CommonMode:
    """Hold the mean of outp and outn at vref, by currents into one net of each side, or into one
    net that both share. Each of `nets` carries `carried` references.
    """
    current, ratio = sheet["sense_copies"] * bias.current, sheet["trim_ratio"]
    fed = sheet["sense_copies"] * ratio
    spare = math.log(fed / carried / _LEAST_SHARE)
    sheet.require("common_mode_range", spare)
    part = sheet.part("cm", outp="outp", outn="outn", vref="vref").titled("Common-mode feedback")
    pair, trim = part.unit("sense", current / 2), part.unit("trim", current)
    # The other two drains get a diode too, so that all four see one voltage.
    diode, _ = (part.fet(f"m{net}", trim, net, net, "vdd", current) for net in ("control", "spare"))
    sources = [
        part.fet(f"m{i}", trim, sheet.net(net), "control", "vdd", current * ratio, copies=ratio)
        for i, net in enumerate(nets, 1)
    ]
    senses = []
    for side in "pn":
        tail = f"tail{side}"
        reference = part.fet(f"mref{side}", pair, "control", "vref", tail, current / 2)
        senses.append(part.fet(f"mout{side}", pair, "spare", f"out{side}", tail, current / 2))
        bias.source(part, f"mtail{side}", +1, tail, sheet["sense_copies"])
    sheet.contents.steered[reference.fet.name, senses[-1].fet.name] = spare
    part.mirror(("tailp", "tailn"))
    sheet.loop("common_mode", senses)
    sense = senses[0]
    return CommonMode(
        copies=fed,
        source=sources[0],
        gm=sense.gm * ratio * len(nets) / 2,
        pole=diode.gm / (diode.cgg * (1 + ratio * len(nets)) + diode.cdd + 2 * sense.cdd),
        capacitance=sense.cgg / 2,
    )


def at_outputs(
    sheet: Sheet, bias: Bias, carried: float, upper: str = "out", lower: str = "out"
) -> tuple[CommonMode, list[Transistor]]:
    """For outputs that balance by themselves. Also gives the source and the sink added to each.

    Under cascodes, those go to the nets that `upper` and `lower` name but for a last p or n.
    """
    loop = describe(sheet, bias, (f"{upper}p", f"{upper}n"), carried)
    sink, _ = (bias.source(sheet, f"mcm{side}", +1, lower + side, loop.copies) for side in "pn")
    return loop, [loop.source, sink]
