"""How each source of variation moves a figure, and the die that is worst for it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from cells.netlist import DUMMY, Netlist, origin
from flow.simulation.library import fast_deck, models_in_use
from flow.spec.bench import Corner, Deviates
from flow.spice.models.corner import process_spreads

Name = TypeVar("Name")

STEP = 2.0  # standard deviations: a secant this long also follows a figure that bends

_NEGLIGIBLE = 1e-3  # of a figure's variance
_ITERATIONS = 20


class Source(NamedTuple):
    """One standard normal number of a die."""

    kind: Literal["process", "mismatch"]
    name: str  # of the models' process figure, or of the schematic's device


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
    samples = replace(netlist, instances=tuple({each.model: each for each in live}.values()))
    samples, nominal = replace(samples, resistors=(), capacitors=()), Corner()
    typical = fast_deck(samples, chosen_die(nominal, {})).lines
    figures = (Source("process", each.name) for each in process_spreads(models_in_use().folder))
    read = [
        each for each in figures if fast_deck(samples, probe_die(nominal, each)).lines != typical
    ]
    return [*read, *dict.fromkeys(Source("mismatch", origin(each.name)) for each in live)]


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
