"""The area that a circuit will take, without drawing it.

Each finger, plate and strip takes its drawn pitch. The allowances for tracks, rings and packing are
fitted to drawn cells of every topology.
"""

from collections import defaultdict
from math import hypot, sqrt

from cells.circuit import Bipolar, Capacitor, Circuit, Device, Fet, Resistor
from cells.layout.capacitors.array import GAP_UP, is_large_pair
from cells.layout.capacitors.columns import CLOSE_GAP, GAP_ACROSS
from cells.layout.fets.strips import row_ends
from cells.layout.groups import terminals
from cells.layout.junctions.bipolars import PNP_RIM
from cells.layout.resistors.array import resistor_area
from cells.layout.rows.diffusion import Doping
from pdk_sky130.devices import DIFFUSION_LENGTH, FLAVOURS
from pdk_sky130.layers import NM_PER_UM

_PER_NET = 380  # of a row's height, for the tracks of each net in its group
# Added to the side of a group's square.
_RING, _MATCHED_RING, _DEEP_WELL, _PLATE_RIM, _DUMMY_RING = 2600, 4950, 7000, 2000, 20000
_PAIR_RIM = 13_000
_PACKING = 1.15


def estimate_area(circuit: Circuit) -> float:
    """The cell's area in um^2, as a continuous function of every size."""
    leaders = {name: names[0] for names in circuit.matched for name in names}
    groups: dict[tuple[str, str], list[Device]] = defaultdict(list)
    for device in circuit.devices:
        if isinstance(device, Fet) and device.b not in (circuit.ground, circuit.supply):
            groups[device.model, device.b].append(device)
        else:
            groups["", leaders.get(device.name, device.name)].append(device)
    total = 0.0
    for (model, _), members in groups.items():
        matched = len(members) > 1 and members[0].name in leaders
        copies = circuit.copies_of(members[0].name)
        if plates := [each for each in members if isinstance(each, Capacitor)]:
            rim = _PAIR_RIM if is_large_pair(plates) else _DUMMY_RING
            side = sqrt(_plates(plates)) + (rim if matched else _PLATE_RIM)
            total += copies * side**2 * (1 if matched else _PACKING)
        elif strips := [each for each in members if isinstance(each, Resistor)]:
            total += copies * _PACKING * resistor_area(strips, matched)
        else:
            nets = len({net for each in members for net in terminals(each)})
            side = sqrt(sum(_rows(each, nets) for each in members)) + (
                _MATCHED_RING if matched else _RING
            )
            isolated = bool(model) and FLAVOURS[model].polarity > 0
            total += copies * _PACKING * (side + _DEEP_WELL * isolated) ** 2
    return total / NM_PER_UM**2


def _plates(members: list[Capacitor]) -> float:
    # Only the smallest count is asked, since the sizer may be moving the others.
    apart = len(members) > 1 and min(each.units for each in members) % 2
    gap = GAP_UP if apart else CLOSE_GAP
    return sum(each.units * (each.width + GAP_ACROSS) * (each.length + gap) for each in members)


def _rows(device: Device, nets: int) -> float:
    if isinstance(device, Fet):
        width, length = device.finger_width, device.length
        chained = (length + DIFFUSION_LENGTH) * hypot(width, _PER_NET * nets)
        doping = Doping.of(device)
        strip = (length + row_ends(doping)) * (width + doping.space)
        # Strips are for long gates: the one figure passes smoothly into the other.
        share = length**2 / (length**2 + (2 * width) ** 2 + row_ends(doping) ** 2)
        return device.fingers * device.stack * (share * strip + (1 - share) * chained)
    assert not isinstance(device, Capacitor | Resistor)
    rim = PNP_RIM if isinstance(device, Bipolar) else Doping.of(device).to_tap
    return device.units * (device.width + 2 * rim) * (device.length + 2 * rim)
