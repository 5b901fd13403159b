"""Worker processes, so that an ngspice that crashes or hangs costs one run and no more.

Ctrl-C raises an exception between any two steps of the main thread, even inside `threading` and
`concurrent.futures`, whose locks then stay held. So the caller's thread shares no lock with the
pool's: it only puts to and gets from a `SimpleQueue`, each of which is one step.
"""

import gc
import os
import pickle
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any, Self, TypeVar

from flow.errors import InputError, SimulationError
from flow.simulation.worker import RARE_COLLECTIONS, Worker

Item = TypeVar("Item")
Result = TypeVar("Result")

DEFAULT_TIMEOUT = 300.0  # seconds for one item
MAX_JOBS = 1024
# A signal that comes just before a wait, or goes to another thread, does not end that wait.
_WAKE_SECONDS = 0.1
_CLOSE_SECONDS = 2.0


def core_count() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def worker_count(jobs: int | None) -> int:
    if jobs is not None and not 1 <= jobs <= MAX_JOBS:
        raise InputError(f"the number of jobs must be 1 to {MAX_JOBS}, not {jobs}")
    return jobs or core_count()


@dataclass
class _Submission:
    """One function over some items. Its answers come with their item's index, in any order."""

    function: bytes
    items: list[Any]
    answers: SimpleQueue[tuple[int, bool, Any]] = field(default_factory=SimpleQueue)
    abandoned: bool = False

    def outcomes(self, *, in_order: bool) -> Iterator[tuple[int, Any]]:
        early: dict[int, tuple[bool, Any]] = {}
        try:
            for turn in range(len(self.items)):
                while not early or (in_order and turn not in early):
                    with suppress(Empty):
                        index, succeeded, outcome = self.answers.get(timeout=_WAKE_SECONDS)
                        early[index] = succeeded, outcome
                index = turn if in_order else next(iter(early))
                succeeded, outcome = early.pop(index)
                if not succeeded and not isinstance(outcome, SimulationError):
                    raise outcome
                yield index, outcome
        finally:
            self.abandoned = True


class Pool:
    def __init__(
        self,
        jobs: int | None = None,
        timeout: float = DEFAULT_TIMEOUT,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        self.jobs = worker_count(jobs)
        self._workers = [Worker(environment or {}, timeout) for _ in range(self.jobs)]
        self._idle: list[Worker] = []  # the warmest last
        self._tasks: SimpleQueue[tuple[_Submission, int] | None] = SimpleQueue()
        self._closed = False
        self._threads = [
            threading.Thread(target=self._feed, args=[each], daemon=True) for each in self._workers
        ]
        try:
            for thread in self._threads:
                thread.start()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        self._collections = gc.get_threshold()
        gc.set_threshold(RARE_COLLECTIONS)
        return self

    def __exit__(self, *_: object) -> None:
        gc.set_threshold(*self._collections)
        self.close()

    def close(self) -> None:
        self._closed = True
        for worker in self._workers:
            worker.stop()
            self._tasks.put(None)
        deadline = time.monotonic() + _CLOSE_SECONDS
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join(max(deadline - time.monotonic(), 0))

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """The results in order, or the first error."""
        results = []
        for outcome in self.attempt(function, items):
            if isinstance(outcome, SimulationError):
                raise outcome
            results.append(outcome)
        return results

    def attempt(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[Result | SimulationError]:
        """The results in order, with an error in place of each run that gave no answer.

        The runs start at once, so the caller can do other work before it reads them.
        """
        return (outcome for _, outcome in self._submit(function, items).outcomes(in_order=True))

    def as_finished(
        self, function: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[tuple[Item, Result | SimulationError]]:
        """As `attempt`, but each with its item, and none waiting for a slower one."""
        submission = self._submit(function, items)
        for index, outcome in submission.outcomes(in_order=False):
            yield submission.items[index], outcome

    def _submit(self, function: object, items: Iterable[object]) -> _Submission:
        if self._closed:
            raise RuntimeError("the pool is closed")
        submission = _Submission(pickle.dumps(function), list(items))
        for index in range(len(submission.items)):
            self._tasks.put((submission, index))
        return submission

    def _feed(self, worker: Worker) -> None:
        """Each thread adds one worker to the idle ones, so that it always finds one there."""
        with suppress(OSError, SimulationError):  # its first job meets the same error
            worker.start()
        self._idle.append(worker)
        while task := self._tasks.get():
            submission, index = task
            if submission.abandoned:
                continue
            worker = self._idle.pop()
            try:
                answer = worker.call(submission.function, pickle.dumps(submission.items[index]))
            except Exception as error:
                answer = False, error
            self._idle.append(worker)
            submission.answers.put((index, *answer))
        self._idle.pop().reap()
