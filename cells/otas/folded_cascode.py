"""The folded cascode, for an input pair of either type, with Allen and Holberg's device names."""

import math
from collections.abc import Sequence
from dataclasses import replace

from cells.bias import Bias, Mirror
from cells.noise import Noise
from cells.otas import common_mode
from cells.otas.wide_swing import mirror_pole
from cells.sheet import RAILS, Sheet
from cells.topology import Ota, OtaModel
from cells.transistor import Transistor
from cells.variables import NFETS, PFETS, Choice, copies, headroom, transistor

_SIDES = {+1: "n", -1: "p"}
# Of an input's current, since the branch gets a difference of two mirrors. In an amplifier the
# inputs hardly move, and corners and dies show how near the branch comes to starving.
_LEAST_BRANCH, _LEAST_SIMULATED_BRANCH = 0.4, 0.2
_LEAST_DROP = 0.03
_MOST_OHMS = 3e5  # beyond this, diodes are the smaller bias


def _resistor(sheet: Sheet, name: str, gate: str, polarity: int, current: float) -> None:
    """Between a wide-swing mirror's two gates, in series with its input."""
    cascode = f"{_SIDES[polarity]}cas"
    drop = polarity * (sheet.voltage(cascode) - sheet.voltage(gate))
    sheet.require(f"{name}_drop", 4 * (drop - _LEAST_DROP))
    ohms = max(drop, _LEAST_DROP / 2) / current
    sheet.require(f"{name}_size", math.log(_MOST_OHMS / ohms))
    sheet.resistor(name, cascode, gate, ohms)


def _self_biased(sheet: Sheet, bias: Bias, polarity: int) -> Mirror:
    """One leg gives the gates of the fold's sources and of their cascodes."""
    side, current = _SIDES[polarity], bias.current
    source = sheet.unit(f"{side}source", current, lone=True)
    cascode = sheet.unit(f"{side}cascode", current)
    sheet.hold(sheet.voltage(f"{side}1"), "leg")
    sheet.fet("m14", source, "leg", f"{side}gate", RAILS[polarity], current)
    sheet.fet("m13", cascode, f"{side}gate", f"{side}cas", "leg", current)
    _resistor(sheet, "r1", f"{side}gate", polarity, current)
    bias.source(sheet, "m12", -polarity, f"{side}cas")
    return Mirror(source, sheet.net(f"{side}gate"), current)


def _tail(sheet: Sheet, bias: Bias, polarity: int, copies: float, *, cascoded: bool) -> float:
    """Gives its conductance."""
    if not cascoded:
        return bias.source(sheet, "m3", polarity, "tail", copies).gds
    sheet.hold(sheet.inside(polarity, sheet["tail_headroom"]), "foot")
    source = bias.source(sheet, "m3", polarity, "foot", copies)
    unit = sheet.unit(f"{_SIDES[polarity]}tail", source.current)
    cascode = sheet.fet("m3c", unit, "tail", "tailcas", "foot", source.current)
    bias.cascode_gate(sheet, "tailcas", unit)
    return cascode.cascoding(source.gds)


def _common_mode_leak(pair: Transistor, tail: float, sources: Sequence[Transistor]) -> float:
    """The common mode moves the tail's current and the pair's drain and body voltages. Each
    becomes an offset where the two sides differ in current, or in the thickness of their oxide."""
    imbalance = math.hypot(*(each.gm * each.threshold_spread for each in sources)) / pair.current
    drain = pair.gds / pair.gm
    body = pair.point.gmb_id / pair.point.gm_id * (pair.fet.b != pair.fet.s)
    denser = replace(pair, current=math.e * pair.current)
    by_current = imbalance * math.hypot(tail / (2 * pair.gm), denser.gds / denser.gm - drain)
    return math.sqrt(2) * math.hypot(by_current, (body + drain) * pair.spread("toxe"))


