"""What wells add to a netlist: a diode for each that is off the supplies, else a capacitor."""

import re
from collections.abc import Iterable

from cells.netlist import Parasitic, WellDiode
from flow.physical.geometry.connectivity import TracedWell
from pdk_sky130.parasitics import ATTOFARAD, WELL_CAPACITANCE
from pdk_sky130.well_diodes import DIODE_OF_WELL

_SUPPLY = re.compile(
    r"([ad]?(v(dd|cc|ss|ee)|v?gnd)|v[ad]?pwr|v[pn]b|v?subs?)(io|[ad])?(_?\d\w*)?!?", re.IGNORECASE
)


def supplies(ports: Iterable[str], substrate: str, wells: Iterable[TracedWell] = ()) -> set[str]:
    """A layout does not say which pins are supplies, so their names have to.

    A name such as vdd_core or vdd_sense is a supply's only if it ties a well.
    """
    tied = {net for well in wells for net in (well.anode, well.cathode)}
    named = (p for p in ports if _SUPPLY.fullmatch(p.partition("_")[0] if p in tied else p))
    return {substrate, *named}


def well_parasitics(
    wells: Iterable[TracedWell], supply_nets: set[str]
) -> tuple[tuple[WellDiode, ...], list[Parasitic]]:
    """Wells of one kind between the same nets are added up. A diode holds its own capacitance."""
    sizes: dict[tuple[str, str, str], tuple[float, float]] = {}
    for well in wells:
        if well.anode != well.cathode:
            key = (well.kind, well.anode, well.cathode)
            area, perimeter = sizes.get(key, (0.0, 0.0))
            sizes[key] = (area + well.area, perimeter + well.perimeter)
    diodes: dict[str, WellDiode] = {}
    capacitors = []
    for (kind, anode, cathode), (area, perimeter) in sorted(sizes.items()):
        if {anode, cathode} <= supply_nets:
            capacitors.append(Parasitic(anode, cathode, WELL_CAPACITANCE * ATTOFARAD * area))
            continue
        net = anode if kind == "pwell" and anode not in supply_nets else cathode
        name = f"well_{net}"
        if name in diodes:
            name += f"__{len(diodes)}"
        diodes[name] = WellDiode(name, DIODE_OF_WELL[kind], anode, cathode, area, perimeter)
    return tuple(diodes.values()), capacitors
