"""Judges a drawn sheet by its coordinates alone, with none of the router's own records."""

from collections import defaultdict
from itertools import combinations

from flow.report.schematic.shapes import Rectangle


def _on(point, wire):
    box = Rectangle.between(wire.start, wire.end)
    return box.left <= point[0] <= box.right and box.top <= point[1] <= box.bottom


def overlaps(sheet):
    """Of symbols and texts with each other, and of wires with either."""
    things = [(each.element.name, each.body) for each in sheet.placed]
    for each in sheet.placed:
        if each.caption_side != (0, 0):  # an amplifier's name is inside it
            things += [(text.text, text.box) for text in each.texts]
    labels = [(each.net, each.box) for each in sheet.labels if each.kind != "hidden"]
    found = [(a, b) for (a, x), (b, y) in combinations(things + labels, 2) if x.overlaps(y)]
    bulks = {t.pin for each in sheet.placed for p, t in each.terminals.items() if p == "bulk"}
    for wire in sheet.wires:
        line = Rectangle.between(wire.start, wire.end).grown(0.5)
        near = labels if wire.start in bulks else things + labels  # that pin is inside its symbol
        found += [(f"wire {wire.net}", name) for name, box in near if line.overlaps(box)]
    return found


def traced_nets(sheets):
    """The sets of pins that wires and labels join, by xschem's rules: a wire joins whatever pin,
    label or end of a wire lies on it."""
    parent = {}

    def find(node):
        while parent.setdefault(node, node) != node:
            node = parent[node]
        return node

    def join(a, b):
        parent[find(a)] = find(b)

    pins = []
    for number, sheet in enumerate(sheets):
        points = {end for wire in sheet.wires for end in (wire.start, wire.end)}
        for label in sheet.labels:
            join((number, label.point), label.net)
            points.add(label.point)
        for placed in sheet.placed:
            for name, net in placed.element.nets.items():
                point = placed.point(placed.element.symbol.pins[name])
                pins.append((net, (number, point)))
                points.add(point)
        for wire in sheet.wires:
            for point in points:
                if _on(point, wire):
                    join((number, point), (number, wire.start))
    groups = defaultdict(set)
    for net, node in pins:
        groups[find(node)].add(net)
    for label in (each for sheet in sheets for each in sheet.labels):
        groups[find(label.net)].add(label.net)
    return list(groups.values())


def missing_or_false_dots(sheet):
    """A dot belongs wherever three or more ways meet, and nowhere else."""
    pins = {t.pin for each in sheet.placed for t in each.terminals.values()}
    ends = {end for wire in sheet.wires for end in (wire.start, wire.end)}

    def ways(point):
        own = (1 if point in wire[1:] else 2 for wire in sheet.wires if _on(point, wire))
        return sum(own) + (point in pins)

    return {point for point in ends | pins if ways(point) > 2} ^ set(sheet.junctions)


def assert_sound(schematic, netlist):
    for sheet in schematic.sheets:
        assert overlaps(sheet) == [], sheet.title
        assert missing_or_false_dots(sheet) == set(), sheet.title
    groups = traced_nets(schematic.sheets)
    assert [group for group in groups if len(group) > 1] == [], "shorts"
    names = [net for group in groups for net in group]
    assert [net for net in set(names) if names.count(net) > 1] == [], "opens"
    elements = [each.element for sheet in schematic.sheets for each in sheet.placed]
    pieces = [piece for each in elements for piece in each.pieces]
    assert sorted(each.name for each in pieces) == sorted(each.name for each in netlist.instances)
    for each in (each for each in elements if each.pieces):
        for pin, ours, last in zip(
            each.symbol.pins, each.pieces[0].nets, each.pieces[-1].nets, strict=True
        ):
            assert each.nets.get(pin, ours) in (ours, last)
