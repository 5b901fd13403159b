"""An NFET pair and a PFET pair on one current, both driven by the input, and both cascoded.

Twice the transconductance for one current gives the lowest NEF.
"""

from dataclasses import replace

from cells.bias import Bias
from cells.noise import Noise
from cells.otas import common_mode
from cells.sheet import Sheet
from cells.topology import Ota, OtaModel
from cells.variables import NFETS, PFETS, copies, headroom, transistor

STACK_VARIABLES = (
    *transistor("ninput", "the NFET pair", NFETS, inversion=0.03, length=1.5e-6),
    *transistor("pinput", "the PFET pair", PFETS, inversion=0.05, length=1e-6),
    *transistor("ncascode", "the NFET cascodes", NFETS, inversion=0.2, length=1e-6),
    *transistor("pcascode", "the PFET cascodes", PFETS, inversion=0.3, length=1e-6),
    headroom("ninput", "the NFET pair", 0.12),
    headroom("pinput", "the PFET pair", 0.12),
)


def stack(sheet: Sheet, bias: Bias, current: float) -> OtaModel:
    """All between ntail and ptail. Each of those carries both sides, and one cascode's diode."""
    pairs, cascodes = [], []
    for kind, sign in (("n", +1), ("p", -1)):
        unit, base = sheet.unit(f"{kind}input", current), f"{kind}tail"
        pair = [
            sheet.fet(f"m{kind}{i}", unit, f"{kind}{i}", gate, base, current)
            for i, gate in ((1, "inp"), (2, "inn"))
        ]
        drains = sheet.voltage(base) + sign * sheet[f"{kind}input_headroom"]
        sheet.hold(drains, f"{kind}1", f"{kind}2")
        sheet.mirror((f"{kind}1", f"{kind}2"))
        unit = sheet.unit(f"{kind}cascode", current)
        cascode, _ = (
            sheet.fet(f"m{kind}{i + 2}", unit, output, f"{kind}cas", f"{kind}{i}", current)
            for i, output in ((1, "outn"), (2, "outp"))
        )
        # The cascodes' gates ride on the pair's source, so they follow vref and the threshold.
        bias.cascode_gate(sheet, f"{kind}cas", unit, base)
        pairs.append(pair)
        cascodes.append(cascode)

    halves = [(pair[0], cascode) for pair, cascode in zip(pairs, cascodes, strict=True)]
    gm = sum(m.gm * c.gms / (c.gms + m.gds) for m, c in halves)
    delay = sum(m.gm * (c.css + m.cdd) / c.gms for m, c in halves) / gm
    return OtaModel(
        gm=gm,
        conductance=sum(c.cascoding(m.gds) for m, c in halves),
        capacitance=sum(c.cdd for c in cascodes),
        input_capacitance=sum(m.cgg + m.cgd * m.gm / c.gms for m, c in halves),
        noise=Noise.of(gm, [(m, 2) for m, _ in halves]),
        slew_current=4 * current,
        inputs=((pairs[0][0], pairs[1][0]), (pairs[0][1], pairs[1][1])),
        poles=(1 / delay,),
    )


def describe(sheet: Sheet, bias: Bias, differential: bool) -> OtaModel:
    tail = sheet["tail_copies"]
    core = stack(sheet, bias, tail * bias.current / 2)
    loop = common_mode.describe(sheet, bias, ("ptail",), tail)
    bias.source(sheet, "mn0", +1, "ntail", tail + 1)
    bias.source(sheet, "mp0", -1, "ptail", loop.beside(sheet, tail + 1))
    return replace(core, capacitance=core.capacitance + loop.capacitance, common_mode=loop)


TOPOLOGY = Ota(
    name="current_reuse",
    summary="NFET and PFET pairs stacked on one current: the lowest NEF",
    outputs=("differential",),
    variables=(
        copies("tail", "Current of the two pairs", 24, 160),
        *STACK_VARIABLES,
        *common_mode.VARIABLES,
    ),
    describe=describe,
)
