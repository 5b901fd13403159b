"""The same runs on a Dask cluster. The netlist and the models travel with the job.

A worker needs microvolt and ngspice, but no PDK, no download and none of the client's files.
It sends each result as an event. One that Dask held would have to be fetched from the worker, and
a fetch from a worker that has just stopped takes half a minute, or for ever if it was the last.
"""

import importlib
import logging
import os
import pickle
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, Self, TypeVar

from flow.errors import InputError, MissingToolError, SimulationError
from flow.evaluation.plan import Case
from flow.evaluation.subject import code_digest
from flow.simulation.model_store import Models
from flow.simulation.pool import Pool
from pdk_sky130.model_files import PDK_MODELS

CONNECT_SECONDS = 10.0
PATIENCE_SECONDS = 120.0  # for a cluster with no worker
_ANSWER_SECONDS = 120.0  # for the scheduler
_POLL_SECONDS = 0.5
_RESUME = "The finished runs are kept: give the same command again to resume."

Reply = TypeVar("Reply")

_thread = threading.local()


@dataclass(frozen=True)
class _Payload:
    function: Callable[[Case], object]
    code: str
    model_files: Mapping[str, bytes]
    topic: str  # of the events that carry its results


class _Simulator:
    """A Dask thread's own simulator process, on the client's models.

    ngspice is not thread-safe, and a crash in it must not take the Dask worker down.
    """

    def __init__(self, model_files: Mapping[str, bytes], scratch: str) -> None:
        self.model_files = model_files
        self._root = tempfile.TemporaryDirectory(prefix="microvolt-", dir=scratch)
        for name, content in model_files.items():
            path = Path(self._root.name, PDK_MODELS, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        self.pool = Pool(1, environment={"PDK_ROOT": self._root.name})

    def close(self) -> None:
        self.pool.close()
        self._root.cleanup()


def _broadcast(payload: _Payload) -> _Payload:
    """A task, not scattered data, so that the scheduler can make it again if its worker dies."""
    return payload


def _run(case: Case, payload: _Payload) -> None:
    worker = _distributed().get_worker()
    if payload.code != code_digest():
        raise MissingToolError(
            f"the Dask worker at {worker.address} runs another version of microvolt. "
            "Install the client's version on every worker."
        )
    simulator: _Simulator | None = getattr(_thread, "simulator", None)
    if simulator is None or simulator.model_files != payload.model_files:
        stale, simulator = simulator, _Simulator(payload.model_files, worker.local_directory)
        _thread.simulator = simulator
        if stale:
            stale.close()
    try:
        (outcome,) = simulator.pool.attempt(payload.function, [case])
    except MissingToolError as error:
        raise MissingToolError(f"on the Dask worker at {worker.address}, {error}") from error
    worker.log_event(payload.topic, pickle.dumps((case, outcome)))


def _distributed() -> Any:
    try:
        return importlib.import_module("distributed")
    except ImportError as error:
        raise MissingToolError(
            "--scheduler needs Dask. Install microvolt with its `cluster` extra, "
            "or run `pip install distributed`."
        ) from error


class Cluster:
    def __init__(self, address: str, models: Models) -> None:
        self._dask = _distributed()
        self._address = address
        self._model_files = models.files()
        for name in self._model_files:
            if os.path.normpath(Path(PDK_MODELS, name)).startswith(os.pardir):
                raise InputError(f"the models include {name}, outside PDK_ROOT: it cannot be sent")
        self._no_worker_since: float | None = None
        try:
            self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close(timeout=CONNECT_SECONDS)

    def as_finished(
        self, function: Callable[[Case], Reply], items: Iterable[Case]
    ) -> Iterator[tuple[Case, Reply | SimulationError]]:
        """The scheduler gives the runs of a worker that stops to the others."""
        cases = list(items)
        payload = _Payload(function, code_digest(), self._model_files, f"microvolt-{uuid.uuid4()}")
        arrived: SimpleQueue[tuple[float, bytes]] = SimpleQueue()
        self._client.subscribe_topic(payload.topic, arrived.put)
        shared = self._client.submit(_broadcast, payload, pure=False)
        futures = self._client.map(_run, cases, payload=shared, pure=False)
        pending = dict(zip(cases, futures, strict=True))
        checked = time.monotonic()
        while pending:
            with suppress(Empty):
                case, outcome = pickle.loads(arrived.get(timeout=_POLL_SECONDS)[1])
                if case in pending:
                    pending.pop(case).release()  # or it is run again if its worker stops
                    yield case, outcome
            if pending and arrived.empty() and time.monotonic() - checked >= _POLL_SECONDS:
                for case, future in list(pending.items()):
                    if future.status in ("error", "cancelled"):
                        yield case, self._failure(pending.pop(case))
                self._require_workers()
                checked = time.monotonic()

    def _require_workers(self) -> None:
        if self._has_workers():
            self._no_worker_since = None
        elif self._no_worker_since is None:
            self._no_worker_since = time.monotonic()
            logging.getLogger(__name__).warning("Waiting for a worker at %s", self._address)
        elif time.monotonic() - self._no_worker_since > PATIENCE_SECONDS:
            raise MissingToolError(f"the scheduler at {self._address} has no worker. {_RESUME}")

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads(callback_timeout=_ANSWER_SECONDS))
        except Exception as error:  # Dask has no one type for a lost connection
            raise self._lost() from error

    def _failure(self, future: Any) -> SimulationError:
        """What stands for the run's result, unless the whole job must end."""
        if future.cancelled():
            raise self._lost()
        error = future.exception()
        if isinstance(error, self._dask.KilledWorker):
            return SimulationError("every Dask worker that took this run stopped")
        if isinstance(error, ImportError | AttributeError):
            raise MissingToolError(
                f"the Dask cluster cannot load this microvolt ({error}). "
                "Install the client's version on the scheduler and on every worker."
            ) from error
        if isinstance(error, OSError):
            raise MissingToolError(f"the Dask cluster failed: {error}. {_RESUME}") from error
        raise error

    def _lost(self) -> MissingToolError:
        return MissingToolError(f"the scheduler at {self._address} has gone. {_RESUME}")
