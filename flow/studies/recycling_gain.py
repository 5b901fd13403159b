"""Pourkarimi Khiyavi et al.: the recycling folded cascode against the plain one, at equal power."""

from flow.report import Axis, Plot
from flow.report.blocks import Section
from flow.report.comparison import comparison_table
from flow.studies.build_cache import BuildCache
from flow.studies.control import conclusion, curve, held, measured, sizes

_ROLES = {"sink": "nsource", "lower": "ncascode", "upper": "pcascode", "source": "psource"}
_LABELS = ("Recycling, K = 3", "Plain")
_FIGURES = ("transconductance", "open_loop_gain", "unity_gain_frequency", "slew_rate")


def run(cache: BuildCache) -> Section:
    base = cache.cell("recycling_ota").results
    values = sizes(base)
    # At K = 3, each of the plain OTA's inputs and branches carries two of the pair's quarters.
    twice = 2 * float(values["input_copies"])
    plain = dict(values, input_copies=twice, branch_copies=twice, cascode_bias="diode")
    for name, value in values.items():
        role, _, variable = name.partition("_")
        if role in _ROLES:
            plain[f"{_ROLES[role]}_{variable}"] = value
    builds = [base, cache.cell(held(base, "plain_ota", plain, ota="folded_cascode")).results]
    gm, gain, power = (
        [measured(each, name) for each in builds]
        for name in ("transconductance", "open_loop_gain", "power")
    )
    notes = [
        "The example recycling_ota is set beside a plain folded cascode with the same tail and "
        "branch currents, load, lengths and inversion levels.",
        "Pourkarimi Khiyavi et al. claim twice the transconductance and 8 to 10 dB more gain.",
        conclusion(
            builds,
            f"Here recycling gives {gm[0] / gm[1]:.2f} times the transconductance and "
            f"{gain[0] - gain[1]:+.1f} dB of gain, at {power[0] / power[1]:.2f} times the power.",
        ),
    ]
    series = [curve(each, "gain", label) for each, label in zip(builds, _LABELS, strict=True)]
    return Section(
        "Recycling against the plain folded cascode",
        [comparison_table("OTA", _LABELS, builds, (*_FIGURES, "phase_margin", "power"))],
        [Plot("Open-loop gain", Axis("Frequency", "Hz", log=True), Axis("Gain", "dB"), series)],
        notes,
    )
