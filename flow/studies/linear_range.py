"""Dwivedi and Gogoi: the multi-tanh doublet's linear range against a plain pair's."""

from flow.report import Axis, Plot
from flow.report.blocks import Section
from flow.report.comparison import comparison_table
from flow.spec import Target
from flow.studies.build_cache import BuildCache
from flow.studies.control import conclusion, curve, held, measured, sizes

_LABELS = ("Multi-tanh, 0.8 V", "Plain pair, 1.2 V")
_FIGURES = ("linear_range", "transconductance", "power")
_PLAIN_SUPPLY = 1.2  # a folded cascode does not fit under 0.8 V


def run(cache: BuildCache) -> Section:
    base = cache.cell("multi_tanh_ota").results
    gm = measured(base, "transconductance")
    pair = {name: sizes(base)[name] for name in ("input_flavour", "input_inversion")}
    spec = held(
        base,
        "plain_pair",
        pair,
        ota="folded_cascode",
        supply=_PLAIN_SUPPLY,
        targets={"transconductance": Target(min=0.9 * gm, max=1.1 * gm)},
    )
    builds = [base, cache.cell(spec).results]
    wide, plain = (measured(each, "linear_range") for each in builds)
    notes = [
        "The example multi_tanh_ota is set beside a folded cascode whose plain pair has the same "
        "device and inversion level, and is sized for the same transconductance. The linear range "
        "is the peak input at which the output current's HD3 reaches 1 %.",
        conclusion(
            builds,
            f"The doublet with its diffusors is linear over {wide / plain:.1f} times the input.",
        ),
    ]
    series = [curve(b, "output_current", label) for b, label in zip(builds, _LABELS, strict=True)]
    axes = Axis("Differential input", "V"), Axis("Output current", "A")
    return Section(
        "Linear range against a plain pair",
        [comparison_table("Input stage", _LABELS, builds, _FIGURES)],
        [Plot("Transfer curve", *axes, series)],
        notes,
    )
