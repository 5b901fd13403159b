"""Which devices and process figures spread each figure, from dies whose draws are known."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from cells.netlist import Netlist
from flow.evaluation.sensitivity import Source, sources_of
from flow.results import Contribution, Run
from flow.spec.metrics import METRICS
from flow.spice.models.mismatch import device_deviates
from flow.spice.models.variation import process_deviate
from pdk_sky130.corners import process_figure

FEWEST_DIES = 30

_MOST_DIES = 200
_DIES_FOR_A_SOURCE = 4
_SIGNIFICANT = 3.5  # standard errors; chance gives less among a hundred sources
_LEAST_SHARE = 0.03
_SHOWN = 5


def _deviates(netlist: Netlist, sources: list[Source], seed: int) -> list[list[float]]:
    """By source. A transistor has several."""
    devices = device_deviates(netlist, seed)
    return [
        [process_deviate(seed, name)] if kind == "process" else devices[name]
        for kind, name in sources
    ]


def _value(name: str, run: Run, phasors: Mapping[str, complex]) -> complex:
    """On the scale on which the figure is nearest to linear."""
    if name in phasors:
        return phasors[name]
    linear = METRICS[name.rpartition(".")[2]].unit in ("dB", "deg") or run.metrics[name] <= 0
    return run.metrics[name] if linear else math.log(run.metrics[name])


def variance_shares(
    deviates: NDArray[np.float64], values: NDArray[np.complex128], owners: Sequence[int] = ()
) -> dict[int, float]:
    """From a stepwise regression, which leaves out what no column of `deviates` explains.

    The shares are by column, or by the `owners` of the columns, each of which enters with all its.
    """
    deviates, values = deviates - deviates.mean(axis=0), values - values.mean()
    norms, residual = np.linalg.norm(deviates, axis=0), values
    owner = np.array(owners or range(len(norms)))
    chosen: list[int] = []
    powers = np.zeros(len(norms))
    while len(chosen) < len(values) // _DIES_FOR_A_SOURCE:
        scores = np.abs(residual @ deviates) / norms
        if scores.max() <= _SIGNIFICANT * residual.std() + 1e-9 * values.std():
            break
        chosen.append(int(owner[scores.argmax()]))
        columns = np.isin(owner, chosen)
        slopes = np.linalg.lstsq(deviates[:, columns], values, rcond=None)[0]
        residual = values - deviates[:, columns] @ slopes
        powers[columns] = np.abs(slopes) ** 2
    total = powers.sum() + residual.var()
    return {each: float(powers[owner == each].sum() / total) for each in chosen}


def spread_causes(
    netlist: Netlist, runs: Sequence[Run], phasors: Mapping[int, Mapping[str, complex]]
) -> dict[str, list[Contribution]]:
    """The largest causes of each figure's spread. `phasors` are by seed."""
    dies = {run.seed: run for run in runs if run.seed is not None and run.seed in phasors}
    if len(dies) < FEWEST_DIES:
        return {}
    seeds, sources = list(dies)[:_MOST_DIES], sources_of(netlist)
    drawn = [_deviates(netlist, sources, seed) for seed in seeds]
    owners = [index for index, own in enumerate(drawn[0]) for _ in own]
    deviates = np.array([np.concatenate(each) for each in drawn])
    names = dict.fromkeys(name for seed in seeds for name in dies[seed].metrics)
    causes = {}
    for name in (name for name in names if name.rpartition(".")[2] in METRICS):
        rows = [row for row, seed in enumerate(seeds) if name in dies[seed].metrics]
        values = np.array(
            [_value(name, dies[seeds[row]], phasors[seeds[row]]) for row in rows],
            dtype=np.complex128,
        )
        shares = variance_shares(deviates[rows], values, owners) if len(rows) >= FEWEST_DIES else {}
        ranked = sorted(shares.items(), key=lambda each: -each[1])[:_SHOWN]
        if found := [
            _contribution(sources[i], share) for i, share in ranked if share > _LEAST_SHARE
        ]:
            causes[name] = found
    return causes


def _contribution(source: Source, share: float) -> Contribution:
    words = process_figure(source.name) if source.kind == "process" else source.name
    return Contribution(source=words, kind=source.kind, share=share)
