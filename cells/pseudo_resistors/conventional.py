"""MOS-bipolar devices back to back (Harrison and Charles), so that no well touches an end."""

from collections.abc import Sequence
from itertools import pairwise

from cells.bias import Bias
from cells.pseudo_resistors.channel import channel, channel_resistance, sizes
from cells.sheet import Sheet
from cells.topology import PseudoResistor, ResistorModel
from cells.variables import NFETS, PFETS, Choice
from pdk_sky130.devices import JUNCTION_IDEALITY, junction_leakage
from pdk_sky130.physics import THERMAL_VOLTAGE


def describe(sheet: Sheet, _: Bias | None, parts: Sequence[Sheet]) -> ResistorModel:
    model, pairs = sheet.choice("resistor_flavour"), int(sheet.choice("resistor_pairs"))
    unit = channel(sheet, "resistor", model)
    ends = ["a", *(f"joint{index}" for index in range(1, pairs)), "b"]
    wells = [f"well{index}" for index in range(pairs)]
    for part in parts:
        part.hold(part.voltage("a"), *ends[1:-1], *wells)
        for index, (well, pair) in enumerate(zip(wells, pairwise(ends), strict=True)):
            for side, end in zip("ab", pair, strict=True):
                name = f"m{index}{side}"
                fet = part.fet(name, unit, end, end, well, 0, b=well, saturated=False)
    for first, second in pairwise(parts):
        sheet.mirror(*((first.net(net), second.net(net)) for net in (*ends[1:-1], *wells)))

    # At no bias the drain's junction conducts beside the channel, and in a PFET more than it.
    junction = junction_leakage(model, unit.finger_width) / (JUNCTION_IDEALITY * THERMAL_VOLTAGE)
    device = 1 / (junction + 1 / channel_resistance(sheet, unit, vgs=0.0, vsb=0.0))
    return ResistorModel(
        resistance=2 * pairs * device,
        transistors=2 * pairs,
        shunt_capacitance=(fet.cgg + fet.cdd) / (2 * pairs),
        knee=2 * pairs * JUNCTION_IDEALITY * THERMAL_VOLTAGE,
    )


TOPOLOGY = PseudoResistor(
    name="conventional",
    summary="MOS-bipolar devices in series: the highest resistance, which follows temperature",
    variables=(
        Choice("resistor_flavour", (*PFETS, *NFETS), "Its device; an NFET lies in a deep n-well"),
        Choice("resistor_pairs", ("1", "2", "3"), "Back-to-back pairs in series"),
        *sizes("resistor", "each device", width=1e-6, length=2e-6),
    ),
    describe=describe,
)
