"""What each of the sizer's figures and margins stands for."""

from typing import Literal, NamedTuple

from flow.spec.metrics import MAIN

NOMINAL = 0  # the first of a spec's corners
DIE = -1  # in place of a corner: the die that is worst for this limit

_DISTORTION = ("thd", "im3")


class Key(NamedTuple):
    """A figure, or with a `side` one of its limits; a loop's margin; a transistor's saturation;
    a trim's pin; a result of the user's own deck; or a rule of good design, which is aimed at and
    not judged."""

    kind: Literal["figure", "loop", "region", "trim", "rule", "deck", "cost"]
    name: str
    setting: str = MAIN
    corner: int = NOMINAL  # an index into the spec's corners
    # `spare` keeps a band from growing unasked. A loop has a `modulus` and a `gain` as well.
    # A transistor's `min` is of its current, where a loop steers that.
    side: Literal["", "min", "max", "spare", "modulus", "gain"] = ""

    @property
    def nominal(self) -> "Key":
        return self._replace(corner=NOMINAL)

    @property
    def subject(self) -> "Key":
        """The figure, loop or transistor itself, whatever the corner and the limit.

        What is missed on a die alone is the yield.
        """
        return YIELD if self.corner == DIE else self._replace(corner=NOMINAL, side="")

    @property
    def holds_on_dies(self) -> bool:
        return self.kind in ("figure", "loop", "region", "trim", "deck") and self.side != "spare"

    @property
    def is_distortion(self) -> bool:
        return self.kind == "figure" and self.name in _DISTORTION

    def __str__(self) -> str:
        name = self.name if self.kind in ("figure", "deck") else f"{self.kind} {self.name}"
        text = ".".join(filter(None, (self.setting, name, self.side)))
        return f"{text} @{self.corner}" if self.corner else text


def figure(metric: str, setting: str = MAIN) -> Key:
    return Key("figure", metric, setting)


COST, YIELD = Key("cost", ""), figure("yield")
