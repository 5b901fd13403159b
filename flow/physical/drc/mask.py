"""Named shapes, and quick ways to find those of them that may break a rule."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from klayout import db

from pdk_sky130.layers import Layer


@dataclass(frozen=True)
class Mask:
    """Shapes with the name that a designer would give them. Operators keep the first's name."""

    name: str
    region: db.Region
    layers: tuple[Layer, ...]

    @property
    def empty(self) -> bool:
        return self.region.is_empty()

    @cached_property
    def edges(self) -> db.Edges:
        return self.region.edges()

    def called(self, name: str, region: db.Region | None = None) -> "Mask":
        return Mask(name, self.region if region is None else region, self.layers)

    def __and__(self, other: "Mask") -> "Mask":
        region = db.Region() if self.empty or other.empty else self.region & other.region
        return self._with(other, region)

    def __sub__(self, other: "Mask") -> "Mask":
        if self.empty or other.empty:
            return self
        return self.called(self.name, self.region - other.region)

    def __or__(self, other: "Mask") -> "Mask":
        if self.empty or other.empty:
            return self._with(other, other.region if self.empty else self.region)
        return self._with(other, self.region | other.region)

    def _with(self, other: "Mask", region: db.Region) -> "Mask":
        return Mask(self.name, region, tuple(dict.fromkeys(self.layers + other.layers)))

    def touching(self, other: "Mask") -> "Mask":
        region = db.Region() if other.empty else self.region.interacting(other.region)
        return self.called(self.name, region)

    def sized(self, *steps: int) -> "Mask":
        region = self.region
        for step in steps:
            region = region.sized(step).merged()
        return self.called(self.name, region)

    @property
    def cover(self) -> db.Region:
        """A region that holds every shape whole, in as few polygons as may be."""
        return self.region

    def near(self, other: "Mask", distance: int) -> db.Region:
        """At least those shapes that come within the distance of the other mask."""
        if self.empty or other.empty:
            return db.Region()
        return self._changed_by(db.Region.__sub__, other.region.sized(distance))

    def leaving(self, region: db.Region, *margins: tuple[int, int]) -> db.Region:
        """At least those shapes that lie inside the region with none of these x and y margins."""
        if self.empty:
            return self.region
        cores = (region.sized(-dx, -dy, 2) for dx, dy in margins or [(0, 0)])
        return self._changed_by(db.Region.__and__, *cores)

    def _changed_by(
        self, operation: Callable[[db.Region, db.Region], db.Region], *others: db.Region
    ) -> db.Region:
        """One sweep and a look-up: beside large polygons, far quicker than `not_inside`."""

        def changed(shapes: db.Region) -> db.Region:
            for other in others:
                if not shapes.is_empty():
                    shapes = shapes.not_in(operation(shapes, other))
            return shapes

        blocks = changed(self.cover)
        if blocks.is_empty() or self.cover is self.region:
            return blocks
        return changed(self.region & blocks)


@dataclass(frozen=True)
class CutLayer(Mask):
    """Contacts or vias. They are many, so each array is first checked as one block."""

    blocks: db.Region

    @classmethod
    def of(cls, mask: Mask, space: int) -> "CutLayer":
        reach = space * 5 // 8  # joins an array that is a little spread, but never spans a gate
        blocks = mask.region.sized(reach).merged().sized(-reach).merged()
        return cls(mask.name, mask.region, mask.layers, blocks)

    @property
    def cover(self) -> db.Region:
        return self.blocks

    def split(self, name: str, under: Mask) -> tuple["CutLayer", "CutLayer"]:
        """Those that lie wholly or partly on the mask, under a new name; and the rest."""
        on, off = db.Region(), self.blocks
        if not self.empty and not under.empty:
            on, off = self.blocks.andnot(under.region)
        if on.is_empty() or off.is_empty():
            found, rest = (db.Region() if part.is_empty() else self.region for part in (on, off))
        elif on.interacting(off).is_empty():
            found, rest = self.region.andnot(on)
        else:  # a block lies across the mask's edge
            rest, found = self.region.split_outside(self.region & under.region)
            on, off = found, rest
        return CutLayer(name, found, self.layers, on), CutLayer(self.name, rest, self.layers, off)
