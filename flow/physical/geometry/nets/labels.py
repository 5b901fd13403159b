"""Gives nets the names of the top cell's labels."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, count

from klayout import db

from flow.physical.geometry.connectivity import NetLabel
from flow.physical.geometry.layout_file import LoadedLayout
from flow.physical.geometry.nets.conduction import SUBSTRATE, Wiring
from flow.physical.geometry.polygons import Pieces, in_order, vertex
from pdk_sky130.layers import DIFF, DNWELL, METALS, NWELL, POLY, PWELL_LABEL, PWELL_PIN, TAP, Layer
from pdk_sky130.recognition import MIMS, PWELL

_UNSAFE = re.compile(r"[^A-Za-z0-9_\[\]<>.!#/:+\-]")
# Each conductor's pin layer and other text layers. Diffusion and tap share one GDS layer number.
_TEXT_LAYERS = {
    **{layer: (layer.pin, layer.label, layer) for layer in (*METALS[::-1], POLY, NWELL)},
    **{layer: (layer.pin, layer) for layer in MIMS},
    DIFF: (DIFF.pin, Layer("diff.label", DIFF.number, 6), DIFF),
    TAP: (Layer("tap.pin", TAP.number, 48), TAP.label, TAP),
    DNWELL: (DNWELL,),
    PWELL: (PWELL_PIN, PWELL_LABEL),
}


def find_labels(loaded: LoadedLayout, wiring: Wiring) -> list[tuple[NetLabel, int | None]]:
    """Each label, and the island under it if there is one."""
    found = []
    for layer, text_layers in _TEXT_LAYERS.items():
        texts = sorted({text for each in text_layers for text in loaded.labels(each)})
        if not texts:
            continue
        index = loaded.layout.find_layer(text_layers[0].number, text_layers[0].datatype)
        pins = Pieces(db.Region() if index is None else db.Region(loaded.top.shapes(index)))
        on_pin_layer = set(loaded.labels(text_layers[0]))  # ports to Magic, even with no shape
        for text in texts:
            point = db.Point(text.x, text.y)
            pin = pins.at(point)
            island = wiring.pwell(point) if layer == PWELL else wiring.island(layer, point)
            if island is None and pin is not None:
                covered = in_order(db.Region(pin) & loaded.region(layer))
                island = wiring.island(layer, vertex(covered[0])) if covered else None
            if name := text.text.strip():
                is_pin = pin is not None or text in on_pin_layer
                found.append((NetLabel(name, layer, point, is_pin, island), island))
    return found


def name_nets(nets: Iterable[int], labels: dict[int, list[NetLabel]]) -> dict[int, str]:
    """A pin's text before a plain label's. Where nets share a text, the later ones get numbers."""
    claims = defaultdict(list)
    for net, own in labels.items():
        best = min(own, key=lambda label: (not label.is_pin, label.text))
        claims[spice_name(best.text)].append((not best.is_pin, best.point.y, best.point.x, net))
    reserved = {name.lower() for name in claims}
    used: set[str] = set()

    def first_free(candidates: Iterator[str], own: str = "") -> str:
        name = next(
            name
            for name in candidates
            if name.lower() not in used and (name == own or name.lower() not in reserved)
        )
        used.add(name.lower())
        return name

    names = {}
    for text, claimants in sorted(claims.items()):
        for *_, net in sorted(claimants):
            names[net] = first_free(chain([text], map(f"{text}_{{}}".format, count(2))), text)
    numbered = (f"n{number}" for number in count(1))
    for net in nets:
        if net not in names:
            names[net] = first_free(chain(["substrate"] if net == SUBSTRATE else [], numbered))
    return names


def spice_name(text: str) -> str:
    """A label as one SPICE word that is not the ground node."""
    return "_0" if text == "0" else _UNSAFE.sub("_", text)
