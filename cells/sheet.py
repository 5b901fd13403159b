"""The sheet on which a topology writes its schematic.

Besides devices and nets, a sheet holds the voltage that each net is meant to rest at. Placing a
transistor carries a known gate voltage to its source, or a known source voltage to its gate.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from cells.circuit import Capacitor, Device, Fet, Loop, Resistor, Subcircuit
from cells.contents import Contents
from cells.transistor import USUAL_VDS, Transistor, density_at
from cells.units import Unit
from cells.variables import DesignError
from pdk_sky130.devices import (
    FLAVOURS,
    MIM_DENSITY,
    MIM_GROWTH,
    MIM_MAX_SIDE,
    MIM_MIN_SIDE,
    MIN_FINGER_WIDTH,
    mim_capacitance,
)
from pdk_sky130.layers import NM_PER_UM
from pdk_sky130.resistors import MIN_PRECISION_WIDTH, RESISTOR_TYPES, strip_length
from pdk_sky130.tables import stack_surplus

NM_PER_M = 1e9
RAILS = {+1: "vss", -1: "vdd"}  # where a source of each polarity rests

_CLEAR_OF_LIMIT = 1.06  # so that a step of the sizer does not meet the limit's corner
_LEAST_MATCHED_AREA = 4e6  # nm^2: two such thresholds differ by about 3 mV rms
_LEAST_LONE_AREA = 10e6
# Each strip slows every simulation, so a large resistor takes longer strips before it takes more.
_SHORT_STRIP, _LONG_STRIP, _FEW_STRIPS = 30_000, 100_000, 3
_SHORT_ENOUGH = 2_000
_ONE_SQUARE = 10_000  # the side of a small resistor that has the sheet's own resistance


class Net(str):
    """A net's full name, which means the same on every part of the sheet."""


