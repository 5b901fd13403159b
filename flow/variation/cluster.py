"""The same runs on a Dask cluster. The netlist and the models travel with the job.

A worker needs microvolt and ngspice, but no PDK, no download and none of the client's files.
"""

import importlib
import logging
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from flow.bench import Corner
from flow.errors import InputError, MissingToolError, SimulationError
from flow.simulate.batch import RunResult, code_digest
from flow.simulate.model_store import Models
from flow.simulate.pool import Pool
from pdk_sky130.model_files import PDK_MODELS

CONNECT_SECONDS = 10.0
PATIENCE_SECONDS = 120.0  # for a cluster with no worker
_POLL_SECONDS = 1.0
_RESUME = "The finished runs are kept: give the same command again to resume."

_thread = threading.local()


@dataclass(frozen=True)
class _Payload:
    function: Callable[[Corner], RunResult]
    code: str
    model_files: Mapping[str, bytes]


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


def _run(corner: Corner, payload: _Payload) -> RunResult | SimulationError:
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
        return next(simulator.pool.attempt(payload.function, [corner]))
    except MissingToolError as error:
        raise MissingToolError(f"on the Dask worker at {worker.address}, {error}") from error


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
        try:
            self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._client.close(timeout=CONNECT_SECONDS)

    def as_finished(
        self, function: Callable[[Corner], RunResult], items: Iterable[Corner]
    ) -> Iterator[tuple[Corner, RunResult | SimulationError]]:
        """The scheduler gives the runs of a worker that stops to the others."""
        corners = list(items)
        payload = _Payload(function, code_digest(), self._model_files)
        shared = self._client.submit(_broadcast, payload, pure=False)
        futures = self._client.map(_run, corners, payload=shared, pure=False)
        pending = dict(zip(futures, corners, strict=True))
        finished = self._dask.as_completed(futures, loop=self._client.loop)
        for _ in corners:
            self._wait(finished.has_ready)
            future = next(finished)
            yield pending[future], self._outcome(future)

    def _wait(self, ready: Callable[[], bool]) -> None:
        staffed = checked = time.monotonic()
        while not ready():
            time.sleep(0.005)
            if (now := time.monotonic()) - checked < _POLL_SECONDS:
                continue
            if self._has_workers():
                staffed = now
            elif now - staffed > PATIENCE_SECONDS:
                raise MissingToolError(f"the scheduler at {self._address} has no worker. {_RESUME}")
            elif staffed == checked:
                logging.getLogger(__name__).warning("Waiting for a worker at %s", self._address)
            checked = now

    def _has_workers(self) -> bool:
        try:
            return bool(self._client.nthreads())
        except Exception as error:  # Dask has no one type for a lost connection
            raise self._lost() from error

    def _outcome(self, future: Any) -> RunResult | SimulationError:
        if future.cancelled():
            raise self._lost()
        try:
            outcome: RunResult | SimulationError = future.result()
        except self._dask.KilledWorker:
            return SimulationError("every Dask worker that took this run stopped")
        except (ImportError, AttributeError) as error:
            raise MissingToolError(
                f"the Dask cluster cannot load this microvolt ({error}). "
                "Install the client's version on the scheduler and on every worker."
            ) from error
        except OSError as error:
            raise MissingToolError(f"the Dask cluster failed: {error}. {_RESUME}") from error
        return outcome

    def _lost(self) -> MissingToolError:
        return MissingToolError(f"the scheduler at {self._address} has gone. {_RESUME}")
