"""A netlist's devices as the layout engine takes them, or the reasons why it cannot."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from cells.circuit import Bipolar, Capacitor, Device, Diode, Fet, Resistor
from cells.layout.limits import problems
from cells.layout.sketch import snap
from cells.netlist import Instance, Netlist
from flow.errors import InputError
from flow.physical.constraints.rails import usual_grounds
from flow.physical.lvs.cautions import SPLIT_BY_MAGIC
from flow.physical.lvs.pins import without_wires
from pdk_sky130.devices import DIODE_MIN_SIDE, DIODE_TYPES, FLAVOURS, MIM_MODEL, PNP_EMITTERS
from pdk_sky130.layers import GRID, NM_PER_UM
from pdk_sky130.recognition import DIODE_AREA_SCALE, DIODE_PERIMETER_SCALE, MODELS
from pdk_sky130.resistors import PRECISION_RESISTORS, RESISTOR_TYPES

_MOST_COPIES = 1_000  # of one resistor
_NO_STANDARD_CELL = (
    "has devices that only the foundry's own layout may use, so `layout` cannot draw it. "
    "Place the library's cell beside yours, or build its function from ordinary transistors."
)
# What to use in place of a device that is not drawn, by how its model's name starts.
_INSTEAD = {
    "esd_nfet": "Use nfet_g5v0d10v5",
    "esd_pfet": "Use pfet_g5v0d10v5",
    "pfet": "Use pfet_01v8 or pfet_01v8_hvt",
    "cap_mim": f"Use {MIM_MODEL}",
    "cap_var": f"Use {MIM_MODEL}, or a transistor with its source and drain joined",
    "res_iso_pw": "Use res_xhigh_po",
    "res_generic": "Make its two nets one, or use res_generic_po",
    "pnp": f"Use {' or '.join(PNP_EMITTERS)}",
    "npn": f"Redesign with {' or '.join(PNP_EMITTERS)}",
}


def drawable_netlist(netlist: Netlist) -> Netlist:
    """With its ammeters and 0 Ohm links taken as wires."""
    joined, net_of = without_wires(netlist)
    if shorted := [f"{port} and {net}" for port, net in net_of.items() if port != net]:
        raise InputError(f"ports {shorted[0]} are one net. Keep one of them.")
    return joined


def devices_of(
    netlist: Netlist, unknown: Sequence[str] = (), standard_cells: Mapping[str, str] | None = None
) -> dict[str, tuple[Device, ...]]:
    """What each instance is drawn as. Like devices in parallel are fingers or plates of one.

    `unknown` are the reader's reasons for leaving elements out, which join any refusal.
    `standard_cells` has the library cell of each instance that lies in one.
    """
    apart = _each_instance(netlist, unknown, standard_cells or {})
    merged: dict[Device, Device] = {}
    for device in (device for own in apart.values() for device in own):
        key = _parallel_key(device)
        merged[key] = _together(merged[key], device) if key in merged else device
    return {name: tuple(merged[_parallel_key(d)] for d in own) for name, own in apart.items()}


def spelled(name: str) -> str:
    """An instance's name as a netlist has it, with its X."""
    path, dot, own = name.rpartition(".")
    return f"{path}{dot}X{own}"


def _each_instance(
    netlist: Netlist, unknown: Sequence[str], standard_cells: Mapping[str, str]
) -> dict[str, list[Device]]:
    """Refuses the netlist with everything in it that cannot be drawn, like faults together."""
    found, refused = {}, defaultdict(list)

    def refuse(name: str, why: str) -> None:
        if cell := standard_cells.get(name):  # whose sizes are not the designer's to change
            refused[f"the standard cell {cell} {_NO_STANDARD_CELL}"].append(name.rpartition(".")[0])
        else:
            refused[why].append(spelled(name))

    for instance in netlist.instances:
        try:
            found[instance.name] = _devices(instance)
        except InputError as error:
            refuse(instance.name, str(error))
    # Hints may yet name another ground, so any port that looks like one will do for a collector.
    grounds = usual_grounds(netlist.ports)
    for name, own in found.items():
        for problem in problems(own[0], grounds):
            refuse(name, problem)
    lines = [*dict.fromkeys(unknown), *_ideal(netlist)]
    lines += (f"{', '.join(dict.fromkeys(names))}: {why}" for why, names in refused.items())
    if len(lines) > 1:
        lines.insert(0, "these cannot be drawn:")
    if lines:
        raise InputError("\n  ".join(lines))
    return found


def _ideal(netlist: Netlist) -> Iterator[str]:
    for kind, elements, instead in (
        ("resistor", netlist.resistors, " or ".join(PRECISION_RESISTORS)),
        ("capacitor", netlist.capacitors, MIM_MODEL),
    ):
        for each in elements:
            yield (
                f"the {kind} between {each.a} and {each.b} is ideal. "
                f"Use {instead}, or move it to the testbench."
            )
    for diode in netlist.diodes:
        yield f"D{diode.name} is a parasitic diode. Give the schematic."


