"""The multi-tanh doublet with diffusors, for a low supply (Dwivedi and Gogoi 2015).

Two NFET pairs, sized 1:4 and 4:1, add their offset curves to a flatter one. Each source has a tail
of its own, and a diffusor between a pair's sources sets Gm by the voltage on the pin `vgm`.
"""

import math

from cells.bias import Bias
from cells.noise import Noise
from cells.otas import common_mode
from cells.otas.self_cascode import WIDER, SelfCascode, self_cascode
from cells.sheet import Sheet
from cells.topology import Ota, OtaModel
from cells.transistor import Transistor, channel_conductance
from cells.units import Unit
from cells.variables import NFETS, PFETS, Variable, copies, transistor
from pdk_sky130.devices import MAX_SUPPLY
from pdk_sky130.physics import BOLTZMANN, TABLE_TEMPERATURE, THERMAL_VOLTAGE

_ASYMMETRY = 4
_MIDDLE_DROP = 0.1
_HD3 = 0.01
_OTHER = {"p": "n", "n": "p"}


def _diffusors(
    sheet: Sheet, bias: Bias, narrow: Transistor, wide: Transistor
) -> tuple[float, float]:
    """Sized to carry the difference of a pair's currents. Gives its conductance and overdrive."""
    low, high = sheet.voltage(narrow.fet.s), sheet.voltage(wide.fet.s)
    gate = bias.voltage(f"{sheet.scope}vgm", sheet["diffusor_voltage"])
    sheet.require("diffusor_gate", 4 * math.log(0.97 * sheet.supply / sheet.voltage(gate)))
    level, model = (low + high) / 2, narrow.unit.model
    wanted = (wide.current - narrow.current) / 2 / max(high - low, 1e-3)
    vgs, tables = sheet.voltage(gate) - level, sheet.contents.tables

    def squares(width: float, length: float, _: int) -> float:
        return wanted / channel_conductance(tables, model, width, length, vgs, level)

    width, length, fingers = sheet.contents.folding.shape(f"{sheet.prefix}diffusor", model, squares)
    unit = sheet.sized("diffusor", model, width, length, fingers=fingers)
    for side, other in _OTHER.items():
        sheet.fet(f"md{side}", unit, f"wide{other}", gate, f"narrow{side}", 0, saturated=False)
    each = channel_conductance(tables, model, unit.finger_width, unit.length, vgs, level)
    return each * unit.squares, sheet.voltage(gate) - sheet.voltage("inp")


def _mirror_input(sheet: Sheet, bias: Bias, unit: Unit, side: str, current: float) -> SelfCascode:
    """A composite diode that takes the pairs' current at its middle, `x`.

    Its wide half carries one reference, so `x` rests about 4 UT under the supply. The gate, which
    moves by 0.3 V with the PFETs' corner, would leave the pairs no room on 0.8 V.
    """
    gate, middle = f"g{side}", f"x{side}"
    lower = sheet.fet(f"m3{side}", unit, middle, gate, "vdd", current, saturated=False)
    sheet.hold(sheet.inside(-1, lower.look_up(_MIDDLE_DROP, 0.0).vgs), gate)
    upper = sheet.fet(f"m3{side}c", unit, gate, gate, middle, bias.current, copies=WIDER)
    bias.source(sheet, f"m8{side}", +1, gate)
    return SelfCascode(lower, upper)


