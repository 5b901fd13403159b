"""How each source of variation moves a figure, and the die that is worst for it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from cells.netlist import DUMMY, Netlist, origin
from flow.simulation.library import fast_deck, models_in_use
from flow.simulation.linear.changes import Change, Variant, after
from flow.spec.bench import Bench, Corner, Deviates, Measurement
from flow.spice.models.corner import process_spreads

Name = TypeVar("Name")

STEP = 2.0  # standard deviations: a secant this long also follows a figure that bends

_NEGLIGIBLE = 1e-3  # of a figure's variance
_ITERATIONS = 20
_TANGENT = 0.2  # standard deviations, over which a device is linear


class Source(NamedTuple):
    """One standard normal number of a die."""

    kind: Literal["process", "mismatch"]
    name: str  # of the models' process figure, or of the schematic's device


_read_by: dict[frozenset[str], list[Source]] = {}  # the process figures of each set of models


def chosen_die(nominal: Corner, deviates: Mapping[Source, float]) -> Corner:
    process, mismatch = (
        tuple((source.name, value) for source, value in deviates.items() if source.kind == kind)
        for kind in ("process", "mismatch")
    )
    return replace(nominal, deviates=Deviates(process=process, mismatch=mismatch))


def probe_die(nominal: Corner, source: Source) -> Corner:
    return chosen_die(nominal, {source: STEP})


def sources_of(netlist: Netlist) -> list[Source]:
    """Every device that is not a dummy, and each process figure that one of their models reads."""
    live = [each for each in netlist.instances if not each.name.startswith(DUMMY)]
    samples = {each.model: each for each in live}
    if (models := frozenset(samples)) not in _read_by:
        one_each = Netlist(name=netlist.name, ports=(), instances=tuple(samples.values()))
        typical = fast_deck(one_each, chosen_die(Corner(), {})).lines
        figures = (Source("process", each.name) for each in process_spreads(models_in_use().folder))
        _read_by[models] = [
            each
            for each in figures
            if fast_deck(one_each, probe_die(Corner(), each)).lines != typical
        ]
    return [*_read_by[models], *dict.fromkeys(Source("mismatch", origin(e.name)) for e in live)]


def on_probe_dies(
    netlist: Netlist,
    bench: Bench,
    nominal: Corner,
    typical: Measurement,
    benches: Sequence[Bench] = (),
) -> dict[Source, Measurement]:
    """What each source's `probe_die` would give, from the linearised circuit.

    Each die may have one of `benches` for its own.
    """
    sources = sources_of(netlist)
    process = [each for each in sources if each.kind == "process"]
    devices = [each for each in sources if each.kind == "mismatch"]
    # At a fixed bias no device feels another's mismatch, so that one variant holds them all.
    moved = [*({each: _TANGENT} for each in process), dict.fromkeys(devices, _TANGENT)]
    variants = [Variant(netlist, chosen_die(nominal, each)) for each in moved]
    every = dict.fromkeys((origin(each.name) for each in netlist.instances), STEP / _TANGENT)
    changes = [Change(bench, {index: every}) for index in range(len(process))]
    changes += [Change(bench, {len(process): {e.name: STEP / _TANGENT}}) for e in devices]
    changes = [e._replace(bench=own) for e, own in zip(changes, benches, strict=False)] or changes
    circuit = Variant(netlist, chosen_die(nominal, {}))
    return dict(zip(sources, after(circuit, bench, typical, variants, changes), strict=True))


@dataclass(frozen=True)
class Sensitivity:
    """A figure, to first order. One that counts by its size, such as an offset, may be complex."""

    nominal: complex
    slopes: Mapping[Source, complex]  # for one standard deviation

    @property
    def sigma(self) -> float:
        return float(np.linalg.norm(list(self.slopes.values())))

    def shares(self) -> dict[Source, float]:
        """Of the variance, largest first, for the sources that count."""
        variance = self.sigma**2
        shares = {k: abs(v) ** 2 / variance for k, v in self.slopes.items()} if variance else {}
        ranked = sorted(shares.items(), key=lambda each: -each[1])
        return {source: share for source, share in ranked if share > _NEGLIGIBLE}

    def change(self, deviates: Mapping[Source, float]) -> complex:
        return sum((self.slopes[source] * z for source, z in deviates.items()), 0j)

    def lowest(self, risk: float) -> dict[Source, float]:
        """The likeliest die at the value that a share `risk` of all dies fall below."""
        distance = NormalDist().inv_cdf(1 - risk)
        return {k: -distance * self.slopes[k].real / self.sigma for k in self.shares()}

    def largest(self, risk: float) -> dict[Source, float]:
        """The same for the size that a share `risk` exceed, on whichever side of zero."""
        if not (sources := list(self.shares())):
            return {}
        distance = NormalDist().inv_cdf(1 - risk / 2)
        slopes = np.array([self.slopes[source] for source in sources])
        value = slopes[0] if (slopes[0] * self.nominal.conjugate()).real >= 0 else -slopes[0]
        for _ in range(_ITERATIONS):
            along = (slopes * value.conjugate()).real
            deviates = distance * along / np.linalg.norm(along)
            value = self.nominal + slopes @ deviates
        return dict(zip(sources, deviates.tolist(), strict=True))


def sensitivities(
    nominal: Mapping[Name, complex], probed: Iterable[tuple[Source, Mapping[Name, complex]]]
) -> dict[Name, Sensitivity]:
    """From the figures of the typical die, and those of each source's `probe_die`."""
    slopes: dict[Name, dict[Source, complex]] = {name: {} for name in nominal}
    for source, figures in probed:
        for name in figures.keys() & nominal.keys():
            slopes[name][source] = (figures[name] - nominal[name]) / STEP
    return {name: Sensitivity(nominal[name], own) for name, own in slopes.items()}
