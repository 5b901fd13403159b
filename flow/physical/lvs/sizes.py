"""What a part adds up to, whether two agree, and how to say so."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from flow.physical.lvs.parts import Part
from pdk_sky130 import recognition as known
from pdk_sky130.layers import NM_PER_UM
from pdk_sky130.parasitics import SHEET_RESISTANCE
from pdk_sky130.recognition import MODELS, Kind

_UNSTATED = 0.0  # a size that the schematic leaves out, or that means nothing
_UNITS = {"area": " um^2", "count": ""}
_NAMES = {
    Kind.FET: ("L", "W"),
    Kind.VARACTOR: ("L", "W"),
    Kind.RESISTOR: ("L", "W"),
    Kind.CAPACITOR: ("shorter side", "longer side", "count"),
    Kind.DIODE: ("area", "perimeter"),
    Kind.BIPOLAR: ("area", "count"),
}
_ADDED_IN_PARALLEL = ("W", "count", "perimeter")
_OHMS_PER_SQUARE = {name: SHEET_RESISTANCE[metal] for metal, name in known.METAL_RESISTORS.items()}
_NEGLIGIBLE_OHMS = 10.0  # a metal resistor that only parts two nets differs by less


class Size(NamedTuple):
    """One equivalent device; or, where they do not add up to one, several `parts`."""

    model: str = ""
    values: tuple[float, ...] = ()
    parts: tuple["Size", ...] = ()
    in_series: bool = False
    steps: tuple[float, ...] = ()  # what the least device adds to each value

    def figures(self) -> Iterator[tuple[str, float]]:
        if self.model:
            yield from zip(_NAMES[MODELS[self.model.lower()].kind], self.values, strict=True)

    def amount(self) -> float:
        """A measure of how much is drawn, by which to tell the larger of two like sizes."""
        return sum(math.prod(value or 1 for value in each.values) for each in self.flat())

    def flat(self) -> list["Size"]:
        return [each for part in self.parts for each in part.flat()] if self.parts else [self]


def size_of(part: Part) -> Size:
    if part.instance is None:
        return _summed(map(size_of, part.parts), in_series=part.in_series)
    model, params = part.model, part.instance.params
    count = params.get("m", 1)
    length, width = params.get("l", _UNSTATED), params.get("w", _UNSTATED)
    area, perimeter = params.get("area", _UNSTATED), params.get("perim", _UNSTATED)
    values: tuple[float, ...]
    if model.kind is Kind.CAPACITOR:
        values = (*sorted((width, length)), count)
    elif model.kind is Kind.DIODE:
        area, perimeter = area / known.DIODE_AREA_SCALE, perimeter / known.DIODE_PERIMETER_SCALE
        values = (area * count, perimeter * count)
    elif model.kind is Kind.BIPOLAR:
        values = (area if model.same_as in known.BIPOLAR_EMITTERS else _UNSTATED, count)
    elif model.name in known.METAL_RESISTORS.values():
        values = (_UNSTATED, _UNSTATED)  # they part nets, and are drawn at any size
    else:
        values = (length, (model.width / NM_PER_UM if model.width else width) * count)
    return Size(model.same_as, values, steps=(math.inf,) * len(values))


def unstated(parts: Iterable[Part]) -> Iterator[str]:
    """Each size that the schematic leaves out. A net tie of metal needs none."""
    for leaf, instance in (each for part in parts for each in part.leaves()):
        model = leaf.model
        fixed = model.kind is Kind.BIPOLAR and model.same_as not in known.BIPOLAR_EMITTERS
        if not fixed and model.name not in known.METAL_RESISTORS.values():
            names = " or ".join(n for n, value in size_of(leaf).figures() if value == _UNSTATED)
            if names:
                yield f"The schematic gives {instance.name} no {names}, so that was not compared."


def metal_differences(pairs: Mapping[Part, Part]) -> Iterator[str]:
    """Netgen lets a metal resistor have any size, though the ohms of a long one matter."""
    for drawn, wanted in pairs.items():
        has, wants = _metal_ohms(drawn), _metal_ohms(wanted)
        if abs(has - wants) > _NEGLIGIBLE_OHMS and not near(has, wants, known.SIZE_TOLERANCE):
            yield (
                f"Metal resistor {next(wanted.leaves())[1].name} has {has:.4g} Ohm in the layout,"
                f" but {wants:.4g} Ohm in the schematic."
            )


def _metal_ohms(part: Part) -> float:
    """NaN for another kind of device, or for one without a size."""
    if part.instance is None:
        each = [_metal_ohms(member) for member in part.parts]
        return sum(each) if part.in_series else 1 / sum(1 / ohms for ohms in each)
    size = part.instance.params
    squares = size.get("l", math.nan) / size.get("w", math.nan) / size.get("m", 1)
    return squares * _OHMS_PER_SQUARE.get(part.model.name, math.nan)


def _summed(sizes: Iterable[Size], *, in_series: bool) -> Size:
    groups = defaultdict(list)
    parts = []
    for size in sizes:
        if size.parts:
            parts.append(size)
        else:
            fixed = (None if _adds(size, n, in_series) else round(v, 3) for n, v in size.figures())
            groups[size.model, *fixed].append(size)
    for group in groups.values():
        first = group[0]
        values, steps = list(first.values), list(first.steps)
        for index, (name, _) in enumerate(first.figures()):
            if len(group) > 1 and _adds(first, name, in_series):
                column = [size.values[index] for size in group]
                values[index] = math.fsum(column) if all(column) else _UNSTATED
                steps[index] = min(*column, *(size.steps[index] for size in group))
        parts.append(Size(first.model, tuple(values), steps=tuple(steps)))
    if len(parts) == 1:
        return parts[0]
    return Size(parts=tuple(sorted(parts, key=_order)), in_series=in_series)


def _order(size: Size) -> list[tuple[str, list[float]]]:
    return [(each.model, [round(value, 3) for value in each.values]) for each in size.flat()]


def _adds(size: Size, name: str, in_series: bool) -> bool:
    if in_series:
        return name == "L"
    return name in _ADDED_IN_PARALLEL or MODELS[size.model.lower()].kind is Kind.DIODE


def tolerance(model: str, name: str) -> float:
    if name == "count":
        return 0
    return known.LOOSER_TOLERANCES.get((model.split("_")[0], name), known.SIZE_TOLERANCE)


def near(first: float, second: float, share: float) -> bool:
    return abs(first - second) <= share * (first + second) / 2 + 1e-9


def _differing(drawn: Size, wanted: Size) -> list[tuple[str, float, float]]:
    """However long the row, a whole finger or segment too few or too many is a difference."""
    return [
        (name, has, wants)
        for (name, has), wants, step in zip(
            drawn.figures(), wanted.values, drawn.steps, strict=True
        )
        if wants != _UNSTATED
        and (not near(has, wants, tolerance(drawn.model, name)) or abs(has - wants) > step - 1e-6)
    ]


def agree(drawn: Size, wanted: Size) -> bool:
    return (
        (drawn.model, drawn.in_series) == (wanted.model, wanted.in_series)
        and len(drawn.parts) == len(wanted.parts)
        and not _differing(drawn, wanted)
        and all(map(agree, drawn.parts, wanted.parts))
    )


def difference(drawn: Size, wanted: Size) -> str:
    """The end of a sentence that starts with the device's name."""
    if drawn.parts and len(drawn.parts) == len(wanted.parts):
        odd = [pair for pair in zip(drawn.parts, wanted.parts, strict=True) if not agree(*pair)]
        if len(odd) == 1:
            return difference(*odd[0])
    if drawn.model != wanted.model or len(figures := _differing(drawn, wanted)) != 1:
        return f"is {described(drawn)} in the layout, but {described(wanted)} in the schematic"
    ((name, has, wants),) = figures
    return (
        f"has {_figure(name, has)} in the layout, but {_amount(name, wants)} in the schematic"
        f" ({100 * (has / wants - 1):+.1f} %)"
    )


def described(size: Size) -> str:
    if size.parts:
        joint = " in series with " if size.in_series else " in parallel with "
        return joint.join(f"[{described(p)}]" if p.parts else described(p) for p in size.parts)
    stated = [_figure(name, value) for name, value in size.figures() if value != _UNSTATED]
    return f"{size.model} ({', '.join(stated)})" if stated else size.model


def _figure(name: str, value: float) -> str:
    return f"{name} = {_amount(name, value)}"


def _amount(name: str, value: float) -> str:
    return f"{value:.6g}{_UNITS.get(name, ' um')}"