def describe(sheet: Sheet, bias: Bias, differential: bool) -> OtaModel:
    tail, ratio = sheet["tail_copies"] * bias.current, sheet["mirror_ratio"]
    shift, unit = sheet["diffusor_share"] * tail, sheet.unit("input", tail)
    branch = 2 * tail + bias.current
    mirror, sink = sheet.unit("mirror", branch), sheet.unit("sink", branch)
    gates = {}
    for side in "pn":
        diode = _mirror_input(sheet, bias, mirror, side, branch)
        narrow, wide = gates[side] = tuple(
            sheet.fet(f"m{i}{side}", unit, f"x{side}", f"in{side}", source, current, copies=size)
            for i, source, current, size in (
                (1, f"narrow{side}", tail - shift, 1),
                (2, f"wide{side}", tail + shift, _ASYMMETRY),
            )
        )
        for name in ("narrow", "wide"):
            feed = bias.source(sheet, f"m{name}{side}", +1, f"{name}{side}", sheet["tail_copies"])
    conductance, overdrive = _diffusors(sheet, bias, narrow, wide)

    # An output's sink mirrors the other side, so the two balance even while the pairs are off.
    for side, other in _OTHER.items():
        output, turn, current = f"out{side}", f"y{side}", branch * ratio
        turned = self_cascode(sheet, f"m5{side}", sink, turn, turn, branch)
        self_cascode(sheet, f"m4{side}", mirror, turn, f"g{other}", branch)
        up = self_cascode(sheet, f"m6{side}", mirror, output, f"g{side}", current, ratio)
        down = self_cascode(sheet, f"m7{side}", sink, output, turn, current, ratio)
    loop, trims = common_mode.at_outputs(sheet, bias, ratio * branch / bias.current)
    sheet.mirror(*((f"{net}p", f"{net}n") for net in ("x", "g", "y", "narrow", "wide")))

    # A pair's current is vin / n over its two sources and its diffusor in series.
    slope, series = narrow.gms / narrow.gm, 1 / narrow.gms + 1 / wide.gms + 1 / conductance
    gm = 8 * ratio / slope / series
    pair, across = 1 / narrow.gms / series, 1 / conductance / series
    # vin = a1 x + a3 x^3 for x = i / I, and HD3 = a3 x^2 / 4 a1. The diffusor saturates too.
    swing = min(math.sqrt(4 * _HD3 * series * tail / (2 * THERMAL_VOLTAGE / 3)), 0.9)
    limits = (slope * series * tail * swing, 0.15 + max(overdrive, 0.0))
    twice = (2 * ratio) ** 2  # a current into x reaches both outputs
    sources = [(each, 2 * twice * (2 * pair) ** 2) for each in (narrow, wide)]
    sources += [(feed, 4 * twice * across**2), (diode.lower, 2 * twice + 2 * ratio**2)]
    sources += [(feed, 2 * twice / sheet["tail_copies"])]  # the sinks under the mirrors' gates
    sources += [(turned.lower, 2 * ratio**2), *((m, 2) for m in (up.lower, down.lower, *trims))]
    diffusing = 2 * twice * (2 * across) ** 2 * 4 * BOLTZMANN * TABLE_TEMPERATURE * conductance
    turn_pole = turned.lower.gm / (turned.cgg * (1 + ratio) + turned.upper.cdd + diode.upper.cdd)
    drains = diode.upper.cdd + narrow.cdd + wide.cdd
    return OtaModel(
        gm=gm,
        conductance=up.gds + down.gds + sum(each.gds for each in trims),
        capacitance=sum(each.cdd for each in (up.upper, down.upper, *trims)) + loop.capacitance,
        input_capacitance=narrow.cgg + wide.cgg,
        noise=Noise.of(gm, sources, diffusing),
        slew_current=8 * ratio * tail,
        inputs=(gates["p"], gates["n"]),
        poles=(diode.lower.gm / (diode.cgg * (2 + ratio) + drains), turn_pole),
        zeros=(2 * turn_pole,),
        linear_range=1 / math.hypot(*(1 / each for each in limits)),
        common_mode=loop,
    )


TOPOLOGY = Ota(
    name="multi_tanh",
    summary="Two offset NFET pairs with diffusors: a wide linear range on a low supply",
    outputs=("differential",),
    variables=(
        copies("tail", "Current of each of the four tails", 3, 24),
        Variable("mirror_ratio", "", 1, 8, 1, "Output current over a side's", integer=True),
        Variable("diffusor_share", "", 0.02, 0.55, 0.2, "Share of a tail in a diffusor, at rest"),
        Variable("diffusor_voltage", "V", 0.3, MAX_SUPPLY, 0.95, "At vgm", of_supply=True),
        *transistor("input", "the narrow inputs", NFETS[::-1], inversion=0.2, length=2e-6),
        *transistor("mirror", "the composite PFET mirrors", PFETS, inversion=1, length=2e-6),
        *transistor("sink", "the self-cascoded sinks", NFETS[::-1], inversion=0.5, length=3e-6),
        *common_mode.VARIABLES,
    ),
    describe=describe,
    tunes=("linear_range",),
)
