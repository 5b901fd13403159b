"""The current-reuse stack, with a C-R-C network at each output and next to no other current.

A loop that crosses unity at fu passes the noise of a band of pi/2 fu, wherever its second pole is.
With that pole near 2 fu the closed loop is a Butterworth, and its cutoff is 1.41 fu. So the same
cutoff costs 29 % less noise power. The cutoff is at a flat maximum there, and the resistor may be
a third off.
"""

import math
from dataclasses import replace

from cells.bias import ARRAY, RESISTANCE, Bias
from cells.otas.current_reuse import STACK_VARIABLES, stack
from cells.sheet import NM_PER_M, Sheet
from cells.topology import CLAMP, FILTER, INPUT_PLATES, CommonMode, Ota, OtaModel, OutputFilter
from cells.transistor import density_at
from cells.variables import NFETS, Choice, Variable, copies

_FINGER = 2_000
# The PFET pair's VGS holds the pair and its cascode, and is 0.12 V less when its threshold is low.
_PFET_ROOM = 2 * 0.125 + 0.12


def _tail(sheet: Sheet, core: OtaModel, current: float) -> CommonMode:
    """Two NFETs with their gates on the outputs hold the common mode, and take no current for it.

    The outputs then follow the NFETs' threshold, which keeps the same voltage across the tail.
    """
    model, length = sheet.choice("ntail_flavour"), sheet["ntail_length"] * NM_PER_M
    volts, tables = (sheet.voltage("outp"), sheet.voltage("ntail")), sheet.contents.tables
    width = current / 2 / density_at(tables, model, _FINGER, length, *volts) * length
    unit = sheet.sized("tail", model, width, length)
    halves = [sheet.fet(f"mn0{s}", unit, "ntail", f"out{s}", "vss", current / 2) for s in "pn"]
    sheet.require("tail_width", math.log(width / _FINGER))
    sheet.loop("common_mode", halves)
    half, pair = halves[0], core.inputs[0][0]
    delay = (pair.css + half.cdd) / pair.gms + 1 / core.poles[0]  # through the pair and its cascode
    return CommonMode(copies=0, source=half, gm=half.gm, pole=1 / delay, capacitance=half.cgg)


def _across(sheet: Sheet, role: str, net: str) -> float:
    """Between the two sides, a quarter of the area does what capacitors to ground would.

    It is in two halves that face opposite ways, so that each side has one bottom plate.
    """
    half = sheet[f"{role}_capacitor"] / 2
    halves = (sheet.bulk_capacitor(f"c{role}{a}", net + a, net + b, half) for a, b in ("pn", "np"))
    return 2 * sum(halves)


def _core(sheet: Sheet, bias: Bias) -> OtaModel:
    tail = sheet["tail_copies"]
    core = stack(sheet, bias, tail * bias.current / 2)
    if sheet.contents.cornered:
        sheet.require(
            "pfet_room", 4 * (sheet.voltage("ptail") - sheet.voltage("outp") - _PFET_ROOM)
        )
    # An internal bias has many nets. In one array with it, each row of the tail would carry them.
    source = bias.mirror_of(-1).source(
        sheet, "mp0", "ptail", tail + 1, "" if bias.internal else None
    )
    loop = _tail(sheet, core, source.current)
    return replace(core, capacitance=core.capacitance + loop.capacitance, common_mode=loop)


def describe(sheet: Sheet, bias: Bias, differential: bool) -> OtaModel:
    if sheet.choice("output_filter") == "none":
        return _core(sheet, bias)
    sheet.hold(sheet.voltage("outp"), "corep", "coren")
    sheet.mirror(("corep", "coren"))
    core = _core(sheet.part(inp="inp", inn="inn", outp="corep", outn="coren"), bias)
    for side in "pn":
        sheet.resistor(f"rfilter{side}", f"core{side}", f"out{side}", sheet["filter_resistor"])
    network = OutputFilter(
        node=sheet.net("corep"),
        inner=_across(sheet, "inner", "core"),
        resistance=sheet["filter_resistor"],
        outer=_across(sheet, "outer", "out"),
    )
    return replace(core, filter=network)


TOPOLOGY = Ota(
    name="filtered_reuse",
    summary="Current reuse with a second pole at the band's edge: the least noise on a budget",
    outputs=("differential",),
    variables=(
        copies("tail", "Current of the two pairs", 60, 400),
        *STACK_VARIABLES,
        Choice("ntail_flavour", NFETS, "Device of the NFET tail"),
        Variable("ntail_length", "m", 1e-6, 100e-6, 12e-6, "Gate length of the NFET tail"),
        FILTER,
        Variable("filter_resistor", "Ohm", 1e4, 3e7, 3e6, "In series with each output"),
        Variable("inner_capacitor", "F", 40e-15, 100e-12, 1e-12, "Across the cascodes' drains"),
        Variable("outer_capacitor", "F", 40e-15, 100e-12, 1e-12, "Across the outputs"),
        # The tail's voltage moves with the PFET pair's threshold, which a low-threshold one minds.
        Choice("pbias_flavour", ("pfet_01v8", "pfet_01v8_hvt"), "Device of the PFET sources"),
        # Each of these gives up something simple for less noise.
        RESISTANCE.preferring("channel"),
        ARRAY.preferring("6"),
        INPUT_PLATES.preferring("large"),
        CLAMP.preferring("pfet"),
    ),
    describe=describe,
    reads_vref=False,
)
