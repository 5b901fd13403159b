"""Bias from one reference current: mirrors of whole copies, and the gates of cascodes."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import pairwise

from cells.sheet import RAILS, Net, Sheet
from cells.transistor import Transistor
from cells.units import Unit
from cells.variables import NFETS, PFETS, Choice, Variable, transistor
from pdk_sky130.tables import stack_surplus

# The source of the transistor that takes a channel's bias. It joins the ground at the reference,
# so that the drop along the ground wire is no part of the mirror.
BIAS_RETURN = "bias_return"

_LEAST_REFERENCE = 5e-9  # well above what a pad leaks
_MOST_MIRROR_ERROR = 0.1
_LEVEL_MODEL = "nfet_01v8_lvt"
_DIODE_VOLTAGES = (0.3, 0.62)  # between which one such diode is neither very wide nor very long

CURRENT = Variable(
    "bias_current",
    "A",
    1e-11,
    2e-4,
    5e-8,
    "The reference current into ibias",
    controls=("high_cutoff", "power", "noise"),
)
REFERENCE = Variable(
    "reference_voltage", "V", 0.15, 1.8, 0.48, "vref, where inputs and outputs rest", of_supply=True
)
ARRAY = Choice(
    "reference_array",
    ("1", "2", "3", "4", "5", "6"),
    "Units in series, and in parallel, in each leg of the reference",
    searched=False,
)
RESISTANCE = Choice(
    "reference_resistance",
    ("poly", "channel"),
    "What sets the current of an internal bias",
    searched=False,
)
VARIABLES = (
    REFERENCE,
    RESISTANCE,
    Variable("channel_width", "m", 0.84e-6, 5e-6, 1e-6, "Gate width of that channel"),
    CURRENT,
    ARRAY,
    *transistor("nbias", "the NFET current sources", NFETS, inversion=0.3, length=6e-6),
    *transistor("pbias", "the PFET current sources", PFETS, inversion=0.3, length=4e-6),
)


def require_above_pad_leakage(sheet: Sheet, variable: str) -> None:
    """Of a current that comes in by a pin. A setting may go lower, and so may the user."""
    if not sheet.contents.state and not sheet.is_fixed(variable):
        sheet.require("reference", math.log(sheet[variable] / _LEAST_REFERENCE))
        sheet.contents.floors[sheet.scope + variable] = _LEAST_REFERENCE


def require_true_mirrors(sheet: Sheet) -> None:
    """Copies on one gate and source differ in drain voltage, which must not part their currents.

    Each is compared with the diode among them, or else with the first.
    """
    working = (each for each in sheet.contents.transistors if each.saturated)
    firsts: dict[tuple[str, str, str], Transistor] = {}
    errors: dict[str, float] = defaultdict(float)
    for copy in sorted(working, key=lambda each: each.fet.d != each.fet.g):
        first = firsts.setdefault((copy.unit.name, copy.fet.g, copy.fet.s), copy)
        if first is not copy:
            slope = math.sqrt(copy.gds / copy.current * first.gds / first.current)
            errors[copy.unit.name] += (slope * (copy.vds - first.vds)) ** 6
    for unit, error in errors.items():  # a norm near the largest, with no corner in it
        sheet.require(f"{unit}_mirror", 1 - error ** (1 / 6) / _MOST_MIRROR_ERROR)


def reference_units(sheet: Sheet, current: float) -> tuple[Unit, Unit, int]:
    """The NFET and the PFET of all current sources, and the side of a leg's array."""
    side = int(sheet.choice("reference_array"))
    n, p = (sheet.unit(role, current, lone=side == 1) for role in ("nbias", "pbias"))
    return n, p, side


def in_series(unit: Unit, count: int) -> Unit:
    return replace(unit, stack=unit.stack * count)


def array_surplus(unit: Unit, side: int) -> float:
    """A square array carries about what one unit does, and matches as well as all its units.

    So a reference can be exact, although the many copies of it in a tail are small.
    """
    return stack_surplus(unit.stack * side) / stack_surplus(unit.stack)


@dataclass(frozen=True)
class Mirror:
    """A gate voltage at which `units` copies of a unit carry the reference current."""

    unit: Unit
    gate: Net
    reference: float
    units: int = 1

    def source(
        self, sheet: Sheet, name: str, drain: str, copies: float = 1, group: str | None = None
    ) -> Transistor:
        nets, current = (drain, self.gate, RAILS[self.unit.polarity]), self.reference * copies
        return sheet.fet(name, self.unit, *nets, current, copies=copies * self.units, group=group)

    def stacked(self, stack: int) -> "Mirror":
        """Sources with so many units in series."""
        surplus = stack_surplus(stack) / stack_surplus(self.unit.stack)
        current = self.reference / (stack / self.unit.stack) * surplus
        return replace(self, unit=replace(self.unit, stack=stack), reference=current)

    def divided(self, divisor: int) -> "Mirror":
        """Sources of a fraction of the reference, in an array of their own."""
        longer = self.stacked(self.unit.stack * divisor)
        return replace(longer, unit=replace(longer.unit, name=f"{self.unit.name}_divided"))


