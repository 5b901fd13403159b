"""Where a layout matches its schematic, but Magic and Netgen would read it otherwise."""

from collections import Counter
from collections.abc import Iterator, Mapping

from klayout import db

from cells.netlist import Netlist
from flow.physical.geometry.connectivity import Connectivity
from flow.physical.geometry.layout_file import LoadedLayout
from flow.physical.geometry.polygons import in_order, place
from flow.physical.lvs.explanation import listed
from flow.physical.lvs.parts import Part
from pdk_sky130.layers import DIFF, DIODE_ID, HVTP, HVTR, LVTN, METALS, NATIVE_ID
from pdk_sky130.recognition import PWELL, RESISTOR_MARKERS, SIZE_TOLERANCE, Kind

# The PDK's technology file gives their contacts to the plain diode.
SPLIT_BY_MAGIC = ("diode_pd2nw_05v5_lvt", "diode_pd2nw_05v5_hvt")
_MARKERS = {layer: markers for layer, markers in RESISTOR_MARKERS.items() if layer != PWELL}
_MARKERS[DIFF] += (LVTN, HVTP, HVTR, NATIVE_ID, DIODE_ID)


def split_diodes(layout: Connectivity) -> Iterator[str]:
    for model in SPLIT_BY_MAGIC:
        if first := next((each for each in layout.devices if each.model == model), None):
            yield (
                f"Magic reads each {model}, such as the one at {place(first.body)}, as two diodes,"
                " which Netgen fails. The plain diode_pd2nw_05v5 has no such fault."
            )


def turned_plates(layout: Connectivity, pairs: Mapping[Part, Part]) -> Iterator[str]:
    """Magic takes a plate's width in its own cell for W, and Netgen lets W and L not swap."""
    devices = {device.name: device for device in layout.devices}
    for drawn, wanted in pairs.items():
        if drawn.model.kind is not Kind.CAPACITOR:
            continue
        plates = [devices[instance.name] for _, instance in drawn.leaves()]
        if not all(plate.body.is_box() for plate in plates):
            continue
        named = [instance for _, instance in wanted.leaves() if _slant(instance.params)]
        has = sum(_slant(plate.params) * (-1 if plate.turned else 1) for plate in plates)
        if named and has != sum(_slant(each.params) * each.params.get("m", 1) for each in named):
            yield (
                f"Capacitor {listed(each.name for each in named)} at {place(plates[0].body)} has W"
                " and L the other way round in the layout, which Netgen fails. Magic takes the"
                " side along x, in the cell that holds the plate, for W."
            )


def _slant(size: Mapping[str, float]) -> int:
    """1 for a wide plate, -1 for a tall one, and 0 for a square."""
    ratio = size["w"] / size["l"]
    return (ratio > 1 + SIZE_TOLERANCE) - (1 / ratio > 1 + SIZE_TOLERANCE)


def bridging_pins(
    loaded: LoadedLayout, layout: Connectivity, net_names: Mapping[str, str]
) -> Iterator[str]:
    """Shapes on a pin or label layer make no mask, but Magic takes them for metal."""
    for metal in METALS:
        marks = loaded.region(metal.pin) + loaded.region(metal.label)
        if marks.is_empty() or (overhangs := marks - loaded.region(metal)).is_empty():
            continue
        for shape in in_order(overhangs.interacting(layout.conductors[metal], 2)):
            nets = [
                net_names.get(name, name)
                for name, net in layout.nets.items()
                if not db.Region(net.shapes.get(metal, [])).interacting(db.Region(shape)).is_empty()
            ]
            if len(nets) > 1:
                yield (
                    f"A pin or label shape of {metal.name} at {place(shape)} touches nets"
                    f" {listed(nets)}. Magic takes it for metal, so Netgen sees a short."
                )


def foreign_markers(loaded: LoadedLayout, layout: Connectivity) -> Iterator[str]:
    """Magic reads each cell alone, so it misses a marker that another cell lays over a device."""
    if loaded.top.is_leaf():
        return
    for layer, markers in _MARKERS.items():
        for marker in markers:
            if (marked := loaded.region(marker)).is_empty():
                continue
            bodies = db.Region([each.body for each in layout.devices]) & marked
            if split := in_order(loaded.without_own(layer, marker) & bodies):
                yield (
                    f"The device at {place(split[0])} has its {marker.name} from another cell than"
                    f" its {layer.name}. Magic reads it without, which Netgen fails."
                )


def loose_terminals(
    layout: Connectivity, schematic: Netlist, net_names: Mapping[str, str]
) -> Iterator[str]:
    """Netgen calls a terminal unconnected on the side where no finger in parallel shares it."""
    named = Counter(net for each in schematic.instances for net in each.nets)
    drawn = Counter(net_names.get(t.net) for each in layout.devices for t in each.terminals)
    inner = (net for net in named if net not in schematic.ports)
    if loose := [net for net in inner if named[net] == 1 < drawn[net]]:
        yield (
            f"Nothing but one terminal of one device is on {listed(loose)}. That device is drawn"
            " in parallel parts, for which Netgen may fail it. Connect the net, or make it a pin."
        )
