"""An OTA or a pseudo-resistor as a cell of its own."""

import math

from cells.bias import Bias
from cells.outline import Outline
from cells.request import Request
from cells.response import FREQUENCIES, Phasors, S, decibels, rms, unity_gain
from cells.sheet import Sheet
from cells.topology import Ota, OtaModel, PseudoResistor
from cells.variables import Choice, Variable

VARIABLES = (
    Variable("load_factor", "", 1, 16, 1, "All the load, with the OTA's own, over the spec's"),
    Choice(
        "own_load",
        ("plain", "lead"),
        "With a resistor in series, for phase",
        weighty=True,
        added=True,
    ),
    Variable("lead_gain", "", 0.01, 0.3, 0.1, "That resistor times the transconductance"),
)

_TAIL_HEADROOM = 0.08
_LAST_MARK = 0.15  # of the supply: how far from the middle a follower's edge is timed
_LEAST_CAPACITOR = 20e-15
_SIGMAS = 3.0  # of mismatch, on the worst die that is to pass


def _load(sheet: Sheet, outputs: tuple[str, ...], given: float, gm: float) -> tuple[float, Phasors]:
    """A load of its own lets a fast OTA grow, until its wires are small beside its devices.

    A resistor in series with it gives a zero, which takes back some of the inner poles' lag.
    Gives the whole load's capacitance, and its admittance.
    """
    own = (sheet["load_factor"] - 1) * given
    ohms = sheet["lead_gain"] / gm if sheet.choice("own_load") == "lead" else 0.0
    for output in outputs if own > _LEAST_CAPACITOR else ():
        plate = f"{output}_lead" if ohms else output
        sheet.bulk_capacitor(f"c{output}", plate, "vss", own)
        if ohms:
            sheet.hold(sheet.voltage(output), plate)
            sheet.small_resistor(f"r{output}", output, plate, ohms)
    return given + own, S * (given + own / (1 + S * ohms * own))


def _require_following(sheet: Sheet, model: OtaModel) -> None:
    """As a follower steps by half the supply its inputs go along, and the tail must stay on."""
    room = max(
        abs(sheet.voltage(each.fet.s) - sheet.voltage(each.fet.b)) for each in model.inputs[0]
    )
    sheet.require("input_range", 10 * (room - _LAST_MARK * sheet.supply - _TAIL_HEADROOM))


def describe_ota(sheet: Sheet, request: Request, ota: Ota) -> Outline:
    """Inputs and outputs rest at vref; with one output there is no vref, and they rest midway."""
    outputs: tuple[str, ...] = ("out",)
    level = sheet.supply / 2
    sheet.mirror(("inp", "inn"))
    if request.differential:
        outputs, level = ("outp", "outn"), sheet["reference_voltage"]
        if ota.reads_vref:
            sheet.voltage_pin("vref", level)
        sheet.mirror(("outp", "outn"))
    sheet.hold(level, "inp", "inn", *outputs)
    model = ota.describe(sheet, Bias.from_pin(sheet), request.differential)
    load, admittance = _load(sheet, outputs, request.load, model.gm)
    if request.slews and not request.differential:
        _require_following(sheet, model)
    if request.least_cmrr and model.common_mode_leak:
        allowed = 10 ** (-request.least_cmrr / 20) / _SIGMAS
        sheet.require("rejection", math.log(allowed / model.common_mode_leak))

    gain = model.transconductance(S) / (model.admittance(S) + admittance)
    frequency, margin = unity_gain(gain)
    figures = {
        "open_loop_gain": float(decibels(gain)[0]),
        "unity_gain_frequency": frequency,
        "phase_margin": margin,
        "transconductance": float(abs(model.transconductance(S[:1])[0])),
        "slew_rate": model.slew_rate(load),
    }
    if request.noise_band:
        density = model.noise.density(FREQUENCIES)
        figures["model_noise"] = rms(density, request.noise_band)
        figures["noise"] = rms(density + model.noise.unmodelled, request.noise_band)
    if model.linear_range:
        figures["linear_range"] = model.linear_range
    return Outline(
        signal_ports=("inp", "inn", *outputs),
        figures=figures,
        loop_margins=model.loop_margins("", load),
        common_mode=level,
    )


def describe_pseudo_resistor(sheet: Sheet, resistor: PseudoResistor) -> Outline:
    level = sheet.supply / 2
    sheet.hold(level, "a", "b")
    model = resistor.describe(sheet, None, [sheet])
    return Outline(
        signal_ports=("a", "b"), figures={"resistance": model.resistance}, common_mode=level
    )
