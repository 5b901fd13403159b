"""One cell, to be measured at many corners in other processes or on other machines."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import cells
import flow
import pdk_sky130
from cells.netlist import Netlist
from flow.errors import SimulationError
from flow.simulation.ngspice import simulator
from flow.spec.bench import Bench, Corner, Measurement

SIGNED_OFFSET = "signed_offset"


@dataclass(frozen=True)
class State:
    """The control pins in one position, and what is measured there."""

    prefix: str  # of its metrics' names: empty, or a setting's name and a dot
    bench: Bench
    metrics: tuple[str, ...]


@dataclass(frozen=True)
class RunResult:
    metrics: Mapping[str, float] = field(default_factory=dict)
    unmeasured: Mapping[str, str] = field(default_factory=dict)
    error: str = ""
    ngspice: int = 0  # the version that gave it
    fall_backs: Sequence[str] = field(default_factory=list)
    phasors: Mapping[str, Sequence[float]] = field(default_factory=dict)  # real and imaginary part

    @staticmethod
    def of(outcome: "RunResult | SimulationError") -> "RunResult":
        return RunResult(error=str(outcome)) if isinstance(outcome, SimulationError) else outcome


@dataclass(frozen=True)
class Batch:
    netlist: Netlist
    states: tuple[State, ...]

    def __call__(self, corner: Corner) -> RunResult:
        metrics: dict[str, float] = {}
        unmeasured: dict[str, str] = {}
        fall_backs: set[str] = set()
        phasors: dict[str, Sequence[float]] = {}
        for state in self.states:
            found = self._measure(state, corner)
            fall_backs.update(found.fall_backs)
            metrics |= {state.prefix + name: value for name, value in found.metrics.items()}
            unmeasured |= {state.prefix + name: why for name, why in found.unmeasured.items()}
            phasors |= {state.prefix + k: [v.real, v.imag] for k, v in found.phasors.items()}
            if "offset" in found.metrics and found.signed_offset is not None:
                metrics[state.prefix + SIGNED_OFFSET] = float(found.signed_offset)
        return RunResult(metrics, unmeasured, "", simulator().version, sorted(fall_backs), phasors)

    def _measure(self, state: State, corner: Corner) -> Measurement:
        from flow.simulation.measure import measure  # a client of a cluster need not load SciPy

        # A guess above a lowered supply sends Newton's method astray.
        guess = {net: volts * corner.supply_scale for net, volts in state.bench.node_guess.items()}
        return measure(self.netlist, replace(state.bench, node_guess=guess), corner, state.metrics)


def ngspice_version(_corner: Corner) -> RunResult:
    """A run that only says which simulator would have made it."""
    return RunResult(ngspice=simulator().version)


@cache
def code_digest() -> str:
    """Of all the source, which a version number does not pin and a list of files could miss."""
    folders = (Path(package.__file__ or "").parent for package in (flow, cells, pdk_sky130))
    paths = (path for folder in folders for path in sorted(folder.rglob("*.py")))
    text = "".join(path.read_text(encoding="utf-8") for path in paths)
    return hashlib.sha256(text.encode()).hexdigest()
