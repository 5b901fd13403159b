"""The kinds of measurement that rules are made of, each of which records its violations."""

from collections.abc import Iterable
from itertools import islice

from klayout import db

from flow.physical.drc.mask import CutLayer, Mask
from flow.physical.drc.measure import (
    Found,
    bisect,
    distances,
    in_sight,
    padded,
    short_at_a_corner,
    strip,
    unmerged,
)
from flow.physical.drc.result import RuleViolation
from pdk_sky130.layers import NM_PER_UM
from pdk_sky130.rules import RULES

MAX_PER_RULE = 5000  # a layout with more has one fault, repeated


class Checker:
    """A `limit` stands in for the rule's own where the rule is the sum of several."""

    def __init__(self) -> None:
        self.found: dict[str, dict[tuple[int, int, int, int], RuleViolation]] = {}

    def add(
        self,
        rule: str,
        masks: tuple[Mask, ...],
        found: Iterable[tuple[db.Box, str, float | None, float | None]],
        unit: str = "",
    ) -> None:
        """Record places, each with its sentence and its measured and required values."""
        places = self.found.setdefault(rule, {})
        layers = tuple(dict.fromkeys(layer for mask in masks for layer in mask.layers))
        for box, message, measured, required in islice(found, MAX_PER_RULE - len(places)):
            place = (box.left, box.bottom, box.right, box.top)
            violation = RuleViolation(rule, message, place, layers, measured, required, unit)
            places.setdefault(place, violation)

    def compare(
        self,
        rule: str,
        subject: str,
        masks: tuple[Mask, ...],
        found: Found,
        limit: int,
        *,
        bound: str = "at least",
        power: int = 1,
    ) -> None:
        """Record lengths in nm, or with `power` 2 areas in nm^2, that miss their limit."""
        unit, scale = "um" if power == 1 else "um^2", NM_PER_UM**power
        required = limit / scale
        demand = f"it must be {bound} {required:g} {unit}."
        values = ((box, round(value) / scale) for box, value in found)
        rows = ((box, f"The {subject} is {v:g} {unit}; {demand}", v, required) for box, v in values)
        self.add(rule, masks, rows, unit)

    def forbid(self, rule: str, sentence: str, region: db.Region, *masks: Mask) -> None:
        self.add(rule, masks, ((shape.bbox(), sentence, None, None) for shape in region.each()))

    def width(self, rule: str, mask: Mask, limit: int | None = None) -> None:
        limit = limit or RULES[rule]
        pairs = mask.region.width_check(limit)
        self.compare(rule, f"width of {mask.name}", (mask,), distances(pairs), limit)

    def space(self, rule: str, mask: Mask, limit: int | None = None, *, pad: int = 0) -> None:
        """With `pad`, shapes count as grown by that much, which is stricter corner to corner."""
        limit = limit or RULES[rule]
        if isinstance(mask, CutLayer):
            pairs = mask.region.space_check(limit, metrics=_metrics(square=pad > 0))
            found = padded(pairs, 2 * pad, limit) if pad else distances(pairs)
        else:  # edge by edge is far quicker than polygon by polygon beside a large mesh
            found = in_sight(mask.edges.space_check(limit), mask.region, mask.region)
        self.compare(rule, f"space between shapes of {mask.name}", (mask,), found, limit)

    def apart(
        self,
        rule: str,
        first: Mask,
        second: Mask,
        limit: int | None = None,
        *,
        square: bool = False,
        may_overlap: bool = False,
        pad: int = 0,
    ) -> None:
        """Keep two masks apart; `square` measures along the axes, not the diagonal."""
        limit = limit or RULES[rule]
        found: list[tuple[db.Box, float]] = []
        near = first.near(second, limit)
        if not near.is_empty():
            metrics = _metrics(square=square or pad > 0)
            pairs = near.edges().separation_check(second.edges, limit, metrics=metrics)
            if pad:
                found += padded(pairs, pad, limit)
            else:
                found += in_sight(pairs, near, second.region, square=square)
            if not may_overlap:
                found += ((shape.bbox(), 0) for shape in (near & second.region).each())
        subject = f"space from {first.name} to {second.name}"
        self.compare(rule, subject, (first, second), found, limit)

    def edges_apart(
        self,
        rule: str,
        subject: str,
        masks: tuple[Mask, Mask],
        edges: tuple[db.Edges, db.Edges],
        limit: int | None = None,
    ) -> None:
        """Keep some edges of a mask from some edges of another that face them."""
        limit = limit or RULES[rule]
        pairs = edges[0].separation_check(edges[1], limit)
        found = in_sight(pairs, masks[0].region, masks[1].region)
        self.compare(rule, f"space from {subject}", masks, found, limit)

    def enclose(
        self, rule: str, outer: Mask, inner: Mask, limit: int | None = None, *, square: bool = False
    ) -> None:
        limit = RULES[rule] if limit is None else limit
        found: list[tuple[db.Box, float]] = []
        close = inner.leaving(outer.region, (limit, limit))
        if not close.is_empty():
            around = outer.region & close.sized(limit + 1)
            inside, outside = close.split_inside(around)
            pairs = around.enclosing_check(inside, limit, metrics=_metrics(square=square))
            found += distances(pairs, square=square)
            sentence = f"{capital(inner.name)} is not covered by {outer.name}."
            bare = (outside - around).each()
            rows = ((shape.bbox(), sentence, 0.0, limit / NM_PER_UM) for shape in bare)
            self.add(rule, (outer, inner), rows, "um")
        self.compare(
            rule, f"margin of {outer.name} around {inner.name}", (outer, inner), found, limit
        )

    def enclose_ends(self, rule: str, outer: Mask, cuts: CutLayer, *, sides: int = 0) -> None:
        """A cut needs the margin left and right, or above and below; and `sides` across them."""
        limit = RULES[rule]
        close = cuts.leaving(outer.region, (limit, sides), (sides, limit))
        around = db.Region()
        if not close.is_empty():
            around = outer.region & close.sized(limit + 1)
            # One that lacks `sides` as well breaks the all-round rule instead.
            close = close.inside(around.sized(-sides))
            close = short_at_a_corner(close, around, limit, sides)

        def short(shapes: db.Region, margin: int) -> db.Region:
            shapes = shapes.not_inside(around.sized(-margin, -sides, 2))
            return shapes.not_inside(around.sized(-sides, -margin, 2))

        subject = f"margin of {outer.name} on two opposite sides of {cuts.name}"
        self.compare(rule, subject, (outer, cuts), bisect(close, short, 0, limit), limit)

    def reach(
        self,
        rule: str,
        subject: str,
        edges: db.Edges,
        mask: Mask,
        limit: int | None = None,
        *,
        avoid: bool = False,
    ) -> None:
        """The strip outside each edge must lie in the mask; with `avoid`, clear of it."""
        limit = limit or RULES[rule]
        region = mask.region

        def short(some: db.Edges, depth: int) -> db.Edges:
            strips = db.Region([db.Polygon(strip(edge, depth)) for edge in some.each()])
            strips.merged_semantics = False
            bad = strips.overlapping(region) if avoid else strips.not_inside(region)
            boxes = {shape.bbox() for shape in bad.each()}
            return unmerged(db.Edges([e for e in some.each() if strip(e, depth) in boxes]))

        failing = db.Edges()
        if not edges.is_empty() and not (avoid and mask.empty):
            strips = edges.extended_out(limit)
            faults = strips & region if avoid else strips - region
            if not faults.is_empty():
                close = edges.interacting(faults.sized(limit))
                region = region & close.extended_out(limit).sized(1)
                failing = short(close, limit)
        self.compare(rule, subject, (mask,), bisect(failing, short, 0, limit), limit)

    def area(self, rule: str, mask: Mask) -> None:
        limit = RULES[rule]
        small = mask.region.with_area(0, limit, False)
        found = ((shape.bbox(), shape.area()) for shape in small.each())
        self.compare(rule, f"area of {mask.name}", (mask,), found, limit, power=2)


def capital(name: str) -> str:
    """A mask's name at the start of a sentence. A layer's own name keeps its case."""
    return name[0].upper() + name[1:] if " " in name else name


def _metrics(*, square: bool) -> db.Metrics:
    return db.Metrics.Square if square else db.Metrics.Euclidian
