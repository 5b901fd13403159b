"""An OTA or a pseudo-resistor as a cell of its own."""

from cells.bias import Bias
from cells.outline import Outline
from cells.request import Request
from cells.response import FREQUENCIES, S, decibels, rms, unity_gain
from cells.sheet import Sheet
from cells.topology import Ota, OtaModel, PseudoResistor
from cells.variables import Variable

VARIABLES = (
    Variable("load_factor", "", 1, 16, 1, "All the load, with the OTA's own, over the spec's"),
)

_TAIL_HEADROOM = 0.08
_LAST_MARK = 0.15  # of the supply: how far from the middle a follower's edge is timed
_LEAST_CAPACITOR = 20e-15


def _load(sheet: Sheet, outputs: tuple[str, ...], given: float) -> float:
    """A load of its own lets a fast OTA grow, until its wires are small beside its devices."""
    own = (sheet["load_factor"] - 1) * given
    if own > _LEAST_CAPACITOR:
        for output in outputs:
            sheet.bulk_capacitor(f"c{output}", output, "vss", own)
    return given + own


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
        sheet.voltage_pin("vref", level)
        sheet.mirror(("outp", "outn"))
    sheet.hold(level, "inp", "inn", *outputs)
    model = ota.describe(sheet, Bias.from_pin(sheet), request.differential)
    load = _load(sheet, outputs, request.load)
    if request.slews and not request.differential:
        _require_following(sheet, model)

    gain = model.transconductance(S) / (model.admittance(S) + S * load)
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
