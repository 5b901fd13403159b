"""Recognises the devices of a layout, and measures them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from klayout import db

from flow.errors import InputError
from flow.physical.geometry.connectivity import Terminal, TracedDevice
from flow.physical.geometry.layout_file import LoadedLayout
from flow.physical.geometry.nets.conduction import SUBSTRATE, Wiring
from flow.physical.geometry.nets.layers import Materials, without
from flow.physical.geometry.polygons import (
    Pieces,
    area_um2,
    in_order,
    perimeter_um,
    place,
    sides,
    vertex,
)
from pdk_sky130 import recognition as known
from pdk_sky130.layers import (
    DIFF,
    DIODE_ID,
    DNWELL,
    HVI,
    LICON,
    NM_PER_UM,
    NPN,
    NSDM,
    NWELL,
    PNP,
    POLY,
    PSDM,
    TAP,
    Layer,
)
from pdk_sky130.resistors import model_name

_PROBLEMS_SHOWN = 3


class UnrecognisedDeviceError(InputError):
    """A layout whose netlist would be incomplete."""

    def __init__(self, problems: list[str]) -> None:
        hidden = len(problems) - _PROBLEMS_SHOWN
        more = [f"There are {hidden} more like these."] if hidden > 0 else []
        super().__init__(" ".join(problems[:_PROBLEMS_SHOWN] + more))
        self.problems = tuple(problems)

    def __reduce__(self) -> tuple[type, tuple[list[str]]]:
        return type(self), (list(self.problems),)


class _Channel(NamedTuple):
    """A body that current crosses, between two pieces of a conductor."""

    ends: tuple[db.Polygon, db.Polygon]
    size: dict[str, float]
    two_sided: bool


class DeviceFinder:
    def __init__(
        self,
        loaded: LoadedLayout,
        materials: Materials,
        wiring: Wiring,
        name_of: Callable[[int], str],
    ) -> None:
        self._drawn = loaded.region
        self._turned = loaded.turned
        self._materials = materials
        self._wiring = wiring
        self._name_of = name_of
        self._pieces = {layer: Pieces(region) for layer, region in materials.conductors.items()}
        self._devices: list[TracedDevice] = []
        self._problems: list[str] = []
        self.wired_islands: dict[int, db.Polygon] = {}  # those that reach a device, and where

    def find(self) -> tuple[TracedDevice, ...]:
        for marker, what in known.FOREIGN_MARKERS.items():
            for shape in in_order(self._drawn(marker)):
                self._refuse("device", shape, f"{marker.name} marks {what}, which is not supported")
        self._fets()
        self._varactors()
        self._capacitors()
        self._resistors()
        self._diodes()
        self._bipolars()
        if self._problems:
            raise UnrecognisedDeviceError(self._problems)
        return tuple(self._devices)

    def _fets(self) -> None:
        # The 11 V NPN has a poly field plate about its emitter, which is no gate.
        gates = without(self._materials.gates, self._drawn(NPN))
        found = [
            (gate, model, markers, channel)
            for gate, model, markers in self._classify("transistor", gates, known.FETS)
            if (channel := self._channel("transistor", gate, DIFF, one_sided=True))
        ]
        sharers = Counter(end for *_, channel in found for end in channel.ends)
        for gate, model, markers, channel in found:
            if HVI in markers and not channel.two_sided:
                self._refuse("transistor", gate, "its drain is a well, which is not supported")
            params = dict(channel.size)
            for letter, end in zip("ds", channel.ends, strict=True):
                share = sharers[end]
                params[f"a{letter}"] = area_um2(end) / share
                params[f"p{letter}"] = perimeter_um(end) / share
            drain, source = (self._on(DIFF, end) for end in channel.ends)
            bulk = self._well(NWELL if NWELL in markers else known.PWELL, gate)
            self._add(model, POLY, gate, params, drain, self._on(POLY, gate), source, bulk)

    def _varactors(self) -> None:
        bodies = without(self._materials.varactors, self._drawn(NPN))
        for gate, model, _ in self._classify("varactor", bodies, known.VARACTORS):
            if channel := self._channel("varactor", gate, TAP, one_sided=True):
                terminals = self._on(POLY, gate), self._on(TAP, channel.ends[0])
                self._add(model, POLY, gate, channel.size, *terminals, self._substrate(gate))

    def _capacitors(self) -> None:
        for top, (model, bottom) in known.MIMS.items():
            plates = self._drawn(top)
            if plates.is_empty():
                continue
            overhanging = plates.interacting(plates - self._materials.conductors[bottom])
            for plate in in_order(overhanging):
                self._refuse("capacitor", plate, f"{bottom.name} does not lie under all of it")
            oblongs = plates.non_squares()
            turned = set() if oblongs.is_empty() else set(in_order(oblongs & self._turned(top)))
            for plate in in_order(without(plates, overhanging)):
                width, length = sides(plate)
                size = {"w": width / NM_PER_UM, "l": length / NM_PER_UM}
                self._add(model, top, plate, size, self._on(top, plate), self._on(bottom, plate))
                if plate in turned:
                    self._devices[-1] = replace(self._devices[-1], turned=True)

    def _resistors(self) -> None:
        for layer, bodies in self._materials.resistors.items():
            for body, model, _ in self._classify("resistor", bodies, known.RESISTORS[layer]):
                if not (channel := self._channel("resistor", body, layer, one_sided=False)):
                    continue
                terminals = [self._on(layer, end) for end in channel.ends]
                if "bulk" in known.MODELS[model].terminals:
                    terminals.append(self._under(body, layer))
                size = dict(channel.size)
                if layer not in known.METAL_RESISTORS:  # a bend counts as half a square
                    size["l"] -= size["w"] / 2 * ((body.num_points() - 4) // 2)
                name = model_name(model, round(size["w"] * NM_PER_UM))
                if name != model:
                    del size["w"]
                self._add(name, layer, body, size, *terminals)

    def _diodes(self) -> None:
        if self._drawn(DIODE_ID).is_empty():
            return
        bodies = self._materials.conductors[DIFF] & self._drawn(DIODE_ID)
        for shape in in_order(self._drawn(DIODE_ID).not_interacting(bodies)):
            self._refuse("diode", shape, f"{DIODE_ID.name} has no diffusion under it")
        bodies = without(bodies, self._drawn(NPN) + self._drawn(PNP))
        for body, model, markers in self._classify("diode", bodies, known.DIODES):
            size = {
                "area": area_um2(body) * known.DIODE_AREA_SCALE,
                "perim": perimeter_um(body) * known.DIODE_PERIMETER_SCALE,
            }
            diffusion = self._on(DIFF, body)
            if NWELL in markers:
                self._add(model, DIFF, body, size, diffusion, self._well(NWELL, body))
            else:
                self._add(model, DIFF, body, size, self._well(known.PWELL, body), diffusion)

    def _bipolars(self) -> None:
        for marker, implant, base in ((PNP, PSDM, NWELL), (NPN, NSDM, known.PWELL)):
            marked = self._drawn(marker)
            if marked.is_empty():
                continue
            emitters = self._materials.conductors[DIFF] & marked & self._drawn(implant)
            emitters = emitters.inside(self._materials.conductors[base])
            emitters = emitters.interacting(self._drawn(LICON))
            if marker == NPN:
                emitters = emitters.inside(self._drawn(DNWELL))
            for shape in in_order(marked.not_interacting(emitters)):
                self._refuse(marker.name, shape, "it has no contacted emitter in a base well")
            for emitter in in_order(emitters):
                self._bipolar(marker, base, emitter)

    def _bipolar(self, marker: Layer, base: Layer, emitter: db.Polygon) -> None:
        terminals = [self._well(base, emitter), self._on(DIFF, emitter)]
        if marker == PNP:
            model, terminals = "pnp_05v5", [self._substrate(emitter), *terminals]
        else:
            thick_oxide = not (db.Region(emitter) & self._drawn(HVI)).is_empty()
            model = "npn_11v0" if thick_oxide else "npn_05v5"
            terminals = [self._well(DNWELL, emitter), *terminals, self._substrate(emitter, DNWELL)]
        box = emitter.bbox()
        shorter, longer = sorted((box.width(), box.height()))
        if size := known.BIPOLAR_EMITTERS[model].get((shorter, longer)):
            self._add(f"{model}_{size}", DIFF, emitter, {}, *terminals)
        else:
            self._add(model, DIFF, emitter, {"area": area_um2(emitter)}, *terminals)

    def _classify(
        self, what: str, bodies: db.Region, family: known.Family
    ) -> Iterator[tuple[db.Polygon, str, frozenset[Layer]]]:
        """Each body with its model and the markers that cover it."""
        if bodies.is_empty():
            return
        covering = defaultdict(set)
        straddling = {}
        for marker in family.markers:
            if self._drawn(marker).is_empty():
                continue
            inside = bodies & self._drawn(marker)
            for covered in inside.each_merged():
                covering[covered.downcast()].add(marker)
            for crossed in bodies.overlapping(inside).not_in(inside).each():
                straddling[crossed.downcast()] = marker
        for body in in_order(bodies):
            over = covering[body]
            markers = frozenset(m for m in over if known.MARKER_NEEDS.get(m, m) in over)
            if body in straddling:
                self._refuse(what, body, f"{straddling[body].name} covers only a part of it")
            elif markers in family.models:
                yield body, family.models[markers], markers
            else:
                names = " + ".join(sorted(marker.name for marker in markers)) or "no implant"
                self._refuse(what, body, f"no SKY130 {what} is drawn with {names}")

    def _channel(
        self, what: str, body: db.Polygon, layer: Layer, *, one_sided: bool
    ) -> _Channel | None:
        ends = self._pieces[layer].beside(body)
        if len(ends) not in ((1, 2) if one_sided else (2,)):
            self._refuse(what, body, f"{layer.name} meets it in {len(ends)} places, not two")
            return None
        width = sum(length for _, length in ends) / len(ends)
        size = {"w": width / NM_PER_UM, "l": body.area() / width / NM_PER_UM}
        return _Channel((ends[0][0], ends[-1][0]), size, len(ends) == 2)

    def _on(self, layer: Layer, shape: db.Polygon) -> Terminal:
        island = self._wiring.island(layer, vertex(shape))
        if island is None:
            self._refuse("device", shape, f"a resistor marker lies on its {layer.name}")
        elif layer not in (TAP, known.PWELL):
            self.wired_islands.setdefault(island, shape)
        return Terminal(self._name_of(island or SUBSTRATE), layer, shape)

    def _well(self, well: Layer, body: db.Polygon) -> Terminal:
        island = self._wiring.island(well, vertex(body))
        return Terminal(self._name_of(island or SUBSTRATE), None, body)

    def _substrate(self, body: db.Polygon, well: Layer = NWELL) -> Terminal:
        """What lies around the body's well; for a deep one, around the n-well that walls it."""
        inner = self._pieces[well].at(vertex(body)) or body
        outer = self._pieces[NWELL].at(vertex(inner)) or inner
        return Terminal(self._name_of(self._wiring.around(outer)), None, body)

    def _under(self, body: db.Polygon, layer: Layer) -> Terminal:
        """The well or substrate that a resistor lies in or over."""
        if layer == known.PWELL:
            return self._well(DNWELL, body)
        in_nwell = self._pieces[NWELL].at(vertex(body)) is not None
        return self._well(NWELL if in_nwell else known.PWELL, body)

    def _add(
        self,
        model: str,
        layer: Layer,
        body: db.Polygon,
        params: dict[str, float],
        *terminals: Terminal,
    ) -> None:
        self._devices.append(
            TracedDevice(str(len(self._devices)), model, terminals, params, layer, body)
        )

    def _refuse(self, what: str, shape: db.Polygon, reason: str) -> None:
        self._problems.append(f"The {what} at {place(shape)} cannot be recognised: {reason}.")
