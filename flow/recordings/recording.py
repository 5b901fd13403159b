"""What is asked of a recording, and the part of one channel that answers it."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cells.noise import Reals
from flow.errors import InputError, MissingToolError
from flow.spec.quantity import parse_quantity

DEFAULT_SECONDS = 10.0

_PREFIXES = {"": 1.0, "m": 1e-3, "milli": 1e-3, "n": 1e-9, "nano": 1e-9}
_PREFIXES |= dict.fromkeys(("u", "µ", "μ", "micro"), 1e-6)
_UNITS = "V, mV, uV or nV, or the size of one count, such as 0.5uV"
_LEAST_SAMPLES = 8
_WIDEST = 4.0  # volts: beyond any supply, so the unit must be wrong
_RATES = (1.0, 1e7)


class NoMoreChannelsError(Exception):
    """The file holds fewer voltages than an excerpt's `place` asks for."""


@dataclass(frozen=True)
class Recording:
    channel: str
    rate: float  # samples a second
    start: float  # the time of the first sample in its file
    volts: Reals
    file_seconds: float | None  # the length of the whole channel, unless its end was not read

    @property
    def times(self) -> Reals:
        """From the first sample."""
        return np.arange(len(self.volts)) / self.rate


def volts_in(unit: str) -> float | None:
    """The size of a unit of voltage, however it is spelled."""
    match = re.fullmatch(r"(.*?)[ _-]?v(olts?)?", unit.strip().lower())
    return _PREFIXES.get(match[1]) if match else None


def missing_reader(package: str) -> MissingToolError:
    return MissingToolError(
        f"this recording needs {package}. Install microvolt with its `replay` extra, "
        f"or run `pip install {package}`."
    )


@dataclass(frozen=True)
class Excerpt:
    """The part of a file that is wanted. `unit` and `rate` overrule what the file says."""

    path: Path
    channel: str | None = None
    start: float = 0.0
    seconds: float = DEFAULT_SECONDS
    unit: str | None = None
    rate: float | None = None
    place: int = 0  # with no `channel`, how many voltages come before the one that is wanted

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.path}: {reason}")

    def choose(self, names: Sequence[str], units: Sequence[str]) -> int:
        """The channel by its name or its number from 1; by default, the first that is a voltage."""
        if not names:
            raise self.error("holds no channel with samples in it")
        if self.channel is None:
            voltages = [index for index, unit in enumerate(units) if volts_in(unit)]
            if self.place >= max(len(voltages), 1):
                raise NoMoreChannelsError
            if voltages or len(names) == 1:
                return voltages[self.place] if voltages else 0
            raise self.error(
                f"{_no_voltage(names[0], units[0])}, and no other is a voltage. Name one with "
                f"--channel, and give its unit with --unit. Choose from: {', '.join(names)}."
            )
        wanted = self.channel.strip()
        for spell in (str.strip, _plain):
            found = [index for index, name in enumerate(names) if spell(name) == spell(wanted)]
            if len(found) == 1:
                return found[0]
            if found:
                numbers = " or ".join(str(index + 1) for index in found)
                raise self.error(
                    f"has {len(found)} channels named {wanted}. Give --channel {numbers}."
                )
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        raise self.error(f"has no channel '{wanted}'. Choose from: {', '.join(names)}.")

    def scale(self, name: str, unit: str) -> float:
        """Volts for each of the channel's units."""
        if self.unit is not None:
            with suppress(InputError):
                size = volts_in(self.unit) or parse_quantity(self.unit, "V")
                if size > 0 and not self.unit.rstrip()[-1].isdigit():
                    return size
            raise InputError(f"--unit {self.unit}: is not a unit of voltage. Give {_UNITS}.")
        if volts := volts_in(unit):
            return volts
        raise self.error(f"{_no_voltage(name, unit)}. With --unit, give {_UNITS}.")

    def checked_rate(self, own: float | None) -> float:
        rate = self.rate if self.rate is not None else own
        if rate is None:
            raise self.error(
                "does not give its sampling rate in a form that is clear. Give it with --rate, "
                "such as --rate 360Hz, or add a column of times, headed time (s)."
            )
        if not _RATES[0] <= rate <= _RATES[1]:
            raise self.error(
                f"a sampling rate of {rate:g} Hz is outside the limits of 1 Hz to 10 MHz. "
                "Give the right one with --rate."
            )
        return rate

    def samples(self, rate: float, count: int | None) -> range:
        """Those that are wanted, of `count` in all, if that is known."""
        if not (0 <= self.start < math.inf and 0 < self.seconds < math.inf):
            raise InputError("--seconds must be above zero, and --start must not be below it")
        first, most = (round(min(each * rate, 2**60)) for each in (self.start, self.seconds))
        wanted = range(first, first + most if count is None else min(first + most, count))
        if len(wanted) < _LEAST_SAMPLES:
            length = "" if count is None else f"is {count / rate:g} s long, and "
            raise self.error(
                f"{length}gives {len(wanted)} samples in {self.seconds:g} s from {self.start:g} s. "
                f"At least {_LEAST_SAMPLES} are needed."
            )
        return wanted

    def recording(self, name: str, rate: float, count: int | None, volts: Reals) -> Recording:
        """`volts` are the wanted samples."""
        wanted = self.samples(rate, count)
        if len(volts) != len(wanted):
            raise self.error("is cut short: it holds fewer samples than its header says")
        if (gaps := np.flatnonzero(~np.isfinite(volts))).size:
            raise self.error(
                f"the channel {name} has no value at {wanted[gaps[0]] / rate:g} s. "
                "Choose a part without gaps, with --start and --seconds."
            )
        if (swing := float(np.ptp([0.0, volts.min(), volts.max()]))) > _WIDEST:
            raise self.error(
                f"the channel {name} spans {swing:.3g} V, more than an input can take. "
                "Check its unit, or give it with --unit."
            )
        return Recording(name, rate, wanted[0] / rate, volts, count and count / rate)


def _no_voltage(name: str, unit: str) -> str:
    fault = f"is in '{unit}', which is no unit of voltage" if unit.strip() else "has no unit"
    return f"the channel {name} {fault}"


def _plain(name: str) -> str:
    return re.sub(r"[\s_]+", " ", name).strip().casefold()
