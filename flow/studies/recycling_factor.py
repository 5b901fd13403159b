"""Cerida et al.: gain, bandwidth and noise against the recycling factor K."""

from flow.report.blocks import Section
from flow.report.comparison import comparison_plots, comparison_table
from flow.results import Results
from flow.studies.build_cache import BuildCache
from flow.studies.control import conclusion, held, measured, sizes

_FACTORS = (1.5, 2.0, 3.0, 5.0)
_FIGURES = ("open_loop_gain", "gain", "high_cutoff", "noise", "power", "nef", "phase_margin")


def _finding(builds: dict[float, Results]) -> str:
    """Only builds that passed are compared."""
    passed = {k: build for k, build in builds.items() if build.passed}
    if len(passed) < 2:
        return conclusion(list(builds.values()), "")

    def best(name: str, sign: int) -> float:
        return max(passed, key=lambda k: sign * measured(passed[k], name))

    among = "Here" if len(passed) == len(builds) else "Here, among the builds that pass,"
    return (
        f"{among} the noise is least at K = {best('noise', -1):g}, the open-loop gain is highest "
        f"at K = {best('open_loop_gain', 1):g}, and the band is widest at "
        f"K = {best('high_cutoff', 1):g}."
    )


def run(cache: BuildCache) -> Section:
    base = cache.cell("low_noise_preamp").results
    specs = (
        held(base, f"recycling_k{round(10 * k)}", sizes(base) | {"recycling_factor": k})
        for k in _FACTORS
    )
    builds = [cache.cell(spec).results for spec in specs]

    notes = [
        "The example low_noise_preamp is laid out again at each K, with its input pair, tail "
        "current, capacitors and inversion levels held. Noise is taken from 1 Hz to 6 kHz.",
        "Cerida et al. find the least noise and the most gain at the smallest K.",
        _finding(dict(zip(_FACTORS, builds, strict=True))),
    ]
    return Section(
        "The recycling factor",
        [comparison_table("K", [f"{k:g}" for k in _FACTORS], builds, _FIGURES)],
        comparison_plots("K", _FACTORS, "", builds, ("open_loop_gain", "high_cutoff", "noise")),
        notes,
    )
