"""What each of the board's pull-downs does to the tile, at the typical corner."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cells.electrode import ELECTRODES, Electrode
from cells.netlist import Netlist
from flow.errors import SimulationError
from flow.export.tile.board import JUDGED, ROLES, MountedTile, Role
from flow.report.blocks import metric_label, metric_value, quantity
from flow.results import Check, judge
from flow.simulation.measure import measure
from flow.simulation.pool import Pool
from flow.spec import Spec, Target
from flow.spec.bench import Bench, Corner, Measurement
from flow.spec.limits import LEAST_PHASE_MARGIN
from flow.spec.metrics import MAIN, METRICS

BOARD, ELECTRODE_LOADING = "Demo board", "Electrodes"
OWN_BOARD = "give it a board of your own and export it with `--pull-down none`"
PROBE_RESISTANCE, PROBE_CAPACITANCE = 10e6, 15e-12  # an oscilloscope's 10:1 probe

_BAND = ("gain", "low_cutoff", "high_cutoff")
_BROKEN_DB = 3.0  # a cell does not work if what it is for moves this far, whatever its targets
_MOST_SIGNAL_LOSS_DB = 1.0

Trial = tuple[Netlist, Bench, Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class BoardTrials:
    checks: Sequence[Check] = ()
    broken: bool = False  # so far from working that corners and dies would tell nothing more
    electrode: Electrode | None = None  # the spec's, or else a wet one
    through_electrodes: Measurement | None = None  # with every pull-down
    on_bench: Measurement | None = None  # from a generator, and into a probe if it drives one
    drives_probe: bool = False


def _measure(corner: Corner, trial: Trial) -> Measurement:
    netlist, bench, names = trial
    return measure(netlist, bench, corner, names)


def run_trials(spec: Spec, trials: Sequence[Trial], pool: Pool) -> list[Measurement]:
    return [
        Measurement(metrics={}) if isinstance(found, SimulationError) else found
        for found in pool.attempt(partial(_measure, spec.nominal), trials)
    ]


def tried_targets(spec: Spec) -> dict[str, Target]:
    """Those that need no transient of ours, and those on the results of the user's decks."""
    own = spec.targets_by_setting[MAIN]
    quick = {k: v for k, v in own.items() if METRICS[k].simulated and not METRICS[k].costly}
    return quick | dict(spec.deck_targets)


def missing_evidence(needed: Sequence[tuple[Measurement, Sequence[str]]]) -> list[str]:
    """Why these runs, each with the figures that a check needs of it, cannot bear out a pass."""
    absent = (name for run, names in needed for name in names if name not in run.metrics)
    methods = (method for run, _ in needed for method in run.fall_backs)
    return [
        *(f"{metric_label(name)} was not measured." for name in dict.fromkeys(absent)),
        *(f"A simulation fell back to {method}." for method in dict.fromkeys(methods)),
    ]


def _moved(name: str, before: float, after: float | None) -> bool:
    if after is None:
        return True
    if METRICS[name].unit == "dB":
        return abs(after - before) > _BROKEN_DB
    return not after / before > 0 or abs(20 * math.log10(after / before)) > _BROKEN_DB


def _essential_figures(spec: Spec, roles: Collection[Role]) -> tuple[str, ...]:
    """A bias that the board sets, and not its source, shows in the power."""
    return spec.traits.purpose + ("power",) * ("bias" in roles)


def ruined_figures(names: Sequence[str], bare: Measurement, loaded: Measurement) -> list[str]:
    known = (name for name in names if name in bare.metrics)
    return [name for name in known if _moved(name, bare.metrics[name], loaded.metrics.get(name))]


def lost_targets(
    targets: Mapping[str, Target], bare: Measurement, loaded: Measurement
) -> list[str]:
    return [
        name
        for name, target in targets.items()
        if judge(bare.metrics.get(name), target.min, target.max)
        and not judge(loaded.metrics.get(name), target.min, target.max)
    ]


def load_key(pull_down: float) -> str:
    return f"`load_resistance: {pull_down / 1e6:g}MOhm`"


def _remedy(spec: Spec, role: Role, pull_down: float) -> str:
    if role == "outputs":
        buffer = "`buffer: true` and " if spec.traits.band_pass else ""
        return f"Build it with {buffer}{load_key(pull_down)}."
    if role == "bias" and spec.traits.band_pass:
        return f"Build it with `bias: internal`{' and no `trim`' * bool(spec.trim)}."
    return f"No key mends that: {OWN_BOARD}."


def change(name: str, bare: Measurement, loaded: Measurement) -> str:
    before, after = (metric_value(name, run.metrics.get(name)) for run in (bare, loaded))
    label = metric_label(name)
    if name in loaded.metrics:
        return f"{label} goes from {before} to {after}"
    reason = loaded.unmeasured.get(name, "there is no operating point")
    return f"{label} was {before}, and is lost ({reason})"