@dataclass
class Bias:
    """An NFET diode on a reference current. The PFET diode is added when it is first needed."""

    sheet: Sheet
    current: float  # of one copy
    units: dict[int, Unit]
    mirrors: dict[int, Mirror]
    internal: bool = False  # whether the cell takes no bias from a pin
    side: int = 1  # of the square array of units in each diode, and in what feeds it

    @classmethod
    def on(
        cls, sheet: Sheet, reference: str, current: float, n: Unit, p: Unit, side: int = 1
    ) -> "Bias":
        sheet.fet("mn", in_series(n, side), reference, reference, "vss", current, copies=side)
        copy = current / array_surplus(n, side)
        mirrors = {+1: Mirror(n, sheet.net(reference), copy)}
        return cls(sheet, copy, {+1: n, -1: p}, mirrors, side=side)

    @classmethod
    def from_pin(cls, sheet: Sheet, name: str = "bias") -> "Bias":
        """On the pin iNAME, which takes the current NAME_current."""
        sheet, current = sheet.part(name).in_common().titled("Bias"), sheet[f"{name}_current"]
        require_above_pad_leakage(sheet, f"{name}_current")
        units = reference_units(sheet, current)
        return cls.on(sheet, sheet.current_pin(f"i{name}", current), current, *units)

    def _apart(self, sheet: Sheet) -> "Bias":
        """With a PFET diode for one user of the bias, so that all it does stays within it.

        Only one gate is then on the reference, and that one's drain is on a diode.
        """
        own = replace(self, sheet=sheet, mirrors={+1: self.mirrors[+1]})
        own.mirrors[-1] = own.mirror(sheet, "p", self.units[-1])
        return own

    def for_channel(self) -> "Bias":
        if not self.sheet.common:
            return self
        sheet = replace(self.sheet, common=False).part("own").titled("Channel bias")
        own = self._apart(sheet)
        own.mirrors[+1] = own.mirror(sheet, "n", self.units[+1])
        sheet.contents.own_ports[f"{sheet.prefix}mp_feed"] = {"vss": BIAS_RETURN}
        return own

    def sinks_of(self, sheet: Sheet, copies: int) -> "Bias":
        """For one user of large currents: each of its NFETs carries so many references.

        They get arrays of their own, where that user's swing passes none of the reference's wires.
        """
        units = {k: replace(each, name=f"{each.name}_apart") for k, each in self.units.items()}
        current = copies * self.current
        replace(self, units=units)._apart(sheet).source(sheet, "mn_feed", -1, "n", copies)
        sheet.fet("mn", units[+1], "n", "n", "vss", current)
        return Bias(sheet, current, units, {+1: Mirror(units[+1], sheet.net("n"), current)})

    def mirror_of(self, polarity: int) -> Mirror:
        if polarity not in self.mirrors:
            self.mirrors[polarity] = self.mirror(self.sheet, "p", self.units[polarity])
        return self.mirrors[polarity]

    def mirror(self, sheet: Sheet, gate: str, unit: Unit, units: int = 1) -> Mirror:
        """A diode for sources of another size, such as those that must be quiet."""
        side, sign = self.side, unit.polarity
        diode, current = in_series(unit, side), self.current * array_surplus(unit, side)
        sheet.fet(f"m{gate}", diode, gate, gate, RAILS[sign], current, copies=units * side)
        feed = self.mirror_of(-sign)
        nets = gate, feed.gate, RAILS[-sign]
        sheet.fet(f"m{gate}_feed", in_series(feed.unit, side), *nets, current, copies=side)
        return Mirror(unit, sheet.net(gate), self.current, units)

    def source(
        self, sheet: Sheet, name: str, polarity: int, drain: str, copies: float = 1
    ) -> Transistor:
        """A current of `copies` times the reference, from the rail of this polarity."""
        return self.mirror_of(polarity).source(sheet, name, drain, copies)

    def trickle(self, sheet: Sheet, name: str, polarity: int, drain: str, current: float) -> None:
        """A current in no whole ratio to the reference, for where its value is not critical."""
        gate, rail = self.mirror_of(polarity).gate, RAILS[polarity]
        vgs, vds = (abs(sheet.voltage(net) - sheet.voltage(rail)) for net in (gate, drain))
        unit = sheet.unit_for(name, self.units[polarity].model, current, vgs, vds)
        sheet.fet(name, unit, drain, gate, rail, current)

    def cascode_gate(self, sheet: Sheet, net: str, cascode: Unit, base: str = "") -> None:
        """Make the voltage that `net` is meant to have, with a long diode of the cascode's kind.

        The diode stands on the rail, or on a `base` that the cascode is to follow.
        """
        sign, rail = cascode.polarity, RAILS[cascode.polarity]
        base = base or rail
        vgs = sign * (sheet.voltage(net) - sheet.voltage(base))
        vsb = sign * (sheet.voltage(base) - sheet.voltage(rail))
        unit = sheet.unit_for(f"m{net}", cascode.model, self.current, vgs, vgs, vsb)
        sheet.fet(f"m{net}", unit, net, net, base, self.current, saturated=False)
        self.source(sheet, f"m{net}_feed", -sign, net)

    def voltage(self, name: str, level: float) -> Net:
        """A voltage for gates: the pin `name`, or else NFET diodes in series on one reference.

        They stand on ground, so the supply's ripple stays out, and move with the NFETs' threshold.
        """
        if not self.internal:
            return self.sheet.voltage_pin(name, level)
        sheet, (least, most) = self.sheet, (level / each for each in _DIODE_VOLTAGES[::-1])
        count = sheet.contents.folding.count(f"{name}.diodes", math.ceil(least), least, most)
        nets, step = ["vss", *(f"{name}{i}" for i in range(1, count)), Net(name)], level / count
        for index, (under, net) in enumerate(pairwise(nets)):
            diode = f"m{name}{index + 1}"
            unit = sheet.unit_for(diode, _LEVEL_MODEL, self.current, step, step, index * step)
            sheet.hold((index + 1) * step, net)
            sheet.fet(diode, unit, net, net, under, self.current, group="")
        self.source(sheet, f"m{name}_feed", -1, Net(name))
        return Net(name)
