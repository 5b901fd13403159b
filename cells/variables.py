"""What a topology leaves to the sizer. A spec's `fixed` section takes the same names."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from pdk_sky130.devices import CORE_FLAVOURS, MIN_FINGER_WIDTH

NFETS = tuple(name for name, flavour in CORE_FLAVOURS.items() if flavour.polarity > 0)
PFETS = tuple(name for name, flavour in CORE_FLAVOURS.items() if flavour.polarity < 0)

_LOW_SUPPLY = 1.45  # a standard PFET's threshold is about 1 V


class DesignError(ValueError):
    """Values from which a topology cannot be made."""


@dataclass(frozen=True)
class Variable:
    """A positive number, in SI units."""

    name: str
    unit: str
    low: float
    high: float
    start: float  # a textbook value, from which the search sets out
    doc: str
    integer: bool = False
    whole: bool = False  # the sizer picks a whole number, but a user may fix a fraction
    of_supply: bool = False  # `start` is a share of the supply
    controls: tuple[str, ...] = ()  # a setting that aims at one of these metrics has its own value

    def allows(self, value: float | str) -> bool:
        if isinstance(value, str):
            return False
        return self.low <= value <= self.high and not (self.integer and value % 1)


@dataclass(frozen=True)
class Choice:
    """One of a few options."""

    name: str
    options: tuple[str, ...]
    doc: str
    searched: bool = True  # if not, the first option holds unless the user fixes another
    weighty: bool = False  # an option moves the best sizes far, so each gets a search of its own
    added: bool = False  # since release 0.3: a sized spec that lacks it had the first option

    def allows(self, value: float | str) -> bool:
        return value in self.options

    def preferring(self, option: str) -> "Choice":
        return replace(self, options=tuple(dict.fromkeys((option, *self.options))))

    def start(self, supply: float) -> str:
        """On a low supply, the first option with a low threshold."""
        low = (each for each in self.options if each.endswith("_lvt") and supply < _LOW_SUPPLY)
        return next(low, self.options[0])


Declaration = Variable | Choice
Values = Mapping[str, float | str]


def transistor(
    role: str, doc: str, flavours: tuple[str, ...], *, inversion: float, length: float
) -> tuple[Declaration, ...]:
    """The variables from which `Sheet.unit` sizes the transistors of one role.

    The width is never searched. It follows from the inversion coefficient, unless it is fixed.
    """
    least = 2 * MIN_FINGER_WIDTH / 1e9
    return (
        Choice(f"{role}_flavour", flavours, f"Device of {doc}", weighty=role.endswith("input")),
        Variable(f"{role}_inversion", "", 1e-3, 300, inversion, f"Inversion coefficient of {doc}"),
        Variable(f"{role}_length", "m", 0.15e-6, 110e-6, length, f"Gate length of {doc}"),
        Variable(f"{role}_width", "m", least, 0.1, length, f"Gate width of one copy of {doc}"),
    )


def copies(name: str, doc: str, start: int, most: int = 48) -> Variable:
    """A current that is a whole multiple of the reference."""
    return Variable(f"{name}_copies", "", 1, most, start, f"{doc}, in references", integer=True)


def headroom(role: str, doc: str, start: float = 0.15) -> Variable:
    """The drain voltage that a cascode leaves to the transistor under it."""
    return Variable(
        f"{role}_headroom", "V", 0.08, 1.0, start, f"Voltage across {doc}", of_supply=True
    )