def _board_check(spec: Spec, bench: Bench, tile: MountedTile, pool: Pool) -> tuple[Check, bool]:
    """Each role's pull-downs are tried alone, so that a fault has one cause and one remedy."""
    assert tile.pull_down
    pulled = f"{quantity(tile.pull_down, 'Ohm')} to ground"
    roles = [role for role in JUDGED if tile.loaded_ports(bench, role)]
    if not roles:
        detail = f"{pulled} adds nothing to the loads and sources that it was built for"
        return Check(name=BOARD, passed=True, detail=detail), False
    targets = tried_targets(spec)
    names = sorted({*targets, *_essential_figures(spec, roles)})
    choices = [[], *([role] for role in roles)]
    trials = [(tile.netlist(bench, each), tile.bench(bench, each), names) for each in choices]
    faults, broken = [], False
    bare, *others = run_trials(spec, trials, pool)
    for role, loaded in zip(roles, others, strict=True):
        ruined = ruined_figures(_essential_figures(spec, [role]), bare, loaded)
        broken |= bool(ruined)
        if harmed := ruined or lost_targets(targets, bare, loaded):
            ports = " and ".join(map(bench.port, tile.loaded_ports(bench, role)))
            changes = "; ".join(change(name, bare, loaded) for name in harmed)
            faults.append(
                f"With {pulled} on {ports}: {changes}. {_remedy(spec, role, tile.pull_down)}"
            )
    if missing := missing_evidence(
        [(bare, _essential_figures(spec, roles)), *((run, ()) for run in others)]
    ):
        faults += [f"The effect of {pulled} could not be judged in full.", *missing]
    good = f"{pulled} on the analog pins does it no harm at the typical corner"
    return Check(name=BOARD, passed=not faults, detail=" ".join(faults) or good), broken


def signal_loss(electrode: Electrode, pull_down: float, frequency: float) -> float:
    """In dB. It is greatest at the lowest frequency."""
    impedance = electrode.impedance(np.array([2j * math.pi * frequency]))[0]
    return 20 * math.log10(abs(1 + impedance / pull_down))


def _electrode_checks(
    spec: Spec, bench: Bench, pull_down: float, direct: Measurement, found: Measurement
) -> Iterator[Check]:
    """The loss is taken at the cell's own low cutoff, since a large one raises the cutoff."""
    if not bench.electrode:
        return
    loss = signal_loss(bench.electrode, pull_down, direct.metrics.get("low_cutoff", 0.0))
    missing = missing_evidence([(direct, ()), (found, ["cmrr", *_BAND])])
    cmrr, impedance = (metric_value(n, found.metrics.get(n)) for n in ("cmrr", "input_impedance"))
    detail = (
        f"the pull-downs on the inputs take up to {loss:.2f} dB of the signal, of "
        f"{_MOST_SIGNAL_LOSS_DB:g} dB allowed. They leave a CMRR of {cmrr} and an input impedance "
        f"of {impedance}, which no design can raise."
    )
    missed = [
        metric_label(name)
        for name, target in spec.targets_by_setting[MAIN].items()
        if name in found.metrics and not judge(found.metrics[name], target.min, target.max)
    ]
    if missed:
        detail += f" Take them off the board, or it misses: {'; '.join(missed)}."
    if too_lossy := not loss <= _MOST_SIGNAL_LOSS_DB:
        detail += f" Use electrodes of less impedance, such as `electrode: wet`, or {OWN_BOARD}."
    yield Check(
        name=ELECTRODE_LOADING,
        passed=not (too_lossy or missing),
        detail=" ".join([detail, *missing]),
    )


def _probed(bench: Bench, pull_down: float | None) -> Bench:
    conductance = 1 / PROBE_RESISTANCE + (1 / pull_down if pull_down else 0.0)
    return replace(bench, load=PROBE_CAPACITANCE, load_resistance=1 / conductance)


def _drives_probe(probed: Measurement, usual: Measurement) -> bool:
    """Whether the probe leaves the gain and the band within about a tenth, and the loops stable."""
    if not {*_BAND, "phase_margin"} <= probed.metrics.keys() & usual.metrics.keys():
        return False
    gain, *cutoffs = ((probed.metrics[name], usual.metrics[name]) for name in _BAND)
    near = abs(gain[0] - gain[1]) < 1 and all(math.isclose(*pair, rel_tol=0.1) for pair in cutoffs)
    return near and probed.metrics["phase_margin"] >= LEAST_PHASE_MARGIN


def try_board(spec: Spec, bench: Bench, tile: MountedTile, pool: Pool) -> BoardTrials:
    checks, broken = [], False
    if tile.pull_down:
        check, broken = _board_check(spec, bench, tile, pool)
        checks.append(check)
    if broken or not spec.traits.band_pass:
        return BoardTrials(checks=checks, broken=broken)

    netlist, direct = tile.netlist(bench, ROLES), replace(tile.bench(bench), electrode=None)
    electrode = bench.electrode or ELECTRODES["wet"]
    names: Sequence[str] = (*_BAND, "phase_margin")
    trials: list[Trial] = [(netlist, e, names) for e in (direct, _probed(direct, tile.pull_down))]
    if tile.pull_down:
        names = (*_BAND, "noise", "cmrr", "input_impedance")
        trials.append((netlist, replace(direct, electrode=electrode), names))
    usual, probed, *loaded = run_trials(spec, trials, pool)
    if tile.pull_down:
        checks += _electrode_checks(spec, bench, tile.pull_down, usual, loaded[0])
    drives_probe = _drives_probe(probed, usual)
    return BoardTrials(
        checks=checks,
        electrode=electrode,
        through_electrodes=next(iter(loaded), None),
        on_bench=probed if drives_probe else usual,
        drives_probe=drives_probe,
    )
