"""One capacitive-feedback stage about any OTA, with any pseudo-resistor (Harrison and Charles)."""

import math
from collections.abc import Sequence
from dataclasses import replace

from cells.amplifiers.model import StageModel
from cells.bias import Bias
from cells.sheet import Sheet
from cells.switch import Control
from cells.topology import INPUT_PLATES, Ota, PseudoResistor
from cells.variables import Variable
from pdk_sky130.devices import MIN_FINGER_WIDTH

VARIABLES = (
    INPUT_PLATES,
    Variable("feedback_capacitor", "F", 20e-15, 3e-12, 100e-15, "C2"),
    Variable("capacitor_ratio", "", 1, 1000, 60, "C1 / C2", integer=True),
    Variable("load_capacitor", "F", 10e-15, 200e-12, 1e-12, "The stage's own load on each output"),
)

_FEEDBACK_UNITS = 2  # a lone unit on each side could not share the array's centroid
_LARGE_PLATE, _FEWEST_PLATES = 1.5e-12, 8
_RESET_LENGTH = 500
_LEAST_LOOP_GAIN = 10.0
_MOST_STRAY_SHARE = 0.05


def step_variables(steps: int) -> list[Variable]:
    return [
        Variable(f"gain_step{i}", "", 1, 1000, 30, f"Ratio that pin gain{i} adds", integer=True)
        for i in range(1, steps + 1)
    ]


def _switched_inputs(sheet: Sheet, unit: float, closed: Sequence[bool]) -> tuple[float, float]:
    """The capacitance that is switched in on each side, and that which is grounded."""
    totals = {True: 0.0, False: 0.0}
    sheet.hold(0.0, "inp", "inn")
    for step, on in enumerate(closed, 1):
        control = Control.from_pin(sheet, f"gain{step}", on)
        units = sheet[f"gain_step{step}"] * _FEEDBACK_UNITS
        for side in "pn":
            plate = f"step{step}{side}"
            control.switch(sheet, plate, f"in{side}")
            added = sheet.capacitor(f"c{plate}", f"sum{side}", plate, unit, units, group="array")
        sheet.mirror((f"step{step}p", f"step{step}n"))
        totals[on] += added
    return totals[True], totals[False]


def _large_plates(sheet: Sheet, farads: float) -> int:
    """In fours, which fill a cross-quad."""
    fours = max(farads / _LARGE_PLATE, _FEWEST_PLATES) / 4
    key = f"{sheet.prefix}c1.fours"
    return 4 * sheet.contents.folding.count(key, math.ceil(fours), fours / 1.15, 2 * fours)


def describe(
    sheet: Sheet,
    bias: Bias,
    ota: Ota,
    resistor: PseudoResistor,
    *,
    differential: bool,
    reset: bool,
    closed: Sequence[bool] = (),
) -> StageModel:
    """The sheet's nets are inp, inn, vref, and out or outp and outn.

    `closed` has an entry for each further input capacitor, and says whether it is switched in.
    """
    outputs = ("outp", "outn") if differential else ("out",)
    # With one output, the other side's feedback network rests on vref.
    feedback = {"p": "outn" if differential else "vref", "n": outputs[0]}
    sheet.hold(sheet.voltage("vref"), "sump", "sumn", *outputs)
    sheet.mirror(("inp", "inn"), ("sump", "sumn"), *([("outp", "outn")] if differential else []))
    sheet.shield("sump", "sumn")

    ports = {net: net for net in ("vref", *outputs)}
    first_loop = len(sheet.contents.loops)
    inner = sheet.part(inp="sump", inn="sumn", **ports).titled(f"OTA: {ota.name}", "amplifier")
    core = ota.describe(inner, bias, differential)
    plus, minus = core.inputs
    if differential:
        # The feedback network also returns the common mode to the inputs, where it may be
        # regenerative. The OTA's own loops are judged without that path, and then the path.
        loops, path = sheet.contents.loops, f"{sheet.prefix}input_common_mode"
        loops[first_loop:] = [replace(loop, without=(path,)) for loop in loops[first_loop:]]
        sheet.loop("input_common_mode", (*plus, *minus))
    # Cut at both inputs: a femtofarad from the output to the other one would close a second loop.
    sheet.loop("signal", minus, plus)

    # Top plates face the summing nodes, which leaves the bottom plates' parasitics on driven nets.
    unit = sheet["feedback_capacitor"] / _FEEDBACK_UNITS
    units = sheet["capacitor_ratio"] * _FEEDBACK_UNITS
    plate, group = unit, "array"
    if sheet.choice("input_plates") == "large":  # small plates take twice their area with the gaps
        count = _large_plates(sheet, unit * units)
        plate, units, group = unit * units / count, count, "inputs"
    for side, source in feedback.items():
        c1 = sheet.capacitor(f"c1{side}", f"sum{side}", f"in{side}", plate, units, group=group)
        c2 = sheet.capacitor(
            f"c2{side}", f"sum{side}", source, unit, _FEEDBACK_UNITS, group="array"
        )
    added, idle = _switched_inputs(sheet, unit, closed) if closed else (0.0, 0.0)
    for output in outputs:
        own_load = sheet.bulk_capacitor(f"c{output}", output, "vss", sheet["load_capacitor"])

    parts = [sheet.part(f"r{side}", a=f"sum{side}", b=source) for side, source in feedback.items()]
    parts = [part.titled(f"Pseudo-resistor: {resistor.name}", "resistor") for part in parts]
    leak = resistor.describe(sheet.titled("Pseudo-resistors' bias"), bias, parts)
    if reset:
        switch = sheet.sized("reset", "nfet_01v8", MIN_FINGER_WIDTH, _RESET_LENGTH, fingers=1)
        pin = sheet.logic_pin("reset", high=False)
        for side, source in feedback.items():
            sheet.fet(f"mreset{side}", switch, f"sum{side}", pin, source, 0, saturated=False)
    driven = core.filter.node if core.filter else sheet.net(outputs[0])
    model = StageModel(
        prefix=sheet.prefix,
        ota=core,
        c1=c1 + added,
        c2=c2,
        own_load=own_load,
        resistor=leak,
        outputs=len(outputs),
        drivers=tuple(
            each for each in sheet.contents.transistors if each.saturated and each.fet.d == driven
        ),
        feedback_nets=tuple((part.net("a"), part.net("b")) for part in parts),
        idle_capacitance=idle,
    )
    _require_true_ratio(sheet, model)
    if leak.most_offset:
        sheet.require("offset", math.log(leak.most_offset / core.noise.offset))
    return model


def _require_true_ratio(sheet: Sheet, model: StageModel) -> None:
    """The capacitors are to set the gain, and not what varies from die to die."""
    share = model.c2 / (model.c1 + model.idle_capacitance + model.c2 + model.ota.input_capacitance)
    sheet.require("loop_gain", math.log(model.ota.direct_gain * share / _LEAST_LOOP_GAIN) / 4)
    stray = model.resistor.middle_capacitance + model.resistor.shunt_capacitance
    sheet.require("resistor_capacitance", math.log(_MOST_STRAY_SHARE * model.c2 / stray))
