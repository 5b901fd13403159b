"""Process variation, from the `statistics` block of the models.

The stock `mc` section does not carry that block out: it never draws a threshold, its relative
spreads multiply a mean of zero, and it adds each log-normal factor instead of multiplying by it.
"""

import hashlib
import math
import re
from dataclasses import dataclass
from itertools import count
from statistics import NormalDist

from flow.spice.expressions import Draw

Die = int | tuple[tuple[str, float], ...]

_QUANTILE = NormalDist().inv_cdf
_VARY = re.compile(
    r"vary +(\w+) +dist=(gauss|lnorm) +std=([\d.e+-]+)\*process_mc_factor( +percent=yes)?"
)


@dataclass(frozen=True)
class Spread:
    name: str
    sigma: float
    relative: bool
    log_normal: bool

    def apply(self, nominal: float, deviate: float) -> float:
        step = self.sigma * deviate
        if self.log_normal:
            return nominal * math.exp(step)
        return nominal * (1 + step) if self.relative else nominal + step


def read_spreads(text: str) -> tuple[Spread, ...]:
    return tuple(
        Spread(name, float(sigma) / (100 if percent else 1), bool(percent), shape == "lnorm")
        for name, shape, sigma, percent in _VARY.findall(text.lower())
    )


def deviates(seed: int, name: str) -> Draw:
    """Standard normal numbers that depend on the seed and the name alone."""
    index = count()

    def draw() -> float:
        # Seeding a generator for each of a thousand fingers would cost ten times as much.
        bits = hashlib.blake2b(f"{seed}/{name}/{next(index)}".encode(), digest_size=6).digest()
        return _QUANTILE((int.from_bytes(bits) + 0.5) / 2**48)

    return draw


def process_deviate(die: Die, name: str) -> float:
    return deviates(die, name)() if isinstance(die, int) else dict(die).get(name, 0.0)
