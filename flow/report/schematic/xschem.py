"""A schematic for xschem, on the PDK's `sky130_fd_pr` symbols.

All sheets stand on one page and are joined by their labels, so xschem's netlist is flat and has
the cell's own names. A subcircuit's symbol is only drawn, unless the layout has that cell too.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import count

from cells.netlist import Instance
from flow.report.schematic.captions import family_of
from flow.report.schematic.drawing import DrawnSheet, PlacedSymbol, Schematic, WireSegment
from flow.report.schematic.page import TITLE_SIZE, frame, on_page
from flow.report.schematic.shapes import FONT_SIZE, STEP, Point, Text, snap_up, text_width
from flow.report.schematic.symbols import BOTTOM, BULK, NFET, PFET, TOP, Symbol

HEADER = "v {xschem version=3.4.5 file_version=1.2}"

_PIN_SYMBOLS = {"input": "ipin", "output": "opin", "inout": "iopin"}
_TEXT_SCALE = 0.2 / FONT_SIZE
_WIRE_LAYER, _FRAME_LAYER, _SYMBOL_LAYER, _PIN_LAYER, _SIZE_LAYER = 1, 3, 4, 5, 13
_FET_ORIGIN = (-20, 0)  # the PDK draws a transistor about its middle, and not about its channel


def escaped(text: str) -> str:
    return re.sub(r"[\\{}]", r"\\\g<0>", text)


class _Names:
    """xschem reads a name as an expression, so any but a port's is made a plain word."""

    def __init__(self, kept: Iterable[str] = ()):
        self._given = {name: name for name in kept}
        self._taken = {name.lower() for name in self._given}

    def __getitem__(self, name: str) -> str:
        if name not in self._given:
            word = re.sub(r"^(?=\d)|\W", "_", name, flags=re.ASCII)
            while word.lower() in self._taken:
                word += "_"
            self._given[name] = word
            self._taken.add(word.lower())
        return self._given[name]


def _device(instance: Instance, wired_bulk: bool) -> tuple[str, dict[str, object], str]:
    """The PDK's symbol, the attributes that it takes, and the text that shows its size."""
    model, params = instance.model, instance.params
    family, copies = family_of(instance), int(params.get("m", 1))
    sizes: dict[str, object] = {key.upper(): f"{params[key]:.9g}" for key in "wl" if key in params}
    times = "@mult x " if copies > 1 else ""
    if family.endswith("fet"):
        symbol = model if wired_bulk else model.replace("fet", "fet3", 1)
        return symbol, sizes | {"nf": int(params.get("nf", 1)), "mult": copies}, times + "@W / @L"
    if family == "cap":
        return model, sizes | {"MF": copies}, "@MF x @W / @L"
    if family == "res":
        shown = "@W / @L" if "W" in sizes else "L=@L"
        return model.removesuffix("__hv"), sizes | {"mult": copies}, times + shown
    if family == "pnp":
        return "pnp_05v5", {"m": copies}, "m=@m"
    perimeter = params.get("perim", params.get("pj", 0))
    return "diode", {"area": f"{params['area']:.9g}", "perim": f"{perimeter:.9g}"}, "@area"


