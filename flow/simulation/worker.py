"""One worker process, from both ends of its pipes.

A worker is a fresh interpreter that imports only what a job names, never the user's script.
"""

import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

from flow.errors import MicrovoltError, SimulationError

# Objects between two runs of the collector. At its usual pace it takes a tenth of a build.
RARE_COLLECTIONS = 100_000

_START = "import sys; sys.path[:] = sys.argv[1:]; from flow.simulation.worker import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# ngspice frees and takes megabytes for each circuit, which glibc would hand back to the system.
_KEEP_HEAP = {"MALLOC_TRIM_THRESHOLD_": str(2**27), "MALLOC_TOP_PAD_": str(2**24)}


class Worker:
    """Its process is started again after a crash. Only `stop` may be called from another thread."""

    def __init__(self, environment: Mapping[str, str], timeout: float) -> None:
        self._command = [sys.executable, "-c", _START, *sys.path]
        self._environment = {**os.environ, **_ONE_THREAD, **_KEEP_HEAP, **environment}
        self._folder = Path.cwd()
        self._timeout = timeout
        self._process: subprocess.Popen[bytes] | None = None
        self._stopped = False

    def start(self) -> "subprocess.Popen[bytes]":
        if self._process and self._process.poll() is not None:
            self.reap()
        if self._process is None and not self._stopped:
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                cwd=self._folder,
                env=self._environment,
                start_new_session=True,  # Ctrl-C is the parent's to handle
            )
        # Asked again, since `stop` may have come too soon to find the process.
        if self._process is None or self._stopped:
            raise SimulationError("the run was stopped")
        return self._process

    def call(self, function: bytes, item: bytes) -> tuple[bool, Any]:
        """Whether the job succeeded, and its result or exception."""
        process = self.start()
        assert process.stdin and process.stdout
        late = threading.Event()

        def give_up() -> None:
            late.set()
            _kill(process)

        timer = threading.Timer(self._timeout, give_up)
        timer.start()
        try:
            _send(process.stdin, (function, item))
            reply, spent = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            reply, spent = None, True
        finally:
            timer.cancel()
            timer.join()
        if spent or late.is_set():
            self.reap()
        if reply is None:
            cause = f"gave no answer in {self._timeout:g} s" if late.is_set() else "crashed"
            return False, SimulationError(f"the simulator {cause}")
        succeeded, outcome = pickle.loads(reply)
        return succeeded, outcome

    def stop(self) -> None:
        self._stopped = True
        if process := self._process:
            _kill(process)

    def reap(self) -> None:
        if process := self._process:
            _kill(process)
            with suppress(OSError), process:
                self._process = None


def _kill(process: "subprocess.Popen[bytes]") -> None:
    if process.returncode is None:  # or its number may be another's by now
        _kill_group(process.pid)
    process.kill()


def _kill_group(worker: int) -> None:
    """With the worker goes any `ngspice` program that it is waiting for."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(worker, signal.SIGKILL)


def _send(stream: IO[bytes], message: object) -> None:
    pickle.dump(message, stream)
    stream.flush()


def serve() -> None:
    """A worker's life. It ends when the parent's pipe closes, even in the middle of a job."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    jobs: queue.SimpleQueue[tuple[bytes, bytes]] = queue.SimpleQueue()
    unpack = lru_cache(maxsize=1)(pickle.loads)  # a function may carry a whole netlist

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:
            _kill_group(os.getpid())
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    gc.set_threshold(RARE_COLLECTIONS)
    from flow.simulation.ngspice import simulator_is_lost

    while True:
        try:
            function, item = jobs.get()
            outcome = unpack(function)(pickle.loads(item))
            reply = pickle.dumps((True, outcome))
        except Exception as error:
            if not isinstance(error, MicrovoltError):
                error.add_note(f"In a worker:\n{traceback.format_exc()}")
            reply = pickle.dumps((False, error))
        with suppress(BrokenPipeError):
            _send(replies, (reply, simulator_is_lost()))
