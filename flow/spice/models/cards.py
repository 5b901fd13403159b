"""The `.model` statements of a device, and the one among them that covers a size."""

import re
from array import array
from collections.abc import Mapping
from functools import cache, cached_property, lru_cache

from flow.spice.library import Definition
from flow.spice.statements import Statement

_MICRON = 1e-6
_EDGE_SLACK = 1e-11
_LITERAL = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?")
_BIN_EDGE = re.compile(r" ([lw]m(?:in|ax)) *= *(\S+)")

# ngspice takes a microsecond to look up each parameter, which is most of the time to load a die.
# So those are left out that say what BSIM4 would assume, or that only gate tunnelling reads.
ZERO_BY_DEFAULT = """
    phin ll lw lwl wl ww wwl dwg dwb xl xw dmcg dmdg dmcgt xgw xgl dvtp0 dvtp1 vfbsdoff up b0 b1 a1
    rdswmin rdwmin rswmin minv cit cdscb cdscd pvag fprout pdits pditsl pditsd kt1l prt tvoff lpeb
    tvfbsdoff tpb tpbsw tpbswg tcj tcjsw tcjswg agidl kf dtox wlod tku0 llodku0 wlodku0 llodvth
    wlodvth lku0 wku0 pku0 lkvth0 wkvth0 pkvth0 stk2 steta0
""".split()  # noqa: SIM905
_TUNNELLING = re.compile(r"[abcen]igb(acc|inv)|[abcn]igc|[abc]igsd|dlcig|poxedge|pigcd|ntox")


class ModelError(ValueError):
    """A device that the models do not cover, or model text that cannot be understood."""


class Card:
    """A `.model` statement, parsed only as far as it is used."""

    def __init__(self, statement: Statement) -> None:
        self._statement = statement._replace(text=statement.text.lower())
        self.name, self.kind = self._statement.text.split(None, 3)[1:3]

    @cached_property
    def _params(self) -> Mapping[str, str]:
        return {key: text.strip("{}'\"") for key, text in self._statement.fields()[1].items()}

    @cached_property
    def expressions(self) -> Mapping[str, str]:
        return {key: text for key, text in self._params.items() if not _LITERAL.fullmatch(text)}

    @cached_property
    def literals(self) -> str:
        plain = (each for each in self._params.items() if each[0] not in self.expressions)
        return " ".join(f"{key}={text}" for key, text in plain if not self._is_inert(key))

    def _is_inert(self, key: str) -> bool:
        if not self._params.get("igcmod") == self._params.get("igbmod") == "0":
            return False
        zero = not float(self._params[key])
        return bool(_TUNNELLING.fullmatch(key) or (zero and key in ZERO_BY_DEFAULT))

    @cached_property
    def _edges(self) -> Mapping[str, float]:
        return {key: _single(float(text)) for key, text in _BIN_EDGE.findall(self._statement.text)}

    def covers(self, finger_width: float, length: float, slack: float) -> bool:
        """Whether a transistor of this size, in metres, is in this bin."""
        edges = self._edges
        return not edges or (
            edges["lmin"] - slack <= length < edges["lmax"] + slack
            and edges["wmin"] - slack <= finger_width < edges["wmax"] + slack
        )


@lru_cache(maxsize=4096)
def card_for(
    owners: tuple[Definition, ...], name: str, width: float, length: float, fingers: float
) -> Card:
    """The bin of model `name` for a size in microns, from the first owner that defines it."""
    cards = next(filter(None, (_bins(owner, name) for owner in owners)), None)
    if not cards:
        raise ModelError(f"the SKY130 models have no card `{name}`")
    if cards[0].name == name:  # ngspice looks at the edges only of a numbered card
        return cards[0]
    # Off the typical corner, neighbouring bins differ by a per cent. A round size such as
    # 5 um lies on an edge, and ngspice's rounding decides its side.
    width, length = (_single(_single(_MICRON) * _single(each)) for each in (width, length))
    width = _single(width / fingers)
    for slack in (0.0, _EDGE_SLACK):
        for card in cards:
            if card.covers(width, length, slack):
                return card
    raise ModelError(
        f"no model covers a finger {width * 1e6:g} um wide and {length * 1e6:g} um long"
    )


@cache
def _bins(owner: Definition, name: str) -> list[Card]:
    return [card for card in map(Card, owner.cards) if card.name.partition(".")[0] == name]


def _single(value: float) -> float:
    """Rounded to single precision, in which ngspice compares sizes with the edges of bins."""
    return array("f", [value])[0]
