"""A source follower with two diodes on it, which hold a gate one VGS from the net that it senses.

The first diode undoes the follower's threshold, and the second is a replica of the resistor. The
follower runs at a higher current density than the first, which multiplies the ratio between the
replica's current and the resistor's.
"""

from cells.bias import Bias
from cells.sheet import RAILS, Sheet
from cells.units import Unit
from cells.variables import Variable

FOLLOWER_COPIES = 2  # of the bias current
COUNTS = (
    Variable("replica_pairs", "", 1, 64, 8, "Pairs of units in the replica", integer=True),
    Variable("shift_pairs", "", 1, 64, 8, "Pairs of units that lower its source", integer=True),
)


def diodes_on_tail(
    part: Sheet,
    bias: Bias,
    unit: Unit,
    copies: tuple[float, float] = (1, 1),
    *,
    group: str | None = None,
    saturated: bool = True,
) -> None:
    """From `tail`, which is the follower's source, to `gate`."""
    sign, current = unit.polarity, bias.current
    diodes = (("mcopy", "copy", "tail"), ("mreplica", "gate", "copy"))
    for (name, net, under), count in zip(diodes, copies, strict=True):
        part.fet(
            name, unit, net, net, under, current, copies=count, group=group, saturated=saturated
        )
        if not saturated:
            vsb = abs(part.voltage(under) - part.voltage(RAILS[sign]))
            part.hold(
                part.voltage(under) + sign * part.gate_voltage(unit, current / count, vsb), net
            )
    bias.source(part, "mfeed", -sign, "gate")
    bias.source(part, "mtail", sign, "tail", copies=FOLLOWER_COPIES + 1)
