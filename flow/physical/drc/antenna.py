"""Antenna rules: the charge that a gate gathers while each layer above it is etched."""

from collections import defaultdict
from collections.abc import Iterator

from klayout import db

from cells.disjoint_sets import DisjointSets
from flow.physical.drc.checker import Checker
from flow.physical.drc.mask import CutLayer, Mask
from flow.physical.drc.masks import Masks
from pdk_sky130 import layers
from pdk_sky130.layers import NM_PER_UM, Layer
from pdk_sky130.recognition import MIMS
from pdk_sky130.rules import ANTENNA_RULES


class _Nets:
    """The pieces of each conductor, joined into nets one layer at a time as the wafer is made."""

    def __init__(self, conductors: dict[Layer, Mask]) -> None:
        self._finder = db.LayoutToNetlist("antenna", 1 / NM_PER_UM)
        self._layers = {layer: mask.region.dup() for layer, mask in conductors.items()}
        for region in self._layers.values():
            self._finder.register(region)
            self._finder.connect(region)
        self._finder.extract_netlist()
        self._joined = DisjointSets[int]()
        self.gate_area: dict[int, float] = defaultdict(float)
        self.diode_area: dict[int, float] = defaultdict(float)
        self.gate: dict[int, db.Box] = {}  # one of each net's, as the place to show

    def under(self, layer: Layer, region: db.Region) -> Iterator[tuple[int, db.Polygon]]:
        """Each shape, with the net of the conductor that it lies on."""
        conductor = self._layers[layer]
        for shape in region.each_merged():
            if piece := self._finder.probe_net(conductor, shape.point_hull(0)):
                yield self._joined.root(piece.cluster_id), shape

    def join(self, first: int, layer: Layer, shape: db.Polygon) -> None:
        second = self._finder.probe_net(self._layers[layer], shape.point_hull(0))
        if second and (kept := self._joined.root(first)) != (
            gone := self._joined.root(second.cluster_id)
        ):
            self._joined.join(kept, gone)
            self.diode_area[kept] += self.diode_area.pop(gone, 0)
            if gone in self.gate:
                self.gate_area[kept] += self.gate_area.pop(gone)
                self.gate.setdefault(kept, self.gate.pop(gone))

    def ratios(self, layer: Layer, areas: dict[int, float]) -> dict[int, tuple[float, float]]:
        """Ratio and limit of each net that these areas put past the layer's limit."""
        rule, found = ANTENNA_RULES[layer], {}
        for net in areas.keys() & self.gate.keys():
            limit = rule.ratio
            if diode := self.diode_area[net] / NM_PER_UM**2:
                limit += rule.diode_bonus + rule.per_diode_area * diode
            if (ratio := areas[net] / self.gate_area[net]) > limit:
                found[net] = (ratio, limit)
        return found


def check_antennas(check: Checker, m: Masks) -> None:
    junctions = m.active - m.poly
    conductors = {layers.DIFF: junctions, **{layer: m[layer] for layer in (layers.POLY, *MIMS)}}
    conductors |= {layer: m[layer] for layer in layers.METALS}
    nets = _Nets(conductors)
    for net, shape in nets.under(layers.POLY, (m.gate | m.varactor).region):
        nets.gate_area[net] += shape.area()
        nets.gate.setdefault(net, shape.bbox())
    for net, shape in nets.under(layers.DIFF, junctions.region):
        nets.diode_area[net] += shape.area()

    _sidewalls(check, nets, layers.POLY, m.poly)
    floors = {layers.DIFF: junctions, layers.POLY: m.poly}
    for cut, metal in zip((layers.LICON, *layers.CUTS), layers.METALS, strict=True):
        _connect(check, nets, floors, m.cuts[cut], m[metal])
        _sidewalls(check, nets, metal, m[metal])
        floors = {metal: m[metal]}
        for plate, (_, bottom) in MIMS.items():
            if bottom == metal:
                floors = {metal: m[metal] - m[plate], plate: m[plate]}


def _sidewalls(check: Checker, nets: _Nets, layer: Layer, mask: Mask) -> None:
    thickness = ANTENNA_RULES[layer].thickness or 0
    areas: dict[int, float] = defaultdict(float)
    for net, shape in nets.under(layer, mask.region):
        areas[net] += shape.perimeter() * thickness
    _report(check, nets, mask, "sidewall area", nets.ratios(layer, areas))


def _connect(
    check: Checker, nets: _Nets, floors: dict[Layer, Mask], cuts: CutLayer, metal: Mask
) -> None:
    """Judge the cuts, then join through them. An overlap stands for its cuts until in doubt."""
    overlaps = {
        layer: (floor & metal).region.overlapping(cuts.cover) for layer, floor in floors.items()
    }
    landings = [found for layer, region in overlaps.items() for found in nets.under(layer, region)]
    most: dict[int, float] = defaultdict(float)
    for net, shape in landings:
        most[net] += shape.area()
    areas: dict[int, float] = defaultdict(float)
    if suspects := nets.ratios(cuts.layers[0], most):
        theirs = cuts.region & db.Region([shape for net, shape in landings if net in suspects])
        for layer, floor in floors.items():
            for net, shape in nets.under(layer, theirs & floor.region):
                areas[net] += shape.area()
    _report(check, nets, cuts, "area", nets.ratios(cuts.layers[0], areas))
    for net, shape in landings:
        nets.join(net, metal.layers[0], shape)


def _report(
    check: Checker, nets: _Nets, mask: Mask, what: str, ratios: dict[int, tuple[float, float]]
) -> None:
    sentence = (
        f"The {what} of {mask.name} on this gate's net is {{:g}} times its gate area; "
        "it must be at most {:g} times."
    )
    rows = (
        (nets.gate[net], sentence.format(ratio, limit), round(ratio, 3), round(limit, 3))
        for net, (ratio, limit) in ratios.items()
    )
    gates = Mask("gate", db.Region(), (layers.POLY, layers.DIFF))
    check.add(ANTENNA_RULES[mask.layers[0]].id, (mask, gates), rows)