def describe(sheet: Sheet, bias: Bias, differential: bool) -> OtaModel:
    half, branch = sheet["input_copies"], sheet["branch_copies"]
    in_amplifier = sheet.net("inp") in sheet.contents.sensitive
    least = _LEAST_SIMULATED_BRANCH if in_amplifier and sheet.contents.cornered else _LEAST_BRANCH
    sheet.require("branch", math.log(branch / half / least))
    pair, current = sheet.unit("input", half * bias.current), branch * bias.current
    far, near = pair.polarity, -pair.polarity  # the pair folds into the rail of the other type
    f, n = _SIDES[far], _SIDES[near]
    resistive = not differential and sheet.choice("cascode_bias") == "resistor"
    left, right = ("outn", "outp") if differential else ("diode", "out")
    for polarity, side in _SIDES.items():
        sheet.hold(sheet.inside(polarity, sheet[f"{side}source_headroom"]), f"{side}1", f"{side}2")
        sheet.mirror((f"{side}1", f"{side}2"))
    # For rejection, the pair's well follows its source, since no two body effects are alike.
    cascoded = sheet.choice("tail") == "cascoded"
    well = "tail" if cascoded else None
    m1 = sheet.fet("m1", pair, f"{n}1", "inp", "tail", half * bias.current, b=well)
    m2 = sheet.fet("m2", pair, f"{n}2", "inn", "tail", half * bias.current, b=well)
    tail = _tail(sheet, bias, far, 2 * half, cascoded=cascoded)

    # The sources, in references. With two outputs the common-mode loop feeds a part of the top.
    feeds, loop = {near: half + branch, far: branch}, None
    trims: dict[int, list[Transistor]] = {+1: [], -1: []}
    if differential:
        loop = common_mode.describe(sheet, bias, ("p1", "p2"), half + branch)
        feeds[-1], trims[-1] = loop.beside(sheet, feeds[-1]), [loop.source]

    def mirror(polarity: int) -> Mirror:
        side = _SIDES[polarity]
        unit = sheet.unit(f"{side}source", bias.current, lone=True)
        return bias.mirror(sheet, f"{side}gate", unit)

    fold = _self_biased(sheet, bias, near) if resistive else mirror(near)
    m4, _ = (fold.source(sheet, f"m{3 + i}", f"{n}{i}", feeds[near]) for i in (1, 2))
    if differential:
        load = mirror(far)
        m10, _ = (load.source(sheet, f"m{9 + i}", f"{f}{i}", feeds[far]) for i in (1, 2))
    else:
        unit = sheet.unit(f"{f}source", current)
        m10, _ = (
            sheet.fet(f"m{9 + i}", unit, f"{f}{i}", left, RAILS[far], current) for i in (1, 2)
        )

    count = branch if resistive else 1  # copies of the bias leg's cascode
    inner, outer = sheet.unit(f"{n}cascode", current / count), sheet.unit(f"{f}cascode", current)
    m9 = sheet.fet("m9", outer, right, f"{f}cas", f"{f}2", current)
    m8 = sheet.fet("m8", outer, left, f"{f}cas", f"{f}1", current)
    m7 = sheet.fet("m7", inner, right, f"{n}cas", f"{n}2", current, copies=count)
    drain = f"{f}cas" if resistive else left
    m6 = sheet.fet("m6", inner, drain, f"{n}cas", f"{n}1", current, copies=count)
    if resistive:
        _resistor(sheet, "r2", left, far, current)
    else:
        bias.cascode_gate(sheet, f"{n}cas", inner)
        bias.cascode_gate(sheet, f"{f}cas", outer)

    under = m1.gds + sum(each.gds for each in (m4, *trims[near]))
    gm = m1.gm * m7.gms / (m7.gms + under)
    poles, zeros = [m7.gms / (m7.css + m1.cdd + m4.cdd)], []
    if not differential:  # half of the signal goes round the mirror
        gates = 2 * m10.cgg + (2 * m8.cgg if resistive else 0.0)
        poles.append(mirror_pole(sheet, m10, m8, gates + m8.cdd + m6.cdd))
        zeros.append(2 * poles[-1])
    above = sum(each.gds for each in (m10, *trims[far]))
    return OtaModel(
        gm=gm,
        conductance=m7.cascoding(under) + m9.cascoding(above),
        capacitance=m7.cdd + m9.cdd + (loop.capacitance if loop else 0.0),
        input_capacitance=m1.cgg,
        noise=Noise.of(gm, [(each, 2) for each in (m1, m4, m10, *trims[-1])]),
        slew_current=min(2 * half, half + branch) * bias.current,
        inputs=((m1,), (m2,)),
        poles=tuple(poles),
        zeros=tuple(zeros),
        common_mode=loop,
        common_mode_leak=_common_mode_leak(m1, tail, (m4, m10)),
    )


TOPOLOGY = Ota(
    name="folded_cascode",
    summary="A pair of either type, folded into cascodes: high gain in one stage",
    outputs=("single", "differential"),
    variables=(
        Choice("cascode_bias", ("resistor", "diode"), "What biases the cascodes", weighty=True),
        Choice(
            "tail", ("plain", "cascoded"), "For headroom, or for CMRR", weighty=True, added=True
        ),
        copies("input", "Current of each input transistor", 8),
        copies("branch", "Current of each output branch", 5),
        *transistor("input", "the input pair", PFETS + NFETS, inversion=0.05, length=1.5e-6),
        *transistor("nsource", "the NFET sources", NFETS, inversion=1, length=10e-6),
        *transistor("ncascode", "the NFET cascodes", NFETS, inversion=0.2, length=2e-6),
        *transistor("pcascode", "the PFET cascodes", PFETS, inversion=0.3, length=2e-6),
        *transistor("psource", "the PFET sources", PFETS, inversion=1, length=6e-6),
        *transistor("ntail", "an NFET tail's cascode", NFETS, inversion=0.2, length=1e-6),
        *transistor("ptail", "a PFET tail's cascode", PFETS, inversion=0.3, length=1e-6),
        headroom("tail", "the source under the tail's cascode", 0.12),
        headroom("nsource", "the NFET sources"),
        headroom("psource", "the PFET sources"),
        *common_mode.VARIABLES,
    ),
    describe=describe,
)
