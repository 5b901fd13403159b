"""The one adapter over PySpice's shared mode of ngspice."""

import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from functools import cache, cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flow.errors import MissingToolError, SimulationError

LIBRARY_VARIABLE = "NGSPICE_LIBRARY_PATH"
OLDEST_VERSION = 39
SETTINGS = (
    "ngbehavior=hsa",  # bins go by the width of a finger
    "enable_noisy_r",  # or `res_xhigh_po` has almost no noise
    "ng_nomodcheck",
    "num_threads=1",  # its OpenMP threads spin, and starve every other job
)

_LIBRARY_NAMES = ("libngspice.so.0", "libngspice.so", "libngspice.0.dylib", "ngspice.dll")
_LIBRARY_FOLDERS = ("/opt/homebrew/lib", "/usr/local/lib", "/opt/local/lib")
_CONDA_INSTALL = "conda install -c conda-forge ngspice-lib"
_INSTALL = (
    "Install it with `apt install ngspice libngspice0`, `brew install libngspice` or "
    f"`{_CONDA_INSTALL}`, or set {LIBRARY_VARIABLE} to its file."
)
# Notes and warnings, such as a failed gmin step before a good source step, are not failures.
_FAILURE = re.compile(
    r"^(fatal|error|netlist line no|doanalyses)\b|simulation(\(s\) aborted| interrupted)"
    r"|no such (command|device|parameter)|aren't any circuits|circuit not parsed",
    re.IGNORECASE,
)
_NO_CONVERGENCE = re.compile(
    r"singular matrix|timestep too small|iteration limit|without convergence|stepping failed",
    re.IGNORECASE,
)
_TROUBLED_NODE = re.compile(r'(?:check nodes?|trouble with node) "?([^\s"]+)')
_ANALYSES = {
    "op": "operating point",
    "ac": "AC analysis",
    "noise": "noise analysis",
    "tran": "transient",
    "dc": "DC sweep",
}
_FIGURES_PER_CLEARING = 16
_COLUMN = 24  # characters that `show` takes for each device


class Vectors:
    """The vectors of one analysis, until the next circuit is loaded."""

    def __init__(self, ngspice: "Ngspice", name: str) -> None:
        self._ngspice = ngspice
        self._name = name
        self._circuit = ngspice.circuits_loaded

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self._ngspice.vector_names(self._name)

    def __getitem__(self, name: str) -> NDArray[Any]:
        if self._circuit != self._ngspice.circuits_loaded:
            raise RuntimeError("the plot's circuit is no longer loaded")
        return self._ngspice.vector(f"{self._name}.{name}")


class Ngspice:
    def __init__(self) -> None:
        self._output: list[str] = []
        self._ffi, self._shared = _open(self._output)
        self._api = self._shared._ngspice_shared
        self.version: int = self._shared.ngspice_version or 0
        if self.version < OLDEST_VERSION:
            raise MissingToolError(
                f"{self._shared.library_path} is ngspice {self.version or 'of no known version'}. "
                f"No version before {OLDEST_VERSION} has been tested with these models, so its "
                f"figures cannot be trusted. Get a newer one with `{_CONDA_INSTALL}`, or set "
                f"{LIBRARY_VARIABLE} to its file."
            )
        self.circuits_loaded = 0
        self._figures_read = 0
        self.lost = False  # after a fatal error, the library is of no more use in this process
        for setting in (*SETTINGS, "no_mem_check", "history=0"):
            self.command(f"set {setting}")
        # Its last resort calls a 10 us transient an operating point. Ours settle for minutes.
        self._api.ngSpice_Command(b"optran 1 1 1 0 0 0")

    def load(self, lines: Sequence[str]) -> None:
        """Replace the circuit. The lines hold no title and no `.end`."""
        self._api.ngSpice_Command(b"destroy all")
        self._api.ngSpice_Command(b"remcirc")
        self._api.ngSpice_Command(b"unset scale")  # a deck's `.option scale` would outlive it
        self._api.ngSpice_Command(self._ffi.NULL)  # frees the commands that it remembers
        self._output.clear()
        self.circuits_loaded += 1
        text = [self._ffi.new("char[]", line.encode()) for line in ("* deck", *lines, ".end")]
        status = self._api.ngSpice_Circ(self._ffi.new("char *[]", [*text, self._ffi.NULL]))
        self._check(status, "loading the circuit")

    def command(self, text: str) -> list[str]:
        self._output.clear()
        self._figures_read = 0
        word = text.partition(" ")[0]
        status = self._api.ngSpice_Command(text.encode())
        self._check(status, f"the {_ANALYSES.get(word, f'`{word}` command')}")
        return list(self._output)

    def run(self, analysis: str) -> Vectors:
        """Of a noise analysis, this gives the spectra rather than the totals."""
        earlier = self._strings(self._api.ngSpice_AllPlots())
        self.command(analysis)
        made = [name for name in self._strings(self._api.ngSpice_AllPlots()) if name not in earlier]
        if not made:
            raise SimulationError(f"ngspice gave no result for `{analysis}`")
        return Vectors(self, made[-1])

    def value(self, name: str) -> float:
        """A device's figure at the last operating point, such as `@m1[gm]`."""
        # Each figure joins the current plot, whose index ngspice then rebuilds. So make that a
        # small plot, which any command clears of figures: thirty times quicker on a large cell.
        if self._figures_read % _FIGURES_PER_CLEARING == 0:
            self._api.ngSpice_Command(b"setplot const")
        self._figures_read += 1
        return float(self.vector(name)[0].real)

    def table(self, devices: Sequence[str], keys: Sequence[str]) -> dict[str, NDArray[np.float64]]:
        """As `value`, for all devices of one kind at once, and to six digits."""
        self.command(f"set width={_COLUMN * (len(devices) + 2)}")
        try:
            lines = self.command(f"show {devices[0][0]} : {' '.join(keys)}")
        finally:
            self.command("unset width")
        rows = defaultdict[str, list[str]](list)
        for key, *values in filter(None, map(str.split, lines)):
            rows[key] += values
        columns = {name: column for column, name in enumerate(rows["device"])}
        order = [columns[name] for name in devices]
        return {key: np.array(rows[key], dtype=float)[order] for key in keys}

    def vector(self, name: str) -> NDArray[Any]:
        info = self._api.ngGet_Vec_Info(name.encode())
        if not info or not info.v_length:
            raise SimulationError(f"ngspice gave no value for {name}")
        data, kind = (info.v_realdata, float) if info.v_realdata else (info.v_compdata, complex)
        size = info.v_length * np.dtype(kind).itemsize
        values = np.frombuffer(self._ffi.buffer(data, size), dtype=kind).copy()
        if not np.isfinite(values).all():  # a NaN would slip through every comparison
            raise SimulationError(f"ngspice gave no finite value for {name}")
        return values

    def vector_names(self, plot: str) -> tuple[str, ...]:
        return self._strings(self._api.ngSpice_AllVecs(plot.encode()))

    def _strings(self, array: Any) -> tuple[str, ...]:
        names: list[str] = []
        while array and array[len(names)]:
            names.append(self._ffi.string(array[len(names)]).decode(errors="replace"))
        return tuple(names)

    def _check(self, status: int, step: str) -> None:
        first = next((i for i, line in enumerate(self._output) if _FAILURE.search(line)), None)
        if first is None and not status:
            return
        self.lost |= any("cannot recover" in line for line in self._output)
        if any(map(_NO_CONVERGENCE.search, self._output)):
            node = _TROUBLED_NODE.search("\n".join(self._output))
            where = f", with trouble at node {node[1]}" if node else ""
            raise SimulationError(f"{step} did not converge{where}")
        reason = " ".join(line.strip()[:120] for line in self._output[first or 0 :][:3])
        raise SimulationError(f"ngspice failed in {step}: {reason}")


