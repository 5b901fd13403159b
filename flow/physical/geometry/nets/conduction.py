"""Finds which shapes conduct to which.

An island is what wires and contacts join, or one well. A net is the islands that taps join.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from klayout import db

from cells.disjoint_sets import DisjointSets
from flow.physical.geometry.nets.layers import Materials
from flow.physical.geometry.polygons import in_order, vertex
from pdk_sky130.layers import (
    CUTS,
    DIFF,
    DNWELL,
    LI1,
    LICON,
    METALS,
    NM_PER_UM,
    NWELL,
    POLY,
    TAP,
    Layer,
)
from pdk_sky130.recognition import MIMS, PWELL

SUBSTRATE = 0  # its island; KLayout counts the others from 1


class Wiring:
    def __init__(self, name: str, materials: Materials) -> None:
        self._tracer = db.LayoutToNetlist(name, 1 / NM_PER_UM)
        # The tracer's own way of cutting up large polygons can join wires that are far apart.
        self._tracer.area_ratio = self._tracer.max_vertex_count = 0
        self._layers = {
            layer: self._register(region)
            for layer, region in materials.conductors.items()
            if not region.is_empty()
        }
        for layer in (DIFF, TAP, POLY, LI1):
            self._join(layer, LICON)
        self._join(NWELL, DNWELL)
        for below, cut, above in zip(METALS, CUTS, METALS[1:], strict=False):
            self._join(cut, above)
            self._land(cut, below, materials)
        self._tracer.extract_netlist()
        circuit = self._tracer.netlist().circuit_by_name(name)
        self._islands = {net.cluster_id: net for net in circuit.each_net()} if circuit else {}

        self._probed: dict[tuple[Layer, int, int], int | None] = {}
        self._joined = DisjointSets[int]()
        for taps in (materials.n_taps, materials.p_taps):
            for point in map(vertex, in_order(taps)):
                well = self.island(NWELL, point) if taps is materials.n_taps else self.pwell(point)
                tap = self.island(TAP, point)
                if well is not None and tap is not None:
                    self._joined.join(*sorted((self.net(well), self.net(tap))))

    def _register(self, region: db.Region) -> db.Region:
        own = region.decompose_trapezoids_to_region()
        self._tracer.register(own)
        self._tracer.connect(own)
        return own

    def _join(self, first: Layer, second: Layer) -> None:
        if first in self._layers and second in self._layers:
            self._tracer.connect(self._layers[first], self._layers[second])

    def _land(self, cut: Layer, metal: Layer, materials: Materials) -> None:
        """Join a via to what is below it: a MiM's top plate where there is one, else the metal."""
        plate = next((top for top, (_, bottom) in MIMS.items() if bottom == metal), None)
        if plate is None or not {plate, cut, metal} <= self._layers.keys():
            self._join(cut, metal)
            return
        self._join(cut, plate)
        bare = self._register(materials.conductors[metal] - materials.conductors[plate])
        self._tracer.connect(bare, self._layers[metal])
        self._tracer.connect(bare, self._layers[cut])

    def island(self, layer: Layer, point: db.Point) -> int | None:
        if layer not in self._layers:
            return None
        if (key := (layer, point.x, point.y)) not in self._probed:
            found = self._tracer.probe_net(self._layers[layer], point)
            self._probed[key] = None if found is None else found.cluster_id
        return self._probed[key]

    def pwell(self, point: db.Point) -> int:
        """The isolated p-well at a point, or else the substrate."""
        return self.island(PWELL, point) or SUBSTRATE

    def around(self, well: db.Polygon) -> int:
        """The p-well or substrate that an n-well is let into."""
        return self.pwell(vertex(well) - db.Vector(1, 1))

    def net(self, island: int) -> int:
        return self._joined.root(island)

    def nets(self) -> dict[int, list[int]]:
        """The islands of each net."""
        nets = defaultdict(list)
        for island in sorted((SUBSTRATE, *self._islands)):
            nets[self.net(island)].append(island)
        return nets

    @property
    def layers(self) -> Iterable[Layer]:
        return self._layers.keys()

    def shapes(self, islands: list[int], layer: Layer) -> list[db.Polygon]:
        region = db.Region()
        for island in islands:
            if island != SUBSTRATE and (source := self._layers.get(layer)) is not None:
                region += self._tracer.shapes_of_net(self._islands[island], source, False)
        return in_order(region)


class NetShapes(Mapping[Layer, list[db.Polygon]]):
    """A net's polygons, each layer gathered when first asked for: a comparison needs none."""

    def __init__(self, wiring: Wiring, islands: list[int]) -> None:
        self._wiring = wiring
        self._islands = islands
        self._shapes: dict[Layer, list[db.Polygon]] = {}

    def __getitem__(self, layer: Layer) -> list[db.Polygon]:
        if layer not in self._shapes:
            self._shapes[layer] = self._wiring.shapes(self._islands, layer)
        if not self._shapes[layer]:
            raise KeyError(layer)
        return self._shapes[layer]

    def __iter__(self) -> Iterator[Layer]:
        return (layer for layer in self._wiring.layers if layer in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __bool__(self) -> bool:
        return any(True for _ in self)
