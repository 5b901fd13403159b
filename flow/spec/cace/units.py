"""A datasheet's units. Testbenches take and give SI values, whatever unit is shown."""

import re

_PREFIXES = {"a": -18, "f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0}
_PREFIXES |= {"k": 3, "M": 6, "G": 9, "T": 12}
_BASES = r"V|A|W|F|H|S|J|C|s|m|Hz|[\u03a9\u2126]|[Oo]hms?"
_PREFIXED = re.compile(rf"(√?)([{''.join(_PREFIXES)}]?)({_BASES})(²|\^2)?")
_OUR_NAMES = {"\u03a9": "Ohm", "\u2126": "Ohm", "ohm": "Ohm", "ohms": "Ohm", "Ohms": "Ohm"}
_SHOWN_IN_SI = ("V", "A", "W", "F", "S", "s", "Hz", "Ohm", "V/s")
_SPELLINGS = {"°": "deg", "µm²": "um2", "μm²": "um2", "um²": "um2", "µm": "um", "μm": "um"}


def _part(unit: str) -> tuple[float, str]:
    """Its power of ten, and its SI unit. One such as dB or lsb is taken as it stands."""
    if unit.startswith("%") or unit in ("ppm", "ppb"):
        return {"ppm": -6, "ppb": -9}.get(unit, -2), unit
    if not (found := _PREFIXED.fullmatch(unit)):
        return 0, unit
    exponent = (0.5 if found[1] else 1) * (2 if found[4] else 1)
    base = _OUR_NAMES.get(found[3], found[3])
    return _PREFIXES[found[2]] * exponent, f"{found[1]}{base}{found[4] or ''}"


def in_si(value: float, unit: str) -> float:
    above, *below = (_part(each.strip())[0] for each in unit.split("/"))
    return float(f"{value * 10 ** (above - sum(below)):.15g}")


def shown_unit(unit: str) -> tuple[str, float]:
    """The unit of a figure in the results, and one of it in SI."""
    si = "/".join(_part(each.strip())[1] for each in unit.split("/"))
    return (si, 1.0) if si in _SHOWN_IN_SI else (_SPELLINGS.get(unit, unit), in_si(1.0, unit))
