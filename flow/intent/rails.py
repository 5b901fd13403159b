"""Which ports are the supply and the ground."""

import re
from collections.abc import Sequence

from cells.circuit import Device, Fet, Resistor
from pdk_sky130.devices import FLAVOURS

_GROUND_NAME = re.compile(r"vss|gnd|vee|ground|^v?subs?!?$|^vnb$", re.IGNORECASE)
_SUPPLY_NAME = re.compile(r"vdd|vcc|pwr|supply|^vpb$", re.IGNORECASE)


def is_nfet(device: Device) -> bool:
    return isinstance(device, Fet) and FLAVOURS[device.model].polarity > 0


def find_ground(ports: Sequence[str], devices: Sequence[Device]) -> str | None:
    bulks = [each.b for each in devices if isinstance(each, Fet) and is_nfet(each)]
    bulks = bulks or [each.bulk for each in devices if isinstance(each, Resistor)]
    return _rail([p for p in ports if not _SUPPLY_NAME.search(p)], devices, bulks, _GROUND_NAME)


def find_supply(ports: Sequence[str], devices: Sequence[Device]) -> str | None:
    bulks = [each.b for each in devices if isinstance(each, Fet) and not is_nfet(each)]
    return _rail([p for p in ports if not _GROUND_NAME.search(p)], devices, bulks, _SUPPLY_NAME)


def _rail(
    ports: Sequence[str], devices: Sequence[Device], bulks: list[str], usual: re.Pattern[str]
) -> str | None:
    """A port with a rail's name; else one under the most devices that drives no gate."""
    gates = {each.g for each in devices if isinstance(each, Fet) and each.d != each.s}
    named = [port for port in ports if usual.search(port)]
    unnamed = [port for port in ports if port in bulks and port not in gates]
    return max(named or unnamed, key=bulks.count, default=None)
