"""Numbers with SI prefixes and units, as people type and read them."""

import math
import re
from decimal import Decimal

from flow.errors import InputError

_LOOKALIKES = str.maketrans(
    {
        **dict.fromkeys("µμ", "u"),
        **dict.fromkeys("\u03a9\u2126", "Ohm"),
        **dict.fromkeys("−–", "-"),
        **dict.fromkeys("º˚", "°"),
        "℃": "°C",
    }
)
_NUMBER = re.compile(r"([+-]?(?:\d+(?:_\d{3})*\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(.*)", re.ASCII)
_PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "": 0}
_PREFIXES |= {"k": 3, "M": 6, "G": 9, "T": 12, "P": 15, "E": 18}
_TYPED_PREFIXES = {p.lower(): power for p, power in _PREFIXES.items() if p not in ("M", "P", "E")}
_TYPED_PREFIXES["meg"] = 6
_LARGE = ("Hz", "Ohm", "V/s")  # where a capital M can only be mega

# Each unit's spellings in lower case, with the power of ten that a spelling stands for.
_PREFIXED = {
    "V": {"v": 0, "volt": 0, "volts": 0},
    "A": {"a": 0},
    "W": {"w": 0},
    "F": {"f": 0},
    "S": {"s": 0, "a/v": 0},
    "Hz": {"hz": 0},
    "Ohm": {"ohm": 0, "ohms": 0},
    "V/s": {"v/s": 0, "v/ms": 3, "v/us": 6, "v/ns": 9},
    "m": {"m": 0},
    "s": {"s": 0},
}
_PLAIN = {
    "": {},
    "dB": {"db": 0},
    "%": {"%": 0, "percent": 0},
    "deg": {"deg": 0, "°": 0, "degree": 0, "degrees": 0},
    "C": {"c": 0, "°c": 0, "degc": 0},
    "um": {"um": 0, "u": 0, "nm": -3, "n": -3, "mm": 3},
    "nm": {"nm": 0, "n": 0, "um": 3, "u": 3},
    "um2": {
        f"{length}{square}": power
        for length, power in (("um", 0), ("mm", 6))
        for square in ("2", "^2", "²", "**2")
    },
}
_EXAMPLES = {"V": "5uV", "A": "20nA", "W": "3uW", "F": "100fF", "S": "10uS", "Hz": "6kHz"}
_EXAMPLES |= {"Ohm": "8GOhm", "V/s": "10V/us", "m": "2um", "um2": "28000um2", "s": "5s"}
_SYMBOLS = {"Ohm": "Ω", "um2": "µm²", "um": "µm", "deg": "°", "C": "°C"}


def parse_quantity(text: str, unit: str) -> float:
    """The value in `unit` of text such as `100fF`, `6 kHz` or `1e-13`."""
    typed = " ".join(text.split())
    example = _EXAMPLES.get(unit, f"40{unit}")
    if comma := re.search(r"(?<=\d),(\d+)", typed):
        point, joined = typed.replace(",", "."), typed.replace(",", "")
        choices = f"{joined} or {point}" if len(comma[1]) == 3 else point
        raise InputError(f"the comma in '{typed}' is ambiguous. Write {choices}.")
    match = _NUMBER.fullmatch(typed.translate(_LOOKALIKES))
    if not match:
        raise InputError(f"'{typed}' is not a number. Write it like {example}.")
    number, suffix = match[1], match[2].replace(" ", "")
    power = _power(suffix, unit)
    if power is None:
        wanted = f"is not in {unit}" if unit else "takes no unit"
        raise InputError(f"'{typed}' {wanted}. Write it like {example}.")
    if _is_ambiguous(suffix, unit, power):
        mega = f" or {number}M{unit}" if unit in _LARGE else ""
        raise InputError(
            f"'{typed}' is ambiguous: M is mega in SI and milli in SPICE. "
            f"Write {number}m{unit}{mega}, or give it like {example}."
        )
    # Decimal arithmetic makes 0.1pF, 100fF and 1e-13 the same float.
    value = float(Decimal(number).scaleb(power))
    if not math.isfinite(value):
        raise InputError(f"'{typed}' is too large. Write it like {example}.")
    return value


def unit_of(text: str) -> str:
    """The unit that a quantity is written in, if it names one."""
    match = _NUMBER.fullmatch(" ".join(text.split()).translate(_LOOKALIKES))
    suffix = match[2].replace(" ", "") if match else ""
    if len(suffix) == 1 and suffix not in "VvAWFSs%°":  # a prefix alone
        return ""
    units = ("V/s", "Hz", "Ohm", "dB", "%", "deg", "S" if suffix.endswith("S") else "s", *"VAWF")
    spelled = {unit: tuple(_PREFIXED.get(unit) or _PLAIN[unit]) for unit in units}
    return next((unit for unit in units if suffix.lower().endswith(spelled[unit])), "")


def _power(suffix: str, unit: str) -> int | None:
    lower = suffix.lower()
    if not suffix:
        return 0
    if unit not in _PREFIXED:
        return _PLAIN.get(unit, {unit.lower(): 0}).get(lower)
    if suffix == "f" and unit == "F":
        return _PREFIXES["f"]
    for spelling, power in (*_PREFIXED[unit].items(), ("", 0)):
        prefix = suffix[: len(suffix) - len(spelling)]
        if lower.endswith(spelling) and prefix.lower() in _TYPED_PREFIXES:
            # A bare capital, as in `5A` or `1F` for a voltage, is another unit, not a prefix.
            if not spelling and prefix in ("A", "F"):
                return None
            if prefix == "M" or (prefix == "P" and unit == "Ohm"):
                return power + _PREFIXES[prefix]
            return power + _TYPED_PREFIXES[prefix.lower()]
    return None


def _is_ambiguous(suffix: str, unit: str, power: int) -> bool:
    if unit in _LARGE:
        return suffix == "mhz"
    return unit in _PREFIXED and suffix.startswith("M") and power == _PREFIXES["M"]


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """A value for people to read, such as `1.16 µV`."""
    prefix = ""
    value = float(f"{value:.{digits}g}") if unit != "um2" or abs(value) < 1e3 else round(value)
    if unit == "V/s":
        value, unit = value / 1e6, "V/µs"
    elif unit in _PREFIXED and value and math.isfinite(value):
        power = 3 * math.floor(math.log10(abs(value)) / 3 + 1e-12)
        if prefix := next((p for p, each in _PREFIXES.items() if each == power), ""):
            value /= 10.0**power
    number = f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value + 0.0:.{max(digits, 3)}g}"
    symbol = prefix.replace("u", "µ") + _SYMBOLS.get(unit, unit)
    return f"{number}{symbol}" if symbol in ("", "°") else f"{number} {symbol}"


def exact_quantity(value: float, unit: str) -> str:
    """Text that `parse_quantity` reads as this very number."""
    number, prefix = Decimal(repr(value)), ""
    if unit in _PREFIXED and value:
        power = min(max(3 * (number.adjusted() // 3), _PREFIXES["f"]), 12 if unit in _LARGE else 0)
        prefix = next(each for each, own in _PREFIXES.items() if own == power)
        number = number.scaleb(-power)
    return f"{number.normalize():f}{prefix}{unit}"
