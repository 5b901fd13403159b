"""Makes the runs that the journal lacks, on this machine or on a cluster."""

import logging
from collections.abc import Callable, Sequence

from flow.evaluation.cluster import Cluster
from flow.evaluation.journal import Journal
from flow.simulation.batch import Batch, RunResult, ngspice_version
from flow.simulation.pool import Pool
from flow.spec.bench import Corner

Progress = Callable[[int, int], None]  # runs finished, and runs in all


def run_all(
    batch: Batch,
    corners: Sequence[Corner],
    workers: Pool | Cluster,
    journal: Journal,
    progress: Progress | None = None,
) -> dict[Corner, RunResult]:
    """An outcome for every corner, those that failed among them."""
    outcomes = _resume(corners, workers, journal)
    report = progress or (lambda _done, _total: None)
    report(len(outcomes), len(corners))
    missing = [corner for corner in corners if corner not in outcomes]
    for corner, outcome in workers.as_finished(batch, missing):
        outcomes[corner] = RunResult.of(outcome)
        # A failure is not kept: whatever interrupts a job may be what crashed this run.
        if isinstance(outcome, RunResult):
            journal.add(corner, outcome)
        report(len(outcomes), len(corners))
    return outcomes


def _resume(
    corners: Sequence[Corner], workers: Pool | Cluster, journal: Journal
) -> dict[Corner, RunResult]:
    """The journal's runs, if the simulator is still the one that made them."""
    kept = journal.read()
    if not kept:
        return {}
    ((_, probe),) = workers.as_finished(ngspice_version, corners[:1])
    version = probe.ngspice if isinstance(probe, RunResult) else None
    kept = {each: kept[each] for each in corners if each in kept and kept[each].ngspice == version}
    if kept:
        logging.getLogger(__name__).warning("Resuming after %d of %d runs", len(kept), len(corners))
    return kept
