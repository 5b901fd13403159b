"""A PFET pair on a current-mirror load."""

from cells.bias import Bias
from cells.noise import Noise
from cells.otas.model import OtaModel
from cells.sheet import Sheet
from cells.topology import Ota
from cells.variables import NFETS, PFETS, copies, transistor


def describe(sheet: Sheet, bias: Bias, differential: bool) -> OtaModel:
    half = sheet["input_copies"] * bias.current
    load, pair = sheet.unit("load", half), sheet.unit("input", half)
    m3 = sheet.fet("m3", load, "diode", "diode", "vss", half)
    m4 = sheet.fet("m4", load, "out", "diode", "vss", half)
    m1 = sheet.fet("m1", pair, "diode", "inp", "tail", half)
    m2 = sheet.fet("m2", pair, "out", "inn", "tail", half)
    bias.source(sheet, "m5", -1, "tail", 2 * sheet["input_copies"])

    mirror = m3.gm / (m3.cgg + m4.cgg + m3.cdd + m1.cdd)
    return OtaModel(
        gm=m1.gm,
        conductance=m2.gds + m4.gds,
        capacitance=m2.cdd + m4.cdd,
        input_capacitance=m1.cgg,
        noise=Noise.of(m1.gm, [(m1, 2), (m3, 2)]),
        slew_current=2 * half,
        inputs=((m1,), (m2,)),
        poles=(mirror,),
        zeros=(2 * mirror,),  # half of the signal goes round the mirror
    )


TOPOLOGY = Ota(
    name="five_transistor",
    summary="A pair on a mirror: the least that makes an OTA",
    outputs=("single",),
    variables=(
        copies("input", "Current of each input transistor", 4),
        *transistor("input", "the input pair", PFETS, inversion=0.1, length=1e-6),
        *transistor("load", "the mirror", NFETS, inversion=1, length=4e-6),
    ),
    describe=describe,
)