@dataclass(frozen=True)
class Sheet:
    contents: Contents
    prefix: str = ""  # of devices and nets
    scope: str = ""  # of variables
    ports: Mapping[str, Net] = field(default_factory=dict)
    subcircuit: Subcircuit | None = None
    common: bool = False  # whether its devices serve all channels

    def part(self, name: str = "", *, scope: str = "", **ports: str) -> "Sheet":
        """A sheet for a subcircuit, with its ports on these nets."""
        return replace(
            self,
            prefix=self.prefix + (name and f"{name}_"),
            scope=self.scope + (scope and f"{scope}_"),
            ports={port: self.net(net) for port, net in ports.items()},
        )

    def titled(self, title: str, symbol: str = "", **pins: str) -> "Sheet":
        """The same sheet, whose devices are drawn apart as a `Subcircuit` on its ports."""
        nets = {pin: str(self.net(net)) for pin, net in {**self.ports, **pins}.items()}
        own = Subcircuit(f"{title} ({self.prefix[:-1]})" if self.prefix else title, symbol, nets)
        self.contents.subcircuits.append(own)
        return replace(self, subcircuit=own)

    def in_common(self) -> "Sheet":
        """The same sheet, for devices that are drawn once however many channels there are."""
        return replace(self, common=self.contents.channels > 1)

    def _add(self, device: Device) -> None:
        self.contents.devices.append(device)
        if self.common:
            self.contents.common.add(device.name)
        if self.subcircuit:
            self.subcircuit.devices.append(device.name)

    @property
    def supply(self) -> float:
        return self.contents.supply

    def __getitem__(self, name: str) -> float:
        self.contents.used.add(self.scope + name)
        return float(self.contents.values[self.scope + name])

    def choice(self, name: str) -> str:
        self.contents.used.add(self.scope + name)
        return str(self.contents.values[self.scope + name])

    def is_fixed(self, name: str) -> bool:
        return self.scope + name in self.contents.fixed

    def net(self, name: str) -> Net:
        if isinstance(name, Net) or name in RAILS.values():
            return Net(name)
        return self.ports.get(name) or Net(self.prefix + name)

    def voltage(self, net: str) -> float:
        return self.contents.volts[self.net(net)]

    def hold(self, voltage: float, *nets: str) -> None:
        """Say where nets are meant to rest."""
        self.contents.volts.update(dict.fromkeys(map(self.net, nets), voltage))

    def inside(self, polarity: int, drop: float) -> float:
        """The voltage `drop` inside the rail of this polarity."""
        return drop if polarity > 0 else self.supply - drop

    def require(self, rule: str, margin: float) -> None:
        """A rule of good design, met where `margin`, a natural logarithm, is positive."""
        self.contents.rules[self.prefix + rule] = margin

    def mirror(self, *pairs: tuple[str, str]) -> None:
        self.contents.mirrored += [(self.net(a), self.net(b)) for a, b in pairs]

    def shield(self, *nets: str) -> None:
        self.contents.sensitive += map(self.net, nets)

    def loop(
        self, name: str, gates: Collection[Transistor], opposite: Collection[Transistor] = ()
    ) -> None:
        names = (tuple(each.fet.name for each in side) for side in (gates, opposite))
        self.contents.loops.append(Loop(self.prefix + name, *names))

    def voltage_pin(self, name: str, voltage: float) -> Net:
        self.contents.pin_voltages[name] = self.contents.volts[name] = voltage
        return Net(name)

    def current_pin(self, name: str, current: float) -> Net:
        self.contents.pin_currents[name] = current
        return Net(name)

    def logic_pin(self, name: str, high: bool) -> Net:
        if name not in self.contents.logic_pins:
            self.contents.logic_pins.append(name)
        return self.voltage_pin(name, self.supply if high else 0.0)

    def sized(
        self, name: str, model: str, width: float, length: float, *, fingers: int | None = None
    ) -> Unit:
        """A unit of this total width and length, in nanometres."""
        name, units = self.prefix + name, self.contents.units
        if name not in units:
            units[name] = self.contents.folding.unit(name, model, width, length, fingers=fingers)
        return units[name]

    def unit(self, role: str, current: float, *, lone: bool = False) -> Unit:
        """The unit that carries `current` at the role's inversion coefficient and length.

        A `lone` copy of it sets the current of many, and so must match better.
        """
        model, length = self.choice(f"{role}_flavour"), self[f"{role}_length"] * NM_PER_M
        shortest = FLAVOURS[model].min_length
        if self.is_fixed(f"{role}_length") and round(length) < shortest:
            raise DesignError(f"{role}_length is under {shortest} nm, the least for {model}")
        if self.is_fixed(f"{role}_width"):
            width = self[f"{role}_width"] * NM_PER_M
            self.contents.folding.given.add(self.prefix + role)
        else:
            density = self[f"{role}_inversion"] * self.contents.tables.specific_current(model)
            width = current / density * max(length, shortest)
        if self.prefix + role not in self.contents.units:
            least = _LEAST_LONE_AREA if lone else _LEAST_MATCHED_AREA
            self.require(f"{role}_length", 3 * math.log(length / shortest))
            self.require(f"{role}_width", math.log(width / 2 / MIN_FINGER_WIDTH / _CLEAR_OF_LIMIT))
            self.require(f"{role}_area", 3 * math.log(width * length / least))
        unit = self.sized(role, model, width, length)
        self.contents.roles.setdefault(self.scope + role, []).append(unit)
        return unit

    def unit_for(
        self, name: str, model: str, current: float, vgs: float, vds: float, vsb: float = 0.0
    ) -> Unit:
        """A lone transistor that carries `current` at these voltages."""
        folding, key, tables = self.contents.folding, self.prefix + name, self.contents.tables

        def squares(width: float, length: float, stack: int) -> float:
            density = density_at(tables, model, width, length, vgs, vds, vsb)
            return current / stack_surplus(stack) / density

        width, length, fingers = folding.shape(key, model, squares)
        return self.sized(name, model, width, length, fingers=fingers)

    def gate_voltage(self, unit: Unit, current: float, vsb: float) -> float:
        """The VGS at which one unit carries `current` in saturation."""
        size, density = (unit.finger_width, unit.length), current / unit.squares
        return self.contents.tables.point(unit.model, *size, density, USUAL_VDS, vsb).vgs

    def _whole(self, name: str, count: float) -> int:
        nearest = max(round(count), 1)
        whole = self.contents.folding.count(f"{name}.copies", nearest, nearest, nearest)
        if abs(count / whole - 1) > 1e-9:
            self.contents.trims[name] = count / whole
        return whole

    def fet(
        self,
        name: str,
        unit: Unit,
        d: str,
        g: str,
        s: str,
        current: float,
        *,
        copies: float = 1,
        b: str | None = None,
        saturated: bool = True,
        group: str | None = None,
    ) -> Transistor:
        """Copies of one unit are matched: all of them, or those of one `group`; "" for none."""
        contents, name = self.contents, self.prefix + name
        fet = Fet(
            name=name,
            model=unit.model,
            d=self.net(d),
            g=self.net(g),
            s=self.net(s),
            b=self.net(b or RAILS[unit.polarity]),
            finger_width=unit.finger_width,
            length=unit.length,
            fingers=unit.fingers * self._whole(name, copies),
            stack=unit.stack,
            block=self.prefix.rstrip("_"),
            by_finger=unit.by_finger,
        )
        placed = Transistor(fet, unit, copies, current, saturated, contents.tables, contents.volts)
        self._add(fet)
        contents.transistors.append(placed)
        if group != "" and (fet.fingers % 2 == 0 or unit.by_finger):
            contents.matched.setdefault(f"{unit.name} {group} {self.common}", []).append(name)
        if saturated:
            self._carry_voltage(placed)
        return placed

    def _carry_voltage(self, transistor: Transistor) -> None:
        fet, sign, volts = transistor.fet, transistor.unit.polarity, self.contents.volts
        if (fet.g in volts) == (fet.s in volts):
            return

        def vgs(source: float) -> float:
            vds = sign * (volts[fet.d] - source) if fet.d in volts else USUAL_VDS
            vsb = 0.0 if fet.b == fet.s else sign * (source - volts[fet.b])
            return sign * transistor.look_up(max(vds, 0.1), vsb).vgs

        if fet.s in volts:
            volts[fet.g] = volts[fet.s] + vgs(volts[fet.s])
        else:
            source = volts[fet.g] - sign * 0.5
            for _ in range(3):  # the body effect moves the threshold as the source moves
                source = volts[fet.g] - vgs(source)
            volts[fet.s] = source

    def capacitor(
        self, name: str, top: str, bottom: str, unit: float, units: float = 1, *, group: str = ""
    ) -> float:
        """`units` square plates of `unit` farads each. Returns the capacitance as drawn."""
        name = self.prefix + name
        ideal = math.sqrt(unit / MIM_DENSITY) * NM_PER_UM - MIM_GROWTH
        side = min(max(self.contents.folding.snap(ideal), MIM_MIN_SIDE), MIM_MAX_SIDE)
        self._add(
            Capacitor(
                name=name,
                top=self.net(top),
                bottom=self.net(bottom),
                width=side,
                length=side,
                units=self._whole(name, units),
                block=self.prefix.rstrip("_"),
            )
        )
        if group:
            self.contents.matched.setdefault(self.prefix + group, []).append(name)
        return mim_capacitance(side, side) * units

    def bulk_capacitor(self, name: str, top: str, bottom: str, farads: float) -> float:
        """A capacitor that is in no ratio, in few plates."""
        plates = farads / mim_capacitance(MIM_MAX_SIDE, MIM_MAX_SIDE) * 1.1
        key = f"{self.prefix}{name}.plates"
        count = self.contents.folding.count(key, math.ceil(plates), plates, 3 * plates)
        return self.capacitor(name, top, bottom, farads / count, count)

    def small_resistor(self, name: str, a: str, b: str, ohms: float) -> None:
        """Of plain poly, and the wider the fewer its ohms, so that its contacts add little."""
        kind = RESISTOR_TYPES["res_generic_po"]
        width = self.contents.folding.snap(_ONE_SQUARE * math.sqrt(kind.sheet / ohms))
        self.resistor(name, a, b, ohms, kind.model, max(width, MIN_FINGER_WIDTH))

    def resistor(
        self, name: str, a: str, b: str, ohms: float, model: str = "res_xhigh_po", width: int = 0
    ) -> None:
        """Folded into strips whose heads count toward `ohms`; by default, the narrowest."""
        name, folding = self.prefix + name, self.contents.folding
        width = width or MIN_PRECISION_WIDTH
        total = max(strip_length(model, width, ohms), width)
        longest = _SHORT_STRIP if self.common else _LONG_STRIP  # it is in a low row, beneath all
        needed = max(min(total / _SHORT_STRIP, _FEW_STRIPS), total / longest)
        segments = folding.count(f"{name}.segments", math.ceil(needed), needed / 1.5, 2 * needed)
        shortest = min(2 * width, _SHORT_ENOUGH)
        self._add(
            Resistor(
                name=name,
                model=model,
                a=self.net(a),
                b=self.net(b),
                bulk=RAILS[+1],
                width=width,
                length=max(folding.snap(strip_length(model, width, ohms / segments)), shortest),
                segments=segments,
                block=self.prefix.rstrip("_"),
            )
        )
