"""The designer's netlist, brought into line with what was drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from cells.circuit import Bipolar, Circuit, Device, Diode, Resistor
from cells.layout.groups import terminals
from cells.netlist import Instance, Netlist
from flow.errors import InputError
from flow.physical.constraints.devices import diode_of, spelled
from flow.physical.lvs.sizes import near
from pdk_sky130.layers import NM_PER_UM
from pdk_sky130.recognition import DIODE_PERIMETER_SCALE, MODELS, SIZE_TOLERANCE
from pdk_sky130.resistors import resistance


def without_dummies(given: Netlist) -> tuple[Netlist, list[str]]:
    """A netlist that comes back from a layout has that layout's dummies, which would pile up."""
    old = [spelled(each.name) for each in given.instances if each.is_dummy]
    kept = tuple(each for each in given.instances if not each.is_dummy)
    note = f"The dummies of an earlier layout are left out: {', '.join(old)}."
    return replace(given, instances=kept), [note] if old else []


def as_drawn(
    given: Netlist, devices_of: Mapping[str, tuple[Device, ...]], drawn: Circuit
) -> tuple[Netlist, list[str]]:
    """The netlist with its dummies, and a note on each instance whose sizes had to change.

    All others stay as they were given, so that LVS shows any size that the layout got wrong.
    """
    by_name = {device.name: device for device in drawn.devices}
    instances: list[Instance] = []
    notes = []
    for instance in given.instances:
        own = [by_name[device.name] for device in devices_of[instance.name]]
        rewritten, note = _rewritten(instance, own)
        instances += rewritten
        notes += [f"{spelled(instance.name)} {note}"] if note else []
    named = {device.name for own in devices_of.values() for device in own}
    instances += (i for each in drawn.devices if each.name not in named for i in each.instances())
    _check_inner_nets(given, drawn)
    return replace(given, instances=tuple(instances)), notes


def _rewritten(instance: Instance, drawn: Sequence[Device]) -> tuple[list[Instance], str]:
    first = drawn[0]
    if isinstance(first, Diode):
        return _diode(instance)
    if isinstance(first, Bipolar):
        return [replace(instance, model=first.model)], ""
    if not isinstance(first, Resistor):
        return [replace(instance, model=MODELS[instance.model.lower()].same_as)], ""
    strips = [strip for each in drawn for strip in each.instances()]
    if len(strips) == len(drawn) and strips[0].model == instance.model:
        return [instance], ""
    return strips, _folded(first, instance.params["l"]) if first.segments > 1 else ""


def _folded(resistor: Resistor, length: float) -> str:
    ohms = resistance(resistor.model, resistor.width, length * NM_PER_UM)
    strip = resistor.length / NM_PER_UM
    return (
        f"is folded into {resistor.segments} strips of {strip:g} um in series, "
        f"{resistor.segments * strip:.6g} um in all for L={length:g}. "
        f"With their contacts they keep its resistance, {ohms / 1e3:.4g} kOhm."
    )


def _diode(instance: Instance) -> tuple[list[Instance], str]:
    diode = diode_of(instance)
    [drawn] = diode.instances()
    if near(drawn.params["perim"], given := instance.params.get("perim", 0), SIZE_TOLERANCE):
        return [drawn], ""
    has, asked = (each / DIODE_PERIMETER_SCALE for each in (drawn.params["perim"], given))
    return [drawn], (
        f"is drawn {diode.width / NM_PER_UM:g} x {diode.length / NM_PER_UM:g} um, with a perimeter "
        f"of {has:g} um. No diode of its area can be drawn with the {asked:g} um that it was given."
    )


def _check_inner_nets(given: Netlist, drawn: Circuit) -> None:
    """A net between two strips must not take the name of another, which would join the two."""
    taken = {net.lower() for each in given.instances for net in each.nets}
    taken |= {port.lower() for port in given.ports}
    for device in drawn.devices:
        inner = {net for each in device.instances() for net in each.nets} - set(terminals(device))
        if clash := sorted(net for net in inner if net.lower() in taken):
            raise InputError(
                f"rename net {clash[0]}: folding {spelled(device.name)} needs its name"
            )
