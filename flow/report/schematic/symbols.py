"""How each kind of element looks when upright. Current runs down the line x = 0.

Pins stand where the PDK's xschem symbols have them, so one drawing serves both files.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from flow.report.schematic.shapes import STEP, Point, Rectangle, Text, snap_up, text_width

TOP, BOTTOM, GATE, BULK = "top", "bottom", "gate", "bulk"

Stroke = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Symbol:
    pins: Mapping[str, Point]  # a device's are in the order of its SPICE terminals
    body: Rectangle  # no wire may enter it
    strokes: tuple[Stroke, ...]
    fills: tuple[Stroke, ...] = ()
    polarity: int = 0  # of a transistor: +1 if its source or emitter is below
    bulk_lead: Stroke = ()  # drawn where the bulk is wired
    named: tuple[Text, ...] = ()  # of a cell's block, the name of each pin


_ENDS = {TOP: (0, -30), BOTTOM: (0, 30)}
_GATE = {GATE: (-40, 0)}
_TRANSISTOR = Rectangle(-36, -28, 3, 28)
_PASSIVE = Rectangle(-13, -28, 13, 28)
_CHANNEL: tuple[Stroke, ...] = (
    ((0, -30), (0, -13), (-17, -13)),
    ((0, 30), (0, 13), (-17, 13)),
    ((-17, -18), (-17, 18)),
    ((-23, -13), (-23, 13)),
    ((-40, 0), (-23, 0)),
)
_JUNCTIONS: tuple[Stroke, ...] = (
    ((0, -30), (0, -18), (-22, -6)),
    ((0, 30), (0, 18), (-22, 6)),
    ((-22, -15), (-22, 15)),
    ((-40, 0), (-22, 0)),
)
_ZIGZAG: Stroke = (
    *((0, -30), (0, -18)),
    *((6 * (-1) ** turn, 6 * turn - 15) for turn in range(6)),
    *((0, 18), (0, 30)),
)


def _leads(gap: float) -> tuple[Stroke, Stroke]:
    return ((0, -30), (0, -gap)), ((0, gap), (0, 30))


def _frame(half_width: float, half_height: float) -> Stroke:
    corners = ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))
    return tuple((x * half_width, y * half_height) for x, y in corners)


NFET = Symbol(
    {TOP: (0, -30), **_GATE, BOTTOM: (0, 30), BULK: (0, 0)},
    _TRANSISTOR,
    _CHANNEL,
    fills=(((0, 13), (-9, 9), (-9, 17)),),
    polarity=+1,
    bulk_lead=((-17, 0), (0, 0)),
)
PFET = Symbol(
    {BOTTOM: (0, 30), **_GATE, TOP: (0, -30), BULK: (0, 0)},
    _TRANSISTOR,
    _CHANNEL,
    fills=(((-16, -13), (-7, -17), (-7, -9)),),
    polarity=-1,
    bulk_lead=((-17, 0), (0, 0)),
)
PNP = Symbol(
    {BOTTOM: (0, 30), **_GATE, TOP: (0, -30)},
    _TRANSISTOR,
    _JUNCTIONS,
    fills=(((-20, -7), (-13, -15.5), (-9, -8.5)),),
    polarity=-1,
)
CAPACITOR = Symbol(
    _ENDS,
    _PASSIVE,
    # The bowed plate is the bottom one.
    (*_leads(3), ((-12, -3), (12, -3)), ((-12, 6.5), (-6, 4), (0, 3), (6, 4), (12, 6.5))),
)
RESISTOR = Symbol(
    {BOTTOM: (0, 30), TOP: (0, -30), BULK: (-20, 0)},
    _PASSIVE,
    (_ZIGZAG,),
    bulk_lead=((-20, 0), (-10, 0), (-10, -8), (-10, 8)),
)
BARE_RESISTOR = Symbol({BOTTOM: (0, 30), TOP: (0, -30)}, _PASSIVE, (_ZIGZAG,))
DIODE = Symbol(
    {BOTTOM: (0, 30), TOP: (0, -30)},
    _PASSIVE,
    (*_leads(7), ((-9, -7), (9, -7))),
    fills=(((0, -7), (-9, 7), (9, 7)),),
)

# These stand for subcircuits.
PSEUDO_RESISTOR = Symbol(_ENDS, _PASSIVE, (_ZIGZAG, _frame(11, 22)))
_BLADE: tuple[Stroke, ...] = (((0, -30), (0, -13), (-13, 11)), ((0, 13), (0, 30)))
SWITCH = Symbol(_ENDS, _PASSIVE, _BLADE)
CONTROLLED_SWITCH = Symbol(
    _ENDS | _GATE, Rectangle(-36, -28, 4, 28), (*_BLADE, ((-40, 0), (-7, 0)))
)
TWO_ENDED = {"resistor": PSEUDO_RESISTOR, "switch": SWITCH}

BUFFER = Symbol(
    {"inp": (-40, 0), "out": (40, 0)},
    Rectangle(-36, -36, 36, 36),
    (((-30, -35), (30, 0), (-30, 35), (-30, -35)), ((-40, 0), (-30, 0)), ((30, 0), (40, 0))),
)

_AMPLIFIER_PINS = {
    "inn": (-60, -40),
    "inp": (-60, 40),
    "out": (80, 0),
    "outp": (80, -40),
    "outn": (80, 40),
}


def amplifier(pins: Mapping[str, str]) -> Symbol:
    """A triangle with those of its pins that are given. It points right, with inn above."""
    own = {pin: point for pin, point in _AMPLIFIER_PINS.items() if pin in pins}
    if "inn" not in pins:
        return BUFFER
    strokes: list[Stroke] = [((-50, -70), (70, 0), (-50, 70), (-50, -70))]
    for pin, (x, y) in own.items():
        strokes.append(((x, y), (-50 if x < 0 else 70 - abs(y) * 12 / 7, y)))
        if y:
            sign_x, sign_y = (-40, y) if x < 0 else (-8, y * 0.8)
            strokes.append(((sign_x - 4, sign_y), (sign_x + 4, sign_y)))
            strokes += [((sign_x, sign_y - 4), (sign_x, sign_y + 4))] * pin.endswith("p")
    return Symbol(own, Rectangle(-56, -72, 76, 72), tuple(strokes))


def block(ports: Sequence[str], right: Collection[str]) -> Symbol:
    """A cell within another. It is never turned."""
    columns = {
        -1: [port for port in ports if port not in right],
        1: [p for p in ports if p in right],
    }
    half_width = snap_up(max(map(text_width, ports)) + STEP / 2)
    half_height = STEP * (1 + max(map(len, columns.values())) // 2)
    rows = {
        p: (side, STEP * (1 + i) - half_height)
        for side, own in columns.items()
        for i, p in enumerate(own)
    }
    pins = {port: (rows[port][0] * (half_width + STEP), rows[port][1]) for port in ports}
    leads = (((side * half_width, y), pins[port]) for port, (side, y) in rows.items())
    names = (
        Text(port, side * (half_width - 5), y, "end" if side > 0 else "start")
        for port, (side, y) in rows.items()
    )
    body = Rectangle(-half_width, -half_height, half_width, half_height)
    return Symbol(pins, body, (_frame(half_width, half_height), *leads), named=tuple(names))
