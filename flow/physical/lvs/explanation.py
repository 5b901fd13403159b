"""Says how a layout differs from its schematic, in a designer's words."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

from cells.netlist import Netlist, origin
from flow.physical.geometry.connectivity import Connectivity
from flow.physical.geometry.layout_file import LoadedLayout
from flow.physical.geometry.polygons import in_order, place
from flow.physical.lvs.alignment import Alignment, Pairing
from flow.physical.lvs.graph import Graph
from flow.physical.lvs.pins import Pins, key
from flow.physical.lvs.sizes import agree, described, difference
from pdk_sky130.rules_layers import ALSO_PRINTED

_LISTED = 3

Touch = tuple[Pairing, int]  # a pair of parts, and one of the schematic's terminals


def listed(items: Iterable[str]) -> str:
    names = list(dict.fromkeys(items))
    if len(names) > _LISTED + 1:
        names[_LISTED:] = [f"{len(names) - _LISTED} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def ideal_elements(schematic: Netlist) -> Iterator[str]:
    for what, elements in (("resistor", schematic.resistors), ("capacitor", schematic.capacitors)):
        if elements:
            amount = f"{len(elements)} ideal {what}s" if len(elements) > 1 else f"an ideal {what}"
            yield (
                f"The schematic has {amount} ({listed(f'{e.a} to {e.b}' for e in elements)}),"
                " which no layout can hold. Use SKY130 devices, and a netlist without parasitics."
            )


def soft_joints(layout: Connectivity, net_names: Mapping[str, str]) -> Iterator[str]:
    for net, pieces in layout.soft_joints.items():
        yield (
            f"Net {net_names.get(net, net)} is in {len(pieces)} pieces that only"
            f" {layout.bulk_of(net)} joins, at {listed(place(each.point) for each in pieces)}."
        )


def soft_opens(layout: Connectivity, net_names: Mapping[str, str]) -> Iterator[str]:
    """Netgen takes a well or the substrate for a wire. To a current it is an unknown resistor."""
    for net, pieces in layout.soft_joints.items():
        cut_off = [each for each in pieces if each.carries_current and not each.is_pin]
        if not any(each.is_pin for each in pieces):
            cut_off = cut_off if len(cut_off) > 1 else []
        if cut_off:
            yield (
                f"Net {net_names.get(net, net)} is open: current reaches the wiring at"
                f" {listed(place(each.point) for each in cut_off)} only through"
                f" {layout.bulk_of(net)}. Join it to the rest of the net with metal."
            )


def bridging_fill(loaded: LoadedLayout) -> Iterator[str]:
    """A likely cause of a short, since an editor may hide these layers."""
    for layer, others in ALSO_PRINTED.items():
        for other in others:
            if not (fill := loaded.drawn(other)).is_empty():
                for shape in in_order(fill.interacting(loaded.drawn(layer), 2))[:_LISTED]:
                    yield (
                        f"{other.name} ({other.number}/{other.datatype}) at {place(shape)} becomes"
                        f" {layer.name} on the chip, and joins shapes that are drawn apart."
                    )


class Explainer:
    def __init__(self, layout: Connectivity, graph: Graph, pins: Pins) -> None:
        self._layout = layout
        self._graph = graph
        self._pins = pins
        self.has_pin_faults = bool(pins.faults)
        self._bodies = {device.name: device.body for device in layout.devices}

    def sizes(self, pairs: Mapping[int, int]) -> Iterator[str]:
        graph = self._graph
        for drawn, wanted in pairs.items():
            if drawn in graph.parts and not agree(graph.sizes[drawn], graph.sizes[wanted]):
                how = difference(graph.sizes[drawn], graph.sizes[wanted])
                yield f"{self._title(wanted)} at {self._place(drawn)} {how}.{self._advice(wanted)}"

    def unlabelled_pins(self, pairs: Mapping[int, int]) -> Iterator[str]:
        graph = self._graph
        drawn_as = {graph.names[b]: a for a, b in pairs.items() if b in graph.names}
        loose = {key(label.text): label for label in self._layout.loose_labels}
        for pin in self._pins.unlabelled:
            if label := loose.get(key(pin)):
                where = f"its label at {place(label.point)} has no {label.layer.name} under it"
            elif pin in drawn_as and graph.edges[drawn_as[pin]]:
                where = f"its wiring is {self._net(drawn_as[pin])}"
            else:
                where = "no label has that name"
            yield f"Pin {pin} of the schematic is not in the layout: {where}."

    def misplaced_pins(self, pairs: Mapping[int, int]) -> Iterator[str]:
        names = self._graph.names
        wired = {names[pin]: names[pairs[net]] for net, pin in self._graph.pins.items()}
        for label, net in wired.items():
            if wired.get(net) == label and label < net:
                yield f"Pins {label} and {net} are swapped: each is wired as the other should be."
            elif wired.get(net) != label:
                yield f"The label {label} is on the wrong net: the schematic calls that one {net}."

    def wiring(self, alignment: Alignment) -> Iterator[str]:
        graph = self._graph
        touches: dict[tuple[int, int], list[Touch]] = {pair: [] for pair in graph.pins.items()}
        for pairing in alignment.pairings:
            for terminal, pair in enumerate(pairing.nets):
                touches.setdefault(pair, []).append((pairing, terminal))
        yield from self._nets(touches, alignment.main_nets())
        for node in sorted(graph.parts.keys() - alignment.paired, reverse=True):
            yield self._missing(node) if node in graph.schematic.parts else self._extra(node)
        shares = Counter(node for each in alignment.pairings for node in each[:2])
        yield from self.sizes(
            {a: b for a, b, _ in alignment.pairings if shares[a] + shares[b] == 2}
        )

    def _nets(
        self, touches: dict[tuple[int, int], list[Touch]], main: dict[int, int]
    ) -> Iterator[str]:
        """Each net has one main counterpart. Any further one is an open, a short or miswired."""
        names = self._graph.names
        main = main | {b: a for a, b in main.items()}
        opens, shorts = defaultdict(list), defaultdict(list)
        for a, b in touches:
            if main.get(a) == b:
                continue
            if a not in main:
                opens[b].append(a)
            elif b not in main:
                shorts[a].append(b)
            else:
                yield (
                    f"Wrong connection: {self._terminals(touches[a, b])} should be on net"
                    f" {names[b]}, not on {names[main[a]]}."
                )
        for net, pieces in opens.items():
            ends = [touches[piece, net] for piece in (main[net], *pieces)]
            rest = self._terminals(ends[0]) if ends[0] else "its pin"
            if names[net] not in self._pins.faulty_nets:
                cut_off = "; nor ".join(map(self._terminals, ends[1 : _LISTED + 1]))
                yield f"Net {names[net]} is open: no wire from {rest} reaches {cut_off}."
        for net, others in shorts.items():
            shorted = [names[each] for each in (main[net], *others)]
            if not self._pins.faulty_nets.issuperset(shorted):
                first = self._terminals(touches[net, others[0]])
                yield (
                    f"Nets {listed(shorted)} are shorted: {shorted[0]} also reaches {first}."
                    + self._through_bulk(names[net])
                )

    def _through_bulk(self, drawn: str) -> str:
        if not (pieces := self._layout.soft_joints.get(drawn)):
            return ""
        places = listed(place(each.point) for each in pieces)
        return f" The pieces at {places} are joined by {self._layout.bulk_of(drawn)}, not by wire."

    def _terminals(self, touches: list[Touch]) -> str:
        def terminal(pairing: Pairing, index: int) -> str:
            role = self._graph.parts[pairing.wanted].model.terminals[index]
            return f"{'an' if role == 'end' else 'the'} {role} of {self._name(pairing.wanted)}"

        where = self._place(touches[0][0].drawn)
        return f"{listed(terminal(*each) for each in touches)} near {where}"

    def _missing(self, node: int) -> str:
        return (
            f"{self._title(node)} is missing from the layout:"
            f" {described(self._graph.sizes[node])} with {self._connections(node)}."
        )

    def _extra(self, node: int) -> str:
        part = self._graph.parts[node]
        return (
            f"The {part.model.kind.value} at {self._place(node)} is not in the schematic:"
            f" {described(self._graph.sizes[node])} with {self._connections(node)}."
        )

    def _connections(self, node: int) -> str:
        part = self._graph.parts[node]
        pairs = zip(part.model.terminals, part.nets, strict=True)
        return ", ".join(f"{terminal} on {net}" for terminal, net in pairs)

    def _advice(self, wanted: int) -> str:
        for _, instance in self._graph.parts[wanted].leaves():
            for name in ("mult", "mf"):
                if instance.params.get(name, 1) not in (1, instance.params.get("m", 1)):
                    return f" Only m sets the number of devices; {name} scales their mismatch."
        return ""

    def _name(self, wanted: int) -> str:
        leaves = self._graph.parts[wanted].leaves()
        names = list(dict.fromkeys(instance.name for _, instance in leaves))
        if len(names) > 1:
            names = list(dict.fromkeys(map(origin, names)))
        return " + ".join(names[:_LISTED] + ["..."] * (len(names) > _LISTED))

    def _title(self, wanted: int) -> str:
        return f"{self._graph.parts[wanted].model.kind.value.capitalize()} {self._name(wanted)}"

    def _place(self, drawn: int) -> str:
        return place(self._bodies[next(self._graph.parts[drawn].leaves())[1].name])

    def _net(self, drawn: int) -> str:
        if labels := self._layout.nets[self._graph.names[drawn]].labels:
            return f"labelled {labels[0].text}"
        return f"unlabelled, near {self._place(self._graph.edges[drawn][0][0])}"
