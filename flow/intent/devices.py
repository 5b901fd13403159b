"""A netlist's devices as the layout engine takes them: at the sizes given, or refused."""

import math
from dataclasses import replace

from cells.circuit import Capacitor, Device, Fet, Resistor
from cells.netlist import Instance, Netlist
from flow.errors import InputError
from flow.verify.lvs.pins import without_wires
from pdk_sky130.devices import FLAVOURS, MIM_MODEL, RESISTOR_SHEET
from pdk_sky130.layers import GRID, NM_PER_UM
from pdk_sky130.recognition import FIXED_WIDTHS, MODELS

_MOST_COPIES = 1_000  # of one resistor


def drawable_netlist(netlist: Netlist) -> Netlist:
    """With its ammeters and 0 Ohm links taken as wires. Any other ideal element is refused."""
    joined, net_of = without_wires(netlist)
    if shorted := [f"{port} and {net}" for port, net in net_of.items() if port != net]:
        raise InputError(f"ports {shorted[0]} are one net. Keep one of them.")
    for kind, ideal, instead in (
        ("resistor", joined.resistors, " or ".join(RESISTOR_SHEET)),
        ("capacitor", joined.capacitors, MIM_MODEL),
    ):
        if ideal:
            raise InputError(
                f"the {kind} between {ideal[0].a} and {ideal[0].b} is ideal, and so cannot be "
                f"drawn. Use {instead}, or move it to the testbench."
            )
    if joined.diodes:
        raise InputError(f"D{joined.diodes[0].name} is a parasitic diode. Give the schematic.")
    for each in joined.instances:
        if "0" in each.nets:
            raise InputError(f"{each.name} is on node 0, which no layout has. Make ground a port.")
    return joined


def devices_of(netlist: Netlist) -> dict[str, tuple[Device, ...]]:
    """What each instance is drawn as. Like devices in parallel are fingers or plates of one."""
    merged: dict[Device, Device] = {}
    keys: dict[str, list[Device]] = {}
    for instance in netlist.instances:
        for device in _devices(instance):
            key = _parallel_key(device)
            keys.setdefault(instance.name, []).append(key)
            merged[key] = _together(merged[key], device) if key in merged else device
    return {name: tuple(merged[key] for key in own) for name, own in keys.items()}


def _parallel_key(device: Device) -> Device:
    if isinstance(device, Fet):
        ends = sorted((device.d, device.s))
        return replace(device, name="", fingers=1, d=ends[0], s=ends[1])
    return replace(device, name="", units=1) if isinstance(device, Capacitor) else device


def _together(first: Device, second: Device) -> Device:
    if isinstance(first, Fet) and isinstance(second, Fet):
        return replace(first, fingers=first.fingers + second.fingers)
    assert isinstance(first, Capacitor) and isinstance(second, Capacitor)
    return replace(first, units=first.units + second.units)


def _devices(instance: Instance) -> list[Device]:
    name, model, params = instance.name, MODELS[instance.model.lower()], instance.params
    copies = _copies(instance)
    family = model.name.rpartition("_")[0] if model.width else model.name
    if family not in (*FLAVOURS, MIM_MODEL, *RESISTOR_SHEET):
        known = ", ".join((*FLAVOURS, MIM_MODEL, *RESISTOR_SHEET))
        raise InputError(f"{name} is a {model.name}, and the devices that are drawn are {known}")
    length = _size(instance, "l")
    if family in FLAVOURS:
        d, g, s, b = instance.nets
        fingers = int(params.get("nf", 1))
        width = _size(instance, "w", fingers)
        fet = Fet(name=name, model=family, d=d, g=g, s=s, b=b, finger_width=width, length=length)
        return [replace(fet, fingers=fingers * copies)]
    width = model.width or _size(instance, "w")
    if model.width and "w" in params and _size(instance, "w") != width:
        raise InputError(f"{name} has W={params['w']:g}, but a {model.name} has a fixed width")
    if family == MIM_MODEL:
        top, bottom = instance.nets
        return [
            Capacitor(name=name, top=top, bottom=bottom, width=width, length=length, units=copies)
        ]
    suffix = next((each for each, fixed in FIXED_WIDTHS.items() if fixed == width), None)
    if suffix and not model.width:
        raise InputError(
            f"{name}: at W={params['w']:g}, LVS tools read a {family} as a {family}_{suffix}. "
            "Use that model, or another width."
        )
    if copies > _MOST_COPIES:
        raise InputError(f"{name} has m={copies}; the limit for a resistor is {_MOST_COPIES}")
    a, b, bulk = instance.nets
    strip = Resistor(name=name, model=family, a=a, b=b, bulk=bulk, width=width, length=length)
    return [replace(strip, name=f"{name}[{i}]") if i else strip for i in range(copies)]


def _copies(instance: Instance) -> int:
    """ngspice multiplies a device by `m` alone; the other two only scale its mismatch."""
    copies = int(instance.params.get("m", 1))
    for key in ("mult", "mf"):
        if (given := instance.params.get(key, 1)) not in (1, copies):
            raise InputError(
                f"{instance.name} has {key}={given:g} and m={copies}, so it is unclear how many "
                "to draw. Give both the same value."
            )
    return copies


def _size(instance: Instance, key: str, parts: int = 1) -> int:
    if key not in instance.params:
        raise InputError(f"{instance.name} has no {key.upper()}")
    given = instance.params[key]
    steps = given * NM_PER_UM / GRID / parts
    if not math.isclose(steps, round(steps), rel_tol=1e-9):
        below, above = (f(steps) * GRID * parts / NM_PER_UM for f in (math.floor, math.ceil))
        fingers = f" in {parts} fingers" if parts > 1 else ""
        raise InputError(
            f"{instance.name}: {key.upper()}={given:.9g} um{fingers} is off the {GRID} nm grid. "
            f"The nearest that can be drawn are {below:.9g} and {above:.9g}."
        )
    return round(steps) * GRID
