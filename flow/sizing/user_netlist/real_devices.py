"""A schematic made fit to draw: PDK devices and pins for its ideal elements, and sizes on grid."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from cells.circuit import Capacitor, Resistor
from cells.netlist import Instance, Netlist
from cells.units import DRAWN_GRID
from flow.spec import format_quantity
from flow.spec.user_circuit import Drive
from flow.spice.parametric import Ideal
from pdk_sky130.devices import (
    FLAVOURS,
    MIM_DENSITY,
    MIM_GROWTH,
    MIM_MAX_SIDE,
    MIM_MIN_SIDE,
    mim_capacitance,
)
from pdk_sky130.layers import GRID, NM_PER_UM
from pdk_sky130.resistors import FIXED_WIDTHS, MIN_PRECISION_WIDTH, resistance, strip_length

# The smallest first. A strip is kept longer than it is wide, or its heads would decide its value.
_STRIPS = (
    ("res_xhigh_po", MIN_PRECISION_WIDTH),
    *(("res_high_po", width) for width in FIXED_WIDTHS.values()),
)
_LEAST_SQUARES = 2


class RealCircuit(NamedTuple):
    netlist: Netlist
    drives: dict[str, Drive]  # of the pins that take the place of sources
    changes: list[str]


def real_circuit(
    netlist: Netlist, ideals: Sequence[Ideal], rails: Mapping[str, str], *, drawn: bool
) -> RealCircuit:
    """`rails` are the ports that are vdd and vss. Unless `drawn`, counts may be fractions."""
    instances = [_on_grid(each, drawn) for each in netlist.instances]
    drives: dict[str, Drive] = {}
    changes, taken = [], {each.name.lower() for each in instances}
    for each in ideals:
        if each.letter in "iv":
            pin, drives[pin] = _pin(each, netlist, rails, drives)
            changes.append(f"The source {each.name} is now the pin {pin}.")
            continue
        name = each.name + "_" * (each.name.lower() in taken)
        make = _capacitor if each.letter == "c" else _resistor
        (device,) = make(each._replace(name=name), netlist, rails, DRAWN_GRID if drawn else 1)
        instances.append(device)
        value = format_quantity(each.value, "F" if each.letter == "c" else "Ohm")
        changes.append(f"The ideal {each.name}, of {value}, is drawn as a {device.model}.")
    real = replace(netlist, ports=(*netlist.ports, *drives), instances=tuple(instances))
    return RealCircuit(real, drives, changes)


def _on_grid(device: Instance, drawn: bool) -> Instance:
    """`mult` follows `m`, so that copies match as well as their drawn fingers will."""
    params = dict(device.params)
    if drawn:
        params["m"] = max(round(params["m"]), 1)
        fingers = params.get("nf", 1) if device.model in FLAVOURS else 1
        for key in params.keys() & {"w", "l"}:
            step = GRID * (fingers if key == "w" else 1)
            params[key] = round(params[key] * NM_PER_UM / step) * step / NM_PER_UM
    copies = params.pop("m")
    counts = {} if copies == 1 else {"m": copies, "mult": copies}
    return replace(device, params=params | counts)


def _capacitor(
    ideal: Ideal, netlist: Netlist, rails: Mapping[str, str], grid: int
) -> list[Instance]:
    """The bottom plate has the parasitic, and so goes to a rail, or else to a pin."""
    least = mim_capacitance(MIM_MIN_SIDE, MIM_MIN_SIDE)
    if ideal.value < least:
        raise ideal.element.statement.error(
            f"{ideal.name} has {format_quantity(ideal.value, 'F')}, and the smallest capacitor "
            f"that can be drawn has {format_quantity(least, 'F', 2)}"
        )
    plates = math.ceil(ideal.value / mim_capacitance(MIM_MAX_SIDE, MIM_MAX_SIDE))
    side = math.sqrt(ideal.value / plates / MIM_DENSITY) * NM_PER_UM - MIM_GROWTH
    side = min(max(round(side / grid) * grid, MIM_MIN_SIDE), MIM_MAX_SIDE)
    top, bottom = sorted(
        (ideal.a, ideal.b), key=lambda n: (n in rails.values(), n in netlist.ports)
    )
    plate = Capacitor(name=ideal.name, top=top, bottom=bottom, width=side, length=side)
    return replace(plate, units=plates).instances()


def _resistor(ideal: Ideal, _: Netlist, rails: Mapping[str, str], grid: int) -> list[Instance]:
    for model, width in _STRIPS:
        if (length := strip_length(model, width, ideal.value)) >= _LEAST_SQUARES * width:
            a, b, bulk, length = ideal.a, ideal.b, rails["vss"], round(length / grid) * grid
            return Resistor(
                name=ideal.name, model=model, a=a, b=b, bulk=bulk, width=width, length=length
            ).instances()
    least = format_quantity(resistance(model, width, _LEAST_SQUARES * width), "Ohm", 2)
    raise ideal.element.statement.error(
        f"{ideal.name} has {format_quantity(ideal.value, 'Ohm')}, and the least that is drawn "
        f"is {least}. Write it as a PDK resistor"
    )


def _pin(
    source: Ideal, netlist: Netlist, rails: Mapping[str, str], pins: Mapping[str, Drive]
) -> tuple[str, Drive]:
    """A source between an inner net and a rail is one that a bench can give through a pin."""
    ends = [*rails.values()] if source.letter == "i" else [rails["vss"]]
    net, rail, sign = (source.b, source.a, 1) if source.a in ends else (source.a, source.b, -1)
    if rail not in ends or net in netlist.ports or net in pins:
        raise source.element.statement.error(
            f"{source.name} is ideal, and can become a pin only if it is the one source between "
            f"an inner net and {' or '.join(ends)}"
        )
    if source.letter == "i":
        return net, Drive(current=sign * source.value)
    return net, Drive(voltage=-sign * source.value)
