"""The frequency, and the level, at which each figure was taken."""

import math

from flow.report.blocks import quantity
from flow.results import Results
from flow.spec.bench import ARRAY_FREQUENCY, Conditions
from flow.spec.metrics import MAIN, split_name

_AT_DC = {"open_loop_gain", "transconductance", "resistance", "linear_range", "input_range"}
_AT_DC |= {"offset", "output_level", "power"}


def used_conditions(results: Results, setting: str = MAIN) -> Conditions:
    bench = results.bench if setting == MAIN else results.settings[setting].bench
    used = results.conditions if setting == MAIN else None
    return used or (bench.conditions if bench else Conditions())


def _hertz(*frequencies: float | None, joint: str = " to ") -> str:
    return "" if None in frequencies else joint.join(quantity(f, "Hz", 3) for f in frequencies)


def _peak(results: Results) -> str:
    views = (results.curves.get(view, {}).get("gain") for view in ("post_layout", "schematic"))
    if not (curve := next(filter(None, views), None)) or not curve.x:
        return "its peak"
    _, frequency = max(zip(curve.y, curve.x, strict=True))
    return f"peak, {quantity(float(f'{frequency:.2g}'), 'Hz')}"


def tested_at(results: Results, name: str) -> str:
    setting, figure = split_name(name)
    used = used_conditions(results, setting)
    metrics = results.metrics if setting == MAIN else results.settings[setting].metrics
    if figure not in metrics or metrics[figure].testbench:
        return ""
    cutoffs = (metrics.get(edge) for edge in ("low_cutoff", "high_cutoff"))
    low, high = (each.post_layout if each else None for each in cutoffs)
    level = f"{quantity(used.thd_input, 'V')}pp, " if used.thd_input else ""
    open_loop = results.bench and results.bench.traits.open_loop
    if figure in _AT_DC or (figure == "output_swing" and open_loop):
        return "DC"
    match figure:
        case "gain":
            return _peak(results) if setting == MAIN else "its peak"
        case "cmrr" | "psrr" | "input_impedance":
            return _hertz(used.rejection_frequency or (low and high and math.sqrt(low * high)))
        case "noise" | "model_noise":
            return _hertz(*(used.noise_band or (low, high)))
        case "nef" | "pef" | "model_nef" if low and high:
            from cells.noise import efficiency_band  # with NumPy, which a check does not load

            return _hertz(*efficiency_band(low, high, used.noise_band)[0])
        case "thd" | "output_swing":
            return level * (figure == "thd") + _hertz(used.thd_frequency)
        case "im3" | "iip3" if used.im3_tones:
            return level + _hertz(*used.im3_tones, joint=" and ")
        case "recovery_time" if used.electrode_offset:
            return f"±{quantity(used.electrode_offset, 'V')} step"
        case "crosstalk":
            return _hertz(low, high)
        case "settling_time":
            return level.replace("pp, ", " between inputs")
        case "ratio_error" | "inl" | "dnl":
            return _hertz(ARRAY_FREQUENCY)
    return ""