@cache
def simulator() -> Ngspice:
    """This process's ngspice. The library keeps global state, so there is only one."""
    return Ngspice()


def simulator_is_lost() -> bool:
    return bool(simulator.cache_info().currsize) and simulator().lost


def _libraries() -> Iterator[str]:
    if given := os.environ.get(LIBRARY_VARIABLE):
        yield given
        return
    yield from _LIBRARY_NAMES
    prefixes = (Path(sys.prefix), Path(os.environ.get("CONDA_PREFIX", sys.base_prefix)))
    folders = [prefix / inside for prefix in prefixes for inside in ("lib", "Library/bin")]
    for folder in (*folders, *map(Path, _LIBRARY_FOLDERS)):
        yield from (str(folder / name) for name in _LIBRARY_NAMES if (folder / name).exists())


def _find_library() -> str:
    import ctypes

    for name in _libraries():
        try:
            if hasattr(ctypes.CDLL(name), "ngSpice_Init"):
                return name if Path(name).name == name else str(Path(name).absolute())
        except OSError:
            continue
    given = os.environ.get(LIBRARY_VARIABLE)
    place = f"at {given}, where {LIBRARY_VARIABLE} points" if given else "on this machine"
    raise MissingToolError(f"the ngspice shared library was not found {place}. {_INSTALL}")


def _open(output: list[str]) -> tuple[Any, Any]:
    """PySpice's handle on the library, with all that ngspice prints going to `output`."""
    import logging

    library = _find_library()
    from PySpice.Spice.NgSpice import Shared

    # It calls every version after 34 unsupported, and every note an error.
    logging.getLogger("PySpice").setLevel(logging.CRITICAL)

    def collect(message: Any, _instance: int, user_data: Any) -> int:
        line = Shared.ffi.string(message).decode(errors="replace").partition(" ")[2]
        output.append(line)
        if line.startswith("** "):  # the answer to PySpice's own `version` command
            Shared.ffi.from_handle(user_data)._stdout.append(line)
        return 0

    overrides = {
        "library_path": library,
        "_send_char": staticmethod(collect),
        "_send_stat": staticmethod(lambda *_: 0),
        "_send_init_data": staticmethod(lambda *_: 0),
    }
    with _without_user_settings():
        return Shared.ffi, type("Quiet", (Shared.NgSpiceShared,), overrides)()


@contextmanager
def _without_user_settings() -> Iterator[None]:
    """As it starts, ngspice runs the first `spinit` and the first `.spiceinit` that it finds.

    Either can change any figure, and version 39 has no switch for them. So it finds empty ones.
    """
    theirs = {key: text for key, text in os.environ.items() if re.match("(NG)?SPICE_", key)}
    ours = ("SPICE_SCRIPTS", "SPICE_LIB_DIR")  # on Windows, PySpice needs the second to be set
    with TemporaryDirectory(prefix="microvolt-") as folder, chdir(folder):
        for name in ("spinit", ".spiceinit"):
            Path(name).write_text("* no settings\n")
        try:
            for key in theirs:
                del os.environ[key]
            os.environ.update(dict.fromkeys(ours, folder))
            yield
        finally:
            for key in ours:
                os.environ.pop(key, None)
            os.environ.update(theirs)
