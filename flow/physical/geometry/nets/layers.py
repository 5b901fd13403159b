"""Splits the drawn layers into what conducts and the device bodies that lie between."""

from dataclasses import dataclass

from klayout import db

from flow.physical.geometry.layout_file import LoadedLayout
from pdk_sky130.layers import (
    CUTS,
    DIFF,
    DNWELL,
    LICON,
    METALS,
    NSDM,
    NWELL,
    POLY,
    PSDM,
    TAP,
    Layer,
)
from pdk_sky130.recognition import MIMS, PWELL, RESISTOR_MARKERS, SUBSTRATE_CUT


@dataclass(frozen=True)
class Materials:
    conductors: dict[Layer, db.Region]
    gates: db.Region
    varactors: db.Region
    resistors: dict[Layer, db.Region]
    n_taps: db.Region  # those that lie in an n-well, and so contact it
    p_taps: db.Region


def without(region: db.Region, other: db.Region) -> db.Region:
    return region if other.is_empty() else region - other


def split_materials(loaded: LoadedLayout) -> Materials:
    drawn = loaded.region
    nwell, poly = drawn(NWELL), drawn(POLY)
    n_tap_zone = (drawn(NSDM) & nwell) - drawn(PSDM)
    p_tap_zone = drawn(PSDM) - nwell - drawn(NSDM)
    # Diffusion doped like its well is a tap, whichever layer it is drawn on.
    stray_taps = (drawn(DIFF) & (n_tap_zone + p_tap_zone)) - poly
    diffusion = without(drawn(DIFF), stray_taps)
    taps = ((drawn(TAP) - poly) + stray_taps).merged()

    conductors = {
        layer: drawn(layer) for layer in (NWELL, DNWELL, POLY, LICON, *METALS, *CUTS, *MIMS)
    }
    conductors |= {DIFF: diffusion - poly, TAP: taps, PWELL: _isolated_pwells(loaded)}
    resistors = {}
    for layer, markers in RESISTOR_MARKERS.items():
        marked = sum(map(drawn, markers), db.Region())
        if not marked.is_empty():
            resistors[layer] = conductors[layer] & marked
            conductors[layer] = conductors[layer] - marked
    return Materials(
        conductors=conductors,
        gates=diffusion & poly,
        varactors=drawn(TAP) & poly,
        resistors=resistors,
        n_taps=taps & n_tap_zone,
        p_taps=taps & p_tap_zone,
    )


def _isolated_pwells(loaded: LoadedLayout) -> db.Region:
    """A p-well is cut off from the substrate only where n-well walls it in on every side."""
    nwell, deep, cut = (loaded.region(layer) for layer in (NWELL, DNWELL, SUBSTRATE_CUT))
    if deep.is_empty() and cut.is_empty():
        return db.Region()
    tubs = deep - nwell
    walled = tubs.not_interacting(tubs.sized(1) - deep - nwell)
    return (walled + (cut - nwell.interacting(deep) - walled.sized(1))).merged()