class _Page:
    def __init__(self, ports: Iterable[str]):
        self.nets, self.devices, self.numbers = _Names(ports), _Names(), count(1)
        self.shift = (0, 0)

    def at(self, *points: tuple[float, float]) -> str:
        return " ".join(f"{x + self.shift[0]:g} {y + self.shift[1]:g}" for x, y in points)

    def text(self, text: Text, layer: int, owner: str = "", size: int = FONT_SIZE) -> str:
        """With an `owner`, it shows that instance's attributes and moves with it."""
        options = f"layer={layer} vcenter=true" + " hcenter=true" * (text.anchor == "middle")
        options += f" name={owner}" if owner else ""
        place = f"{self.at((text.x, text.y))} 0 {int(text.anchor == 'end')}"
        scale = f"{size * _TEXT_SCALE:.3g}"
        return f"T {{{escaped(text.text)}}} {place} {scale} {scale} {{{options}}}"

    def label(self, nets: str, point: Point, text: Text | None = None) -> Iterator[str]:
        name = self.devices[f"label {next(self.numbers)}"]
        attributes = f"name={name} lab={escaped(nets)} hide_texts=true attach={name}"
        yield f"C {{devices/lab_pin.sym}} {self.at(point)} 0 0 {{{attributes}}}"
        if text:
            yield self.text(text._replace(text="@lab"), _WIRE_LAYER, name)

    def sheet(self, sheet: DrawnSheet) -> Iterator[str]:
        box = frame(sheet)
        corners = self.at((box.left, box.top), (box.right, box.bottom))
        yield f"B {_FRAME_LAYER} {corners} {{fill=false dash=4}}"
        title = Text(_plain(sheet.title), box.left + STEP / 2, box.top + STEP)
        yield self.text(title, _FRAME_LAYER, size=TITLE_SIZE)
        # The ends of a vector of devices are buses, which a wire may not touch.
        stubs = {
            WireSegment(terminal.net, terminal.pin, terminal.point)
            for each in sheet.placed
            for pin, terminal in each.terminals.items()
            if len(each.element.pieces) > 1 and pin in (TOP, BOTTOM)
        }
        for wire in sheet.wires:
            ends = self.at(wire.start, wire.end)
            yield f"L {_SYMBOL_LAYER} {ends} {{}}" if wire in stubs else f"N {ends} {{}}"
        for each in sheet.labels:
            yield from self.label(self.nets[each.net], each.point, each.text)
        for placed in sheet.placed:
            yield from self.device(placed) if placed.element.pieces else self.picture(placed)

    def picture(self, placed: PlacedSymbol) -> Iterator[str]:
        if placed.element.symbol.named:
            name, cell = placed.element.caption
            place = self.at((placed.x, placed.y))
            yield f"C {{{cell}.sym}} {place} 0 0 {{name={self.devices[name]}}}"
            return
        for stroke in placed.strokes:
            yield f"P {_SYMBOL_LAYER} {len(stroke)} {self.at(*stroke)} {{}}"
        for text in placed.texts:
            yield self.text(text._replace(text=_plain(text.text)), _SYMBOL_LAYER)

    def device(self, placed: PlacedSymbol) -> Iterator[str]:
        element = placed.element
        first, symbol, stack = element.pieces[0], element.symbol, len(element.pieces)
        own, attributes, size = _device(first, BULK in element.nets)
        word = self.devices[element.name]
        copies = int(first.params.get("m", 1)) if own == "diode" else 1  # it has no multiplier
        name = f"{word}[0:{stack * copies - 1}]" if stack * copies > 1 else word
        if BULK in symbol.pins and BULK not in element.nets:
            bulk = self.nets[first.nets[-1]]
            if symbol in (NFET, PFET):
                attributes["body"] = escaped(bulk)
            else:
                yield from self.label(bulk, placed.point(symbol.pins[BULK]))
        if stack > 1:
            joints = ",".join(escaped(self.nets[net]) for net in element.joints)
            start, end = (placed.terminals[pin] for pin in symbol.pins if pin in (TOP, BOTTOM))
            yield from self.label(f"{escaped(self.nets[start.net])},{joints}", start.pin)
            yield from self.label(f"{joints},{escaped(self.nets[end.net])}", end.pin)
        attributes = {"name": name, **attributes, "model": first.model, "spiceprefix": "X"}
        listed = "\n".join(f"{key}={value}" for key, value in attributes.items())
        origin = self.at(placed.point(_FET_ORIGIN if symbol.polarity else (0, 0)))
        pose = f"{origin} {placed.turns} {int(placed.mirrored)}"
        yield f"C {{sky130_fd_pr/{own}.sym}} {pose} {{{listed}\nhide_texts=true attach={name}}}"
        lines = [word if stack > 1 else "@name", size, f"{stack} in series"][: 2 + (stack > 1)]
        for i, (text, line) in enumerate(zip(placed.texts, lines, strict=False)):
            yield self.text(text._replace(text=line), _SIZE_LAYER if i else _SYMBOL_LAYER, name)


def _plain(text: str) -> str:
    """xschem would expand an @ or a $, and run what follows `tcleval`."""
    return re.sub(r"[@$\[\]]|(?<=tcleval)\(", " ", text)


def xschem_schematic(schematic: Schematic, directions: Mapping[str, str]) -> str:
    """`directions` says of each port whether it is an input, an output or an inout."""
    page = _Page(schematic.ports)
    lines, x = [HEADER, "G {}", "K {}", "V {}", "S {}", "E {}"], 0
    for port in schematic.ports:
        room = snap_up(2 * text_width(port) + 2 * STEP)
        symbol, name = _PIN_SYMBOLS[directions[port]], page.devices[f"port {port}"]
        pose = f"{x} {-2 * STEP} 0 {int(symbol == 'ipin')}"
        lines.append(f"C {{devices/{symbol}.sym}} {pose} {{name={name} lab={escaped(port)}}}")
        x += room
    for sheet, page.shift in on_page(schematic.sheets[: 1 if schematic.cells else None]):
        lines += page.sheet(sheet)
    return "\n".join((*lines, ""))


def xschem_symbol(block: Symbol) -> str:
    """Of a cell that has a schematic beside it. Its pins are in the order of its ports."""
    page, top = _Page(()), block.body.top
    kind = 'K {type=subcircuit\nformat="@name @pinlist @symname"\ntemplate="name=x1"\n}'
    lines = [HEADER, "G {}", kind, "V {}", "S {}", "E {}"]
    lines += (f"P {_SYMBOL_LAYER} {len(each)} {page.at(*each)} {{}}" for each in block.strokes)
    for port, (x, y) in block.pins.items():
        corners = page.at((x - 2.5, y - 2.5), (x + 2.5, y + 2.5))
        lines.append(f"B {_PIN_LAYER} {corners} {{name={escaped(port)} dir=inout}}")
    titles = Text("@name", 0, top - 24, "middle"), Text("@symname", 0, top - 10, "middle")
    lines += (page.text(each, _SYMBOL_LAYER) for each in (*block.named, *titles))
    return "\n".join((*lines, ""))
