"""Makes runs, on this machine or on a cluster, and keeps them in a journal if it is given one."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from flow.errors import SimulationError
from flow.evaluation.cluster import Cluster
from flow.evaluation.journal import Journal
from flow.evaluation.plan import Case
from flow.evaluation.subject import Answer, Subject, ngspice_version
from flow.results import Run
from flow.simulation.pool import Pool

Counter = Callable[[int, int], None]  # runs finished, and runs in all

_INTERVAL = 8.0  # seconds between lines


def counting(announce: Callable[[str], None]) -> Counter:
    """Says now and then how many runs are done."""
    spoken = time.monotonic()

    def count(done: int, total: int) -> None:
        nonlocal spoken
        if time.monotonic() - spoken > _INTERVAL:
            spoken = time.monotonic()
            announce(f"Simulating: {done} of {total} runs")

    return count


@dataclass(frozen=True)
class Runner:
    workers: Pool | Cluster
    count: Counter = lambda _done, _total: None
    journal: Journal | None = None

    def answers(self, subject: Subject, cases: Sequence[Case]) -> Iterator[tuple[Case, Answer]]:
        """One for every case, those that failed among them, in no particular order."""
        kept = self._resume(subject, cases)
        yield from ((case, Answer(run)) for case, run in kept.items())
        self.count(len(kept), len(cases))
        missing = sorted((c for c in cases if c not in kept), key=lambda c: not c.costly)
        finished = self.workers.as_finished(subject, missing)
        for done, (case, answer) in enumerate(finished, len(kept) + 1):
            if isinstance(answer, SimulationError):
                # It is not kept: whatever interrupts a job may be what crashed this run.
                answer = subject.unanswered(case, answer)
            elif self.journal and case.corner != subject.spec.nominal:
                self.journal.add(subject, case, answer)
            self.count(done, len(cases))
            yield case, answer

    def _resume(self, subject: Subject, cases: Sequence[Case]) -> dict[Case, Run]:
        """The journal's runs, if the simulator is still the one that made them."""
        known = self.journal.read(subject) if self.journal else {}
        if not (found := {case: known[case] for case in cases if case in known}):
            return {}
        ((_, version),) = self.workers.as_finished(ngspice_version, cases[:1])
        if kept := {case: each.run for case, each in found.items() if each.ngspice == version}:
            logging.getLogger(__name__).warning(
                "Resuming after %d of %d runs", len(kept), len(cases)
            )
        return kept
