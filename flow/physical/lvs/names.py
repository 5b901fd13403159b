"""Hands the schematic's names to the fingers, plates, segments and inner nets of a matched part."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate

from flow.physical.geometry.connectivity import Counterpart
from flow.physical.lvs.parts import Part
from flow.physical.lvs.sizes import Size, near, size_of
from pdk_sky130.recognition import SIZE_TOLERANCE


class Names:
    def __init__(self, nets: dict[str, str]) -> None:
        self.nets = nets
        self.devices: dict[str, Counterpart] = {}
        self._inner_names: set[str] = set()

    def add(self, drawn: Part, wanted: Part) -> None:
        same_way = tuple(self.nets[net] for net in drawn.nets) == wanted.nets
        self._assign(drawn if same_way else drawn.turned(), wanted)

    def _assign(self, drawn: Part, wanted: Part) -> None:
        if wanted.instance or (drawn.instance and wanted.in_series):
            counterpart, named = next(wanted.leaves())
            for leaf, instance in drawn.leaves():
                # With both ends on one net, neither way round is the other.
                swapped = leaf.flipped != counterpart.flipped and leaf.nets != leaf.turned_nets()
                self.devices[instance.name] = Counterpart(named.name, swapped)
        elif drawn.in_series and wanted.in_series:
            self._along(drawn.parts, wanted.parts)
        elif drawn.in_series or wanted.in_series:
            for part in drawn.parts:
                self._assign(part, wanted.parts[0] if drawn.in_series else wanted)
        else:
            self._across(drawn.parts or (drawn,), wanted.parts)

    def _along(self, drawn: Sequence[Part], wanted: Sequence[Part]) -> None:
        """Each segment belongs to the resistor in which its middle lies."""
        drawn_ends, wanted_ends = _shares(drawn), _shares(wanted)
        owners = [
            min(bisect_left(wanted_ends, (start + end) / 2), len(wanted) - 1)
            for start, end in zip([0, *drawn_ends], drawn_ends, strict=False)
        ]
        for index, (part, owner) in enumerate(zip(drawn, owners, strict=True)):
            self._assign(part, wanted[owner])
            is_last = index + 1 < len(drawn) and owners[index + 1] != owner
            if is_last and near(drawn_ends[index], wanted_ends[owner], SIZE_TOLERANCE):
                self._name_net(part.nets[1], wanted[owner].nets[1])

    def _name_net(self, drawn: str, wanted: str) -> None:
        """Chains drawn side by side for one chain cannot all have its inner nets' names."""
        if wanted not in self._inner_names:
            self._inner_names.add(wanted)
            self.nets[drawn] = wanted

    def _across(self, drawn: Sequence[Part], wanted: Sequence[Part]) -> None:
        """Each finger goes to a device of its kind that still has room, at best of its width."""
        sizes = [size_of(part) for part in wanted]
        room = [_breadth(size) for size in sizes]
        units = [_breadth(size) / _pieces(part) for size, part in zip(sizes, wanted, strict=True)]
        waiting = list(range(len(wanted)))
        fingers = sorted(((size_of(part), part) for part in drawn), key=lambda f: -_breadth(f[0]))
        for size, part in fingers:
            breadth = _breadth(size)
            best, best_fit = 0, (False,) * 3
            for index in waiting:
                fit = (
                    _alike(size, sizes[index]),
                    room[index] > breadth / 2,
                    near(breadth, units[index], SIZE_TOLERANCE),
                )
                if fit > best_fit:
                    best, best_fit = index, fit
                if all(fit):
                    break
            if not best_fit[0]:
                best = next((i for i, other in enumerate(sizes) if _alike(size, other)), best)
            room[best] -= breadth
            if room[best] <= 1e-9 and best in waiting:
                waiting.remove(best)
            self._assign(part, wanted[best])


def _breadth(size: Size) -> float:
    """What adds up in parallel: a width, a count or a perimeter."""
    return size.flat()[0].values[-1] or 1


def _pieces(part: Part) -> float:
    params = next(part.leaves())[1].params
    return params.get("m", 1) * params.get("nf", 1)


def _alike(first: Size, second: Size) -> bool:
    fixed = zip(first.values[:-1], second.values[:-1], strict=False)
    return first.model == second.model and (
        "diode" in first.model or all(near(a, b, SIZE_TOLERANCE) for a, b in fixed)
    )


def _shares(parts: Sequence[Part]) -> list[float]:
    """Where each part of a chain ends, as a share of the chain's length."""
    ends = list(accumulate(size_of(part).flat()[0].values[0] or 1 for part in parts))
    return [end / ends[-1] for end in ends]
