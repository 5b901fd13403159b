"""The two-stage Miller OTA, for an input pair of either type, with Allen and Holberg's names."""

from dataclasses import dataclass

from cells.bias import Bias
from cells.noise import Noise
from cells.response import Phasors
from cells.sheet import RAILS, Sheet
from cells.topology import Ota, OtaModel
from cells.variables import NFETS, PFETS, Variable, copies, transistor

_MOST_NULLING = 1e5  # Ohm


@dataclass(frozen=True, kw_only=True)
class MillerModel(OtaModel):
    """The Norton equivalent of both stages, with Y1 at the inner node and Yc across the second:

    Gm = gm1 (gm2 - Yc) / (Y1 + Yc), and Yout = Y2 + Yc (Y1 + gm2) / (Y1 + Yc).
    """

    second_gm: float
    inner_conductance: float
    inner_capacitance: float
    compensation: float
    nulling: float
    tail_current: float

    def _branches(self, s: Phasors) -> tuple[Phasors, Phasors]:
        across = s * self.compensation / (1 + s * self.compensation * self.nulling)
        return self.inner_conductance + s * self.inner_capacitance, across

    def transconductance(self, s: Phasors) -> Phasors:
        inner, across = self._branches(s)
        return super().transconductance(s) * (self.second_gm - across) / (inner + across)

    def admittance(self, s: Phasors) -> Phasors:
        inner, across = self._branches(s)
        return super().admittance(s) + across * (inner + self.second_gm) / (inner + across)

    def slew_rate(self, load: float) -> float:
        return min(
            self.tail_current / self.compensation, super().slew_rate(load + self.compensation)
        )


def describe(sheet: Sheet, bias: Bias, differential: bool) -> OtaModel:
    half, ratio = sheet["input_copies"] * bias.current, sheet["output_ratio"]
    pair = sheet.unit("input", half)
    sign, rail = pair.polarity, RAILS[-pair.polarity]

    # M6 is whole copies of the mirror's unit, so the first stage has no systematic offset.
    load = sheet.unit("pload" if sign > 0 else "nload", half)
    m3 = sheet.fet("m3", load, "diode", "diode", rail, half)
    m4 = sheet.fet("m4", load, "inner", "diode", rail, half)
    m6 = sheet.fet("m6", load, "out", "inner", rail, ratio * half, copies=ratio)
    m1 = sheet.fet("m1", pair, "diode", "inn", "tail", half)
    m2 = sheet.fet("m2", pair, "inner", "inp", "tail", half)
    bias.source(sheet, "m5", sign, "tail", 2 * sheet["input_copies"])
    m7 = bias.source(sheet, "m7", sign, "out", ratio * sheet["input_copies"])

    # Rz = 1 / gm6 takes the right-half-plane zero away, but at nanoamperes would dwarf the OTA.
    nulling = 1 / (m6.gm + 1 / _MOST_NULLING)
    sheet.hold(sheet.voltage("inner"), "zero")
    sheet.resistor("rz", "inner", "zero", nulling)
    compensation = sheet.bulk_capacitor("cc", "zero", "out", sheet["compensation"])
    mirror = m3.gm / (m3.cgg + m4.cgg + m3.cdd + m1.cdd)
    return MillerModel(
        gm=m1.gm,
        conductance=m6.gds + m7.gds,
        capacitance=m6.cdd + m7.cdd,
        input_capacitance=m1.cgg,
        noise=Noise.of(m1.gm, ((m1, 2), (m3, 2))),
        slew_current=m7.current,
        inputs=((m2,), (m1,)),
        poles=(mirror,),
        zeros=(2 * mirror,),
        second_gm=m6.gm,
        inner_conductance=m2.gds + m4.gds,
        inner_capacitance=m6.cgg + m2.cdd + m4.cdd,
        compensation=compensation,
        nulling=nulling,
        tail_current=2 * half,
    )


TOPOLOGY = Ota(
    name="two_stage_miller",
    summary="A pair and a common-source stage, Miller-compensated: the widest output swing",
    outputs=("single",),
    variables=(
        copies("input", "Current of each input transistor", 2, 24),
        Variable("output_ratio", "", 1, 24, 4, "Output current over an input's", integer=True),
        Variable("compensation", "F", 20e-15, 50e-12, 0.5e-12, "The Miller capacitor"),
        *transistor("input", "the input pair", PFETS + NFETS, inversion=0.1, length=2e-6),
        *transistor("nload", "the mirror under a PFET pair", NFETS, inversion=0.5, length=6e-6),
        *transistor("pload", "the mirror over an NFET pair", PFETS, inversion=0.5, length=4e-6),
    ),
    describe=describe,
)
