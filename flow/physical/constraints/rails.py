"""Which ports are supplies and grounds."""

import re
from collections.abc import Sequence

from cells.circuit import Bipolar, Capacitor, Device, Fet, WellDevice

_GROUND_NAME = re.compile(r"vss|gnd|vee|ground|^v?subs?!?$|^vnb$", re.IGNORECASE)
_SUPPLY_NAME = re.compile(r"vdd|vcc|pwr|supply|^vpb$", re.IGNORECASE)
# Names such as pwrdn, vdd_ok and gnd_sense only hold a rail's name, and may well be signals.
_PLAIN_NAME = re.compile(
    r"[adv]?(vdd|vcc|vss|vee|gnd)[ad]?_?[\dvp]*!?|v[ad]?pwr|ground|supply|v?subs?!?|v[np]b",
    re.IGNORECASE,
)


def has_rail_name(port: str) -> bool:
    return bool(_GROUND_NAME.search(port) or _SUPPLY_NAME.search(port))


def usual_grounds(ports: Sequence[str]) -> list[str]:
    return [port for port in ports if _GROUND_NAME.search(port)]


def usual_supplies(ports: Sequence[str]) -> list[str]:
    return [port for port in ports if _SUPPLY_NAME.search(port)]


def role_of(rail: str) -> str:
    """Of a further rail, which is one only by its name."""
    return "ground" if _GROUND_NAME.search(rail) else "supply"


def in_wells(devices: Sequence[Device], polarity: int) -> list[WellDevice]:
    """Those that need a p-well for +1, an n-well for -1, and either for 0."""
    return [d for d in devices if not isinstance(d, Capacitor) and d.polarity == polarity]


def find_ground(ports: Sequence[str], devices: Sequence[Device]) -> str | None:
    """A PNP's collector is the substrate whatever else may be."""
    bipolars = [each for each in devices if isinstance(each, Bipolar) and each.c in ports]
    named = [each for each in bipolars if _GROUND_NAME.search(each.c)]
    bulks = [each.bulk for each in named or in_wells(devices, +1) or in_wells(devices, 0)]
    return _rail([p for p in ports if not _SUPPLY_NAME.search(p)], devices, bulks, _GROUND_NAME)


def find_supply(ports: Sequence[str], devices: Sequence[Device]) -> str | None:
    """Of two supplies, the one under 5 V devices: deep n-wells need the higher."""
    in_n_wells = [each for each in in_wells(devices, -1) if each.bulk in ports]
    bulks = [each.bulk for each in [d for d in in_n_wells if d.thick_oxide] or in_n_wells]
    return _rail([p for p in ports if not _GROUND_NAME.search(p)], devices, bulks, _SUPPLY_NAME)


def find_other_rails(ports: Sequence[str], devices: Sequence[Device]) -> tuple[str, ...]:
    """Those of `ports` that have a rail's name and tie a well."""
    bulks = {each.bulk for each in devices if not isinstance(each, Capacitor)}
    return tuple(port for port in ports if port in bulks and has_rail_name(port))


def _rail(
    ports: Sequence[str], devices: Sequence[Device], bulks: list[str], usual: re.Pattern[str]
) -> str | None:
    """A port with a rail's name; else one under the most devices that drives no gate."""
    gates = {each.g for each in devices if isinstance(each, Fet) and each.d != each.s}
    controls = {net for net in gates if net not in bulks and not _PLAIN_NAME.fullmatch(net)}
    named = [port for port in ports if usual.search(port) and port not in controls]
    named.sort(key=lambda port: not _PLAIN_NAME.fullmatch(port))
    unnamed = [port for port in ports if port in bulks and port not in gates]
    return max(named or unnamed, key=bulks.count, default=None)
