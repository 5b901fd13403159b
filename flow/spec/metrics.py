"""The figures that a cell can be judged on: their units, and the cells they apply to."""

from collections.abc import Sequence
from dataclasses import dataclass

_AMPLIFIER = ("amplifier",)
_OTA = ("ota",)
_ACTIVE = ("amplifier", "ota")
_ALL = (*_ACTIVE, "pseudo_resistor", "capacitor_array")


@dataclass(frozen=True)
class MetricKind:
    name: str
    unit: str  # SI, but for dB, deg, % and um2
    label: str
    kinds: tuple[str, ...]
    costly: bool = False  # needs a transient run or a DC sweep
    detail: bool = False  # shown beside the others, and measured unasked only in a detailed run
    simulated: bool = True  # given by one run of a testbench
    of_mismatch: bool = False  # little but mismatch decides it, so a typical die flatters it
    at_extremes: bool = False  # judged only at the corners' extremes of supply and temperature


METRICS = {
    metric.name: metric
    for metric in (
        MetricKind("gain", "dB", "Gain", _AMPLIFIER),
        MetricKind("low_cutoff", "Hz", "Low cutoff", _AMPLIFIER),
        MetricKind("high_cutoff", "Hz", "High cutoff", _AMPLIFIER),
        MetricKind("open_loop_gain", "dB", "Open-loop gain", _ACTIVE),
        MetricKind("unity_gain_frequency", "Hz", "Unity-gain frequency", _OTA),
        MetricKind("transconductance", "S", "Transconductance", _OTA),
        MetricKind("slew_rate", "V/s", "Slew rate", _OTA, costly=True),
        MetricKind("linear_range", "V", "Linear range", _OTA, costly=True),
        MetricKind("resistance", "Ohm", "Resistance", ("pseudo_resistor",)),
        MetricKind("ratio_error", "%", "Ratio error", ("capacitor_array",)),
        MetricKind("noise", "V", "Input noise, rms", _ACTIVE),
        MetricKind("power", "W", "Power", (*_ACTIVE, "pseudo_resistor")),
        MetricKind("nef", "", "NEF", _AMPLIFIER),
        MetricKind("pef", "", "PEF", _AMPLIFIER),
        MetricKind(
            "physical_noise", "V", "Input noise at the physical floor", _ACTIVE, detail=True
        ),
        MetricKind("physical_nef", "", "NEF at the physical floor", _AMPLIFIER, detail=True),
        MetricKind("thd", "%", "THD", _AMPLIFIER, costly=True),
        MetricKind("im3", "dB", "IM3", _AMPLIFIER, costly=True),
        MetricKind("iip3", "V", "IIP3, peak", _AMPLIFIER, costly=True),
        MetricKind("figure_of_merit", "dB", "Figure of merit", _AMPLIFIER, costly=True),
        MetricKind("phase_margin", "deg", "Phase margin", _ACTIVE),
        MetricKind("cmrr", "dB", "CMRR", _ACTIVE, of_mismatch=True),
        MetricKind("psrr", "dB", "PSRR", _ACTIVE, of_mismatch=True),
        MetricKind("offset", "V", "Input offset", _ACTIVE, of_mismatch=True),
        MetricKind("input_impedance", "Ohm", "Input impedance", _ACTIVE),
        MetricKind("input_range", "V", "Input common-mode range", _OTA, costly=True),
        MetricKind("output_swing", "V", "Output swing, peak to peak", _ACTIVE, costly=True),
        MetricKind(
            "recovery_time", "s", "Recovery time", _AMPLIFIER, costly=True, at_extremes=True
        ),
        MetricKind(
            "power_up_time", "s", "Power-up time", _AMPLIFIER, costly=True, at_extremes=True
        ),
        MetricKind("area", "um2", "Area", _ALL, simulated=False),
        MetricKind("yield", "%", "Yield", _ALL, simulated=False),
    )
}


def of_mismatch(name: str) -> bool:
    """Of a metric, or of a setting's, which is named `setting.metric`."""
    kind = METRICS.get(name.rpartition(".")[2])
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
