"""AbuShawish et al.: what the kind of pseudo-resistor does to a two-stage amplifier."""

import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from flow.characterize import characterize
from flow.report import Axis, Plot
from flow.report.blocks import Section, Table, quantity
from flow.report.comparison import comparison_plots, comparison_table, figure
from flow.report.spreads import corners_section, monte_carlo_section
from flow.results import Results
from flow.spec import Corners, Published, load_spec
from flow.studies.build_cache import BuildCache
from flow.studies.control import conclusion, curve, faults, held, sizes
from pdk_sky130.corners import PROCESSES

_FIGURES = ("thd", "im3", "iip3", "noise", "low_cutoff")
_CONVENTIONAL_STAGES = {"Both stages": 2, "First stage": 1, "Neither": 0}
_CORNERS = Corners(process=PROCESSES, supply_scale=(0.98, 1.0, 1.02), temperature=(-10, 27, 50))
_DIES = 100
_SPREADS = ("Gain", "Low cutoff", "High cutoff", "Input noise, rms", "Power", "CMRR", "PSRR")


def _with_conventional(cache: BuildCache, base: Results, count: int) -> Results:
    """Only the new resistors are sized, for the same low cutoff."""
    if not count:
        return base
    assert base.spec
    stages = tuple(
        replace(stage, pseudo_resistor="conventional") if index < count else stage
        for index, stage in enumerate(base.spec.stages)
    )
    targets = {"low_cutoff": base.spec.targets["low_cutoff"]}
    spec = held(base, f"conventional_in_{count}", sizes(base), stages=stages, targets=targets)
    return cache.cell(spec).results


def _resistances(cache: BuildCache) -> Plot:
    linear = load_spec("linear_pseudo_resistor")
    tunable = replace(
        linear,
        name="tunable_pseudo_resistor",
        pseudo_resistor="tunable",
        targets={"resistance": linear.targets["resistance"]},
        published=Published(),
    )
    series = [
        curve(cache.cell(spec).results, "resistance:voltage", str(spec.pseudo_resistor))
        for spec in (load_spec("pseudo_resistor"), tunable, linear)
    ]
    axes = Axis("Voltage across it", "V"), Axis("Resistance, dV/dI", "Ohm", log=True)
    return Plot("Resistance against voltage", *axes, series)


def _spread(section: Section) -> Table:
    table = section.tables[0]
    rows = [row for row in table.rows if row[0] in _SPREADS]
    return replace(table, title=section.title, rows=rows, note=" ".join(section.notes))


def run(cache: BuildCache) -> Section:
    cell = cache.cell("two_stage_amp")
    builds = [_with_conventional(cache, cell.results, n) for n in _CONVENTIONAL_STAGES.values()]
    cache.progress(f"Running the corners and {_DIES} dies of {cell.results.name}")
    # On a copy, so that the example in the cache keeps its own verdict.
    with TemporaryDirectory() as scratch:
        copy = shutil.copytree(cell.folder, Path(scratch, "cell"))
        spread = characterize(copy, monte_carlo=_DIES, jobs=cache.jobs, grid=_CORNERS, force=True)
    heading, labels = "Conventional resistors in", list(_CONVENTIONAL_STAGES)
    ours = ", ".join(quantity(figure(each, "thd"), "%", 3) for each in builds)
    notes = [
        "The example two_stage_amp is laid out again with conventional resistors, and with its "
        "OTAs and capacitors held. The corners and dies are those of the example itself.",
        "With conventional resistors in both stages, in the first, and in neither, AbuShawish et "
        "al. find a THD of 0.197 %, 0.306 % and 0.091 %.",
        conclusion(builds, f"Here it is {ours}."),
        *(f"In its corners and dies, {fault}." for fault in faults([spread])),
    ]
    return Section(
        "Kinds of pseudo-resistor",
        [
            comparison_table(heading, labels, builds, _FIGURES),
            _spread(corners_section(spread)),
            _spread(monte_carlo_section(spread)),
        ],
        [
            *comparison_plots("conventional resistors", labels, "", builds, ("thd",)),
            _resistances(cache),
        ],
        notes,
    )