def _parallel_key(device: Device) -> Device:
    if isinstance(device, Fet):
        ends = sorted((device.d, device.s))
        return replace(device, name="", fingers=1, d=ends[0], s=ends[1])
    return device if isinstance(device, Resistor) else replace(device, name="", units=1)


def _together(first: Device, second: Device) -> Device:
    if isinstance(first, Fet) and isinstance(second, Fet):
        return replace(first, fingers=first.fingers + second.fingers)
    assert not isinstance(first, Fet | Resistor) and not isinstance(second, Fet | Resistor)
    return replace(first, units=first.units + second.units)


def _devices(instance: Instance) -> list[Device]:
    name, model = instance.name, MODELS[instance.model.lower()]
    family = model.name.rpartition("_")[0] if model.width else model.same_as
    if "0" in instance.nets:
        raise InputError("no layout has node 0. Make ground a port.")
    if family in FLAVOURS:
        d, g, s, b = instance.nets
        fingers = int(instance.params.get("nf", 1))
        width, length = _size(instance, "w", fingers), _size(instance, "l")
        fet = Fet(name=name, model=family, d=d, g=g, s=s, b=b, finger_width=width, length=length)
        return [replace(fet, fingers=fingers * _copies(instance))]
    if family == MIM_MODEL:
        top, bottom = instance.nets
        width, length = _size(instance, "w"), _size(instance, "l")
        plate = Capacitor(name=name, top=top, bottom=bottom, width=width, length=length)
        return [replace(plate, units=_copies(instance))]
    if family in RESISTOR_TYPES:
        return _resistors(instance, family, model.width)
    if family in SPLIT_BY_MAGIC:
        raise InputError(f"a {family} fails Magic's DRC and Netgen. Use diode_pd2nw_05v5.")
    if family in DIODE_TYPES:
        return [diode_of(instance)]
    if family in PNP_EMITTERS:
        c, b, e = instance.nets
        return [Bipolar(name=name, model=family, c=c, b=b, e=e, units=_copies(instance))]
    instead = next(text for start, text in _INSTEAD.items() if family.startswith(start))
    raise InputError(f"a {model.name} is not drawn. {instead}.")


def _resistors(instance: Instance, model: str, fixed_width: int | None) -> list[Device]:
    """One for each copy. A model with no bulk terminal has "" there, until ground is known."""
    width, copies = fixed_width or _size(instance, "w"), _copies(instance)
    if "w" in instance.params and _size(instance, "w") != width:
        raise InputError(
            f"W={instance.params['w']:g}, but a {instance.model} has a fixed width. "
            f"Leave W out, or use {model}."
        )
    if copies > _MOST_COPIES:
        raise InputError(f"m={copies} is over the limit for a resistor, {_MOST_COPIES}. Raise W.")
    name, length = instance.name, _size(instance, "l")
    a, b, bulk = (*instance.nets, "")[:3]
    strip = Resistor(
        name=name, model=model, a=a, b=b, bulk=bulk, width=width, length=length, foldable=True
    )
    return [replace(strip, name=f"{name}[{i}]") if i else strip for i in range(copies)]


def diode_of(instance: Instance) -> Diode:
    """The rectangle with its area and perimeter, or else the square with its area.

    Schematics often keep the symbol's default perimeter, which no such rectangle can have.
    """
    if "area" not in instance.params:
        raise InputError("it has no area. Give one, such as area=1e12 for 1 um^2.")
    area = instance.params["area"] / DIODE_AREA_SCALE * NM_PER_UM**2
    quarter = instance.params.get("perim", 0) / DIODE_PERIMETER_SCALE * NM_PER_UM / 4
    width = snap(quarter - math.sqrt(quarter**2 - area)) if quarter**2 > area else 0
    if width < DIODE_MIN_SIDE:
        width = max(GRID, snap(math.sqrt(area)))
    anode, cathode = instance.nets
    return Diode(
        name=instance.name,
        model=instance.model,
        anode=anode,
        cathode=cathode,
        width=width,
        length=snap(area / width),
        units=_copies(instance),
    )


def _copies(instance: Instance) -> int:
    """ngspice multiplies a device by `m` alone; the other two only scale its mismatch."""
    copies = int(instance.params.get("m", 1))
    for key in ("mult", "mf"):
        if (given := instance.params.get(key, 1)) not in (1, copies):
            raise InputError(
                f"with {key}={given:g} and m={copies} it is unclear how many to draw. "
                "Give both the same value."
            )
    return copies


def _size(instance: Instance, key: str, parts: int = 1) -> int:
    if key not in instance.params:
        raise InputError(f"it has no {key.upper()}. Give one.")
    given = instance.params[key]
    steps = given * NM_PER_UM / GRID / parts
    if not math.isclose(steps, round(steps), rel_tol=1e-9):
        below, above = (f(steps) * GRID * parts / NM_PER_UM for f in (math.floor, math.ceil))
        fingers = f" in {parts} fingers" if parts > 1 else ""
        raise InputError(
            f"{key.upper()}={given:.9g} um{fingers} is off the {GRID} nm grid. "
            f"The nearest that can be drawn are {below:.9g} and {above:.9g}."
        )
    return round(steps) * GRID
