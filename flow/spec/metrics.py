"""The figures that a cell can be judged on, with their units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

MAIN = ""  # the setting in which the spec's own targets hold
SIGNED_OFFSET = "signed_offset"  # which a run gives beside `offset`
DB, DEGREE = math.log(10) / 20, 1 / 30  # on the scale of natural logarithms


@dataclass(frozen=True)
class MetricKind:
    name: str
    unit: str  # SI, but for dB, deg, %, LSB and um2
    label: str
    costly: bool = False  # needs a transient run or a DC sweep
    judged: bool = True  # can be given a target
    simulated: bool = True  # given by one run of a testbench
    of_mismatch: bool = False  # little but mismatch decides it, so a typical die flatters it
    derived: bool = False  # follows from other figures, whose causes are its own
    at_extremes: bool = False  # judged only at the corners' extremes of supply and temperature


METRICS = {
    metric.name: metric
    for metric in (
        MetricKind("gain", "dB", "Gain"),
        MetricKind("low_cutoff", "Hz", "Low cutoff"),
        MetricKind("high_cutoff", "Hz", "High cutoff"),
        MetricKind("open_loop_gain", "dB", "Open-loop gain"),
        MetricKind("unity_gain_frequency", "Hz", "Unity-gain frequency"),
        MetricKind("transconductance", "S", "Transconductance"),
        MetricKind("slew_rate", "V/s", "Slew rate", costly=True),
        MetricKind("linear_range", "V", "Linear range", costly=True),
        MetricKind("resistance", "Ohm", "Resistance"),
        MetricKind("ratio_error", "%", "Ratio error", of_mismatch=True),
        MetricKind("inl", "LSB", "INL", of_mismatch=True),
        MetricKind("dnl", "LSB", "DNL", of_mismatch=True),
        MetricKind("noise", "V", "Input noise, rms"),
        MetricKind("power", "W", "Power"),
        MetricKind("nef", "", "NEF", derived=True),
        MetricKind("pef", "", "PEF", derived=True),
        MetricKind(
            "model_noise", "V", "Input noise by the models alone", judged=False, derived=True
        ),
        MetricKind("model_nef", "", "NEF by the models alone", judged=False, derived=True),
        MetricKind("thd", "%", "THD", costly=True),
        MetricKind("im3", "dB", "IM3", costly=True),
        MetricKind("iip3", "V", "IIP3, peak", costly=True, derived=True),
        MetricKind("figure_of_merit", "dB", "Figure of merit", costly=True, derived=True),
        MetricKind("phase_margin", "deg", "Phase margin"),
        MetricKind("cmrr", "dB", "CMRR", of_mismatch=True),
        MetricKind("psrr", "dB", "PSRR", of_mismatch=True),
        MetricKind("offset", "V", "Input offset", of_mismatch=True),
        MetricKind("output_level", "V", "Output at rest"),
        MetricKind("input_impedance", "Ohm", "Input impedance"),
        MetricKind("input_range", "V", "Input common-mode range", costly=True),
        MetricKind("output_swing", "V", "Output swing, peak to peak", costly=True),
        MetricKind("recovery_time", "s", "Recovery time", costly=True, at_extremes=True),
        MetricKind("power_up_time", "s", "Power-up time", costly=True, at_extremes=True),
        MetricKind("crosstalk", "dB", "Crosstalk", costly=True, at_extremes=True),
        MetricKind("gain_mismatch", "%", "Gain mismatch", of_mismatch=True),
        MetricKind("settling_time", "s", "Settling time", costly=True, at_extremes=True),
        MetricKind("area", "um2", "Area", simulated=False),
        MetricKind("yield", "%", "Yield", simulated=False),
    )
}


BETWEEN_CHANNELS = ("crosstalk", "gain_mismatch", "settling_time")  # no one channel has these
FORMER_NAMES = {"physical_noise": "noise", "physical_nef": "nef"}  # in stored specs and results


def figure_name(setting: str, metric: str) -> str:
    """As runs and results know a setting's figure."""
    return f"{setting}.{metric}" if setting else metric


def split_name(name: str) -> tuple[str, str]:
    """The setting and the metric."""
    setting, _, metric = name.rpartition(".")
    return setting, metric


def on_scale(metric: str, value: float) -> float:
    """One scale for every figure, on which a small change is a share of the figure."""
    unit = METRICS[metric].unit
    if unit in ("dB", "deg"):
        return value * (DB if unit == "dB" else DEGREE)
    return math.log(max(value, 1e-30))


def of_mismatch(name: str) -> bool:
    """Of a metric, or of a setting's, which is named `setting.metric`."""
    kind = METRICS.get(split_name(name)[1])
    return bool(kind and kind.of_mismatch)


def judged_at(metric: str, corners: Sequence[tuple[float, float, str, str]]) -> list[bool]:
    """For each corner's supply, temperature, resistors and capacitors, the nominal's first: is
    the figure judged there? Of the passive corners, a time is longest where both are high.
    """
    others = corners[1:]
    if not (METRICS[metric].at_extremes and others):
        return [True] * len(corners)
    axes = [each[0] for each in others], [each[1] for each in others]
    supplies, temperatures = ({min(axis), max(axis)} for axis in axes)
    slowest = ("high", "high") if any(c[2:] == ("high", "high") for c in others) else None
    ends = (c[0] in supplies and c[1] in temperatures and slowest in (None, c[2:]) for c in others)
    return [True, *ends]
