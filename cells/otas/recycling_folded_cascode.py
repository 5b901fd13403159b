"""The recycling folded cascode, with the device names of Assaad and Silva-Martinez."""

from fractions import Fraction

from cells.bias import Bias
from cells.noise import Noise
from cells.otas import common_mode
from cells.otas.wide_swing import mirror_pole
from cells.sheet import Sheet
from cells.topology import Ota, OtaModel
from cells.units import Unit
from cells.variables import NFETS, PFETS, DesignError, Variable, copies, headroom, transistor

_FINEST_RATIO = 10
_KEEPER_SHARE = 1 / 40


def _mirror_units(sheet: Sheet) -> int:
    """The copies in M3b, such that K times as many is a whole number too."""
    if not sheet.is_fixed("recycling_factor"):
        return 1
    ratio = Fraction(sheet["recycling_factor"]).limit_denominator(_FINEST_RATIO)
    if abs(ratio - sheet["recycling_factor"]) > 1e-3:
        raise DesignError(f"recycling_factor must be a ratio of small numbers, such as {ratio}")
    return ratio.denominator


def _keep_sinks_alive(sheet: Sheet, pair: Unit, quarter: float) -> None:
    """With both inputs high the sinks would be off, and the outputs would hold the inputs high.

    Two narrow copies of the pair, with their gates on vref, then take over the tail's current.
    """
    width = pair.finger_width * pair.fingers * _KEEPER_SHARE
    keeper = sheet.sized("keeper", pair.model, width, pair.length * pair.stack)
    for name, drain in (("m13", "g3"), ("m14", "g4")):
        sheet.fet(name, keeper, drain, "vref", "tail", quarter * keeper.squares / pair.squares)


def describe(sheet: Sheet, bias: Bias, differential: bool) -> OtaModel:
    k, units = sheet["recycling_factor"], _mirror_units(sheet)
    quarter = sheet["input_copies"] * bias.current
    branch = (k - 1) * quarter
    left, right = ("outn", "outp") if differential else ("diode", "out")
    sheet.hold(sheet["sink_headroom"], "x1", "x2", "y3", "y4")
    sheet.hold(sheet.inside(-1, sheet["source_headroom"]), "z1", "z2")

    # The 1:K mirrors are the fold's sinks. M11 and M12 give both sides one drain voltage.
    sink, lower = sheet.unit("sink", quarter / units), sheet.unit("lower", quarter / units)
    m3a = sheet.fet("m3a", sink, "x1", "g3", "vss", k * quarter, copies=k * units)
    sheet.fet("m4a", sink, "x2", "g4", "vss", k * quarter, copies=k * units)
    m3b = sheet.fet("m3b", sink, "y3", "g3", "vss", quarter, copies=units)
    sheet.fet("m4b", sink, "y4", "g4", "vss", quarter, copies=units)
    m11 = sheet.fet("m11", lower, "g3", "ncas", "y3", quarter, copies=units)
    sheet.fet("m12", lower, "g4", "ncas", "y4", quarter, copies=units)
    m6 = sheet.fet("m6", lower, right, "ncas", "x2", branch, copies=(k - 1) * units)
    sheet.fet("m5", lower, left, "ncas", "x1", branch, copies=(k - 1) * units)

    # The b halves cross over, so that their current adds to the a halves'.
    pair = sheet.unit("input", quarter)
    m1a = sheet.fet("m1a", pair, "x1", "inp", "tail", quarter)
    m1b = sheet.fet("m1b", pair, "g4", "inp", "tail", quarter)
    m2a = sheet.fet("m2a", pair, "x2", "inn", "tail", quarter)
    m2b = sheet.fet("m2b", pair, "g3", "inn", "tail", quarter)
    bias.source(sheet, "m0", -1, "tail", 4 * sheet["input_copies"])

    # On top, a wide-swing mirror; with two outputs, sources under common-mode feedback.
    loop, trims = None, []
    if differential:
        loop = common_mode.describe(sheet, bias, ("z1", "z2"), branch / bias.current)
        source = sheet.unit("source", bias.current / units, lone=True)
        top = bias.mirror(sheet, "top", source, units)
        fixed, trims = loop.beside(sheet, branch / bias.current), [loop.source]
        m9, m10 = top.source(sheet, "m9", "z1", fixed), top.source(sheet, "m10", "z2", fixed)
        _keep_sinks_alive(sheet, pair, quarter)
    else:
        source = sheet.unit("source", branch)
        m9 = sheet.fet("m9", source, "z1", "diode", "vdd", branch)
        m10 = sheet.fet("m10", source, "z2", "diode", "vdd", branch)
    upper = sheet.unit("upper", branch)
    m8 = sheet.fet("m8", upper, right, "pcas", "z2", branch)
    m7 = sheet.fet("m7", upper, left, "pcas", "z1", branch)
    bias.cascode_gate(sheet, "ncas", lower)
    bias.cascode_gate(sheet, "pcas", upper)
    sheet.mirror(("x1", "x2"), ("y3", "y4"), ("g3", "g4"), ("z1", "z2"))

    # Gm = gm (1 + K), less what the pair's and the sinks' own conductances take.
    fold = m1a.gds + m3a.gds
    passed = k * m3b.gm / (m3b.gm + m1b.gds)
    gm = m1a.gm * (1 + passed) * m6.gms / (m6.gms + fold)
    recycling = mirror_pole(sheet, m3b, m11, m3a.cgg + m3b.cgg + m1b.cdd + m11.cdd)
    poles = [m6.gms / (m6.css + m1a.cdd + m3a.cdd), recycling]
    zeros = [(1 + passed) * recycling]  # the a halves go round the mirror
    if not differential:  # half of the signal goes round the top mirror
        poles.append(mirror_pole(sheet, m9, m7, m9.cgg + m10.cgg + m7.cdd + m6.cdd))
        zeros.append(2 * poles[-1])
    direct, mirrored = (m1a, m3a, m9, *trims), [(each, 2 * passed**2) for each in (m1b, m3b)]
    return OtaModel(
        gm=gm,
        conductance=m6.cascoding(fold) + m8.cascoding(sum(each.gds for each in (m10, *trims))),
        capacitance=m6.cdd + m8.cdd + (loop.capacitance if loop else 0.0),
        input_capacitance=m1a.cgg + m1b.cgg,
        noise=Noise.of(gm, [*mirrored, *((each, 2) for each in direct)]),
        slew_current=4 * k * quarter,
        inputs=((m1a, m1b), (m2a, m2b)),
        poles=tuple(poles),
        zeros=tuple(zeros),
        common_mode=loop,
    )


TOPOLOGY = Ota(
    name="recycling_folded_cascode",
    summary="Folded cascode whose sinks carry signal: 1 + K times the transconductance",
    outputs=("single", "differential"),
    variables=(
        Variable("recycling_factor", "", 1.1, 8, 3, "K, the ratio of the mirrors", whole=True),
        copies("input", "Current of each quarter of the input pair", 5, 32),
        *transistor("input", "the input pair", PFETS, inversion=0.03, length=1.5e-6),
        *transistor("sink", "the 1:K mirrors", NFETS, inversion=1, length=12e-6),
        *transistor("lower", "the NFET cascodes", NFETS, inversion=0.1, length=2e-6),
        *transistor("upper", "the PFET cascodes", PFETS, inversion=0.2, length=2e-6),
        *transistor("source", "the top current sources", PFETS, inversion=1, length=6e-6),
        headroom("sink", "the 1:K mirrors"),
        headroom("source", "the top current sources"),
        *common_mode.VARIABLES,
    ),
    describe=describe,
)
