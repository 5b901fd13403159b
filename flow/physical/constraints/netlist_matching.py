"""The matched devices of any netlist, whether or not the layout engine could draw it."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

from cells.circuit import Device, Fet
from cells.netlist import Instance, Netlist
from flow.errors import InputError
from flow.physical.constraints.devices import devices_of
from flow.physical.constraints.matching import Matching, recognise
from pdk_sky130.devices import FLAVOURS
from pdk_sky130.layers import NM_PER_UM


def find_matching(netlist: Netlist, rails: Collection[str]) -> Matching:
    bare = Netlist(name=netlist.name, ports=netlist.ports, instances=())
    live = (each for each in netlist.instances if not each.is_dummy)
    devices = [device for each in live for device in _devices(each, bare)]
    return recognise(devices, netlist.ports, rails, [])


def _devices(instance: Instance, bare: Netlist) -> Iterator[Device]:
    """A transistor need not be on the grid. Any other device that is not drawn has no match."""
    if instance.model not in FLAVOURS:
        with suppress(InputError):
            yield from devices_of(replace(bare, instances=(instance,))).get(instance.name, ())
        return
    d, g, s, b = instance.nets
    size, fingers = instance.params, round(instance.params.get("nf", 1))
    yield Fet(
        name=instance.name,
        model=instance.model,
        d=d,
        g=g,
        s=s,
        b=b,
        finger_width=round(size["w"] * NM_PER_UM / fingers),
        length=round(size["l"] * NM_PER_UM),
        fingers=fingers * round(size.get("m", 1)),
    )
