"""What lets a reader point at a device in the schematic or in the layout, and see it in both."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from cells.netlist import origin
from flow.physical.geometry.connectivity import Connectivity, Correspondence
from flow.report.blocks import percent, quantity
from flow.report.schematic.drawing import Schematic
from flow.report.schematic.elements import Element
from flow.results import Results


class CrossProbe(NamedTuple):
    """Where the layout is not its schematic, no device can be found in it."""

    schematic: Schematic
    connectivity: Connectivity | None = None
    names: Correspondence | None = None

    @property
    def devices(self) -> list[Element]:
        elements = (each.element for sheet in self.schematic.sheets for each in sheet.placed)
        return [each for each in elements if each.pieces]

    def outlines(self) -> Mapping[str, str]:
        """The gates, plates or strips of each device, as an SVG path in nanometres."""
        owners = {piece.name: each.name for each in self.devices for piece in each.pieces}
        owners = {origin(piece): name for piece, name in owners.items()} | owners
        counterparts = self.names.device_names if self.names else {}
        paths: dict[str, str] = defaultdict(str)
        for traced in self.connectivity.devices if self.connectivity else ():
            own = found.name if (found := counterparts.get(traced.name)) else ""
            # A cell is drawn once, and each of its devices stands for that of every copy.
            if name := owners.get(own.partition(".")[2] if self.schematic.cells else own):
                box = traced.body.bbox()
                paths[name] += f"M{box.left},{box.bottom}H{box.right}V{box.top}H{box.left}z"
        return paths

    def descriptions(self, results: Results) -> Mapping[str, str]:
        """A line on each device."""
        rows = (
            {row.name: row for row in results.explanations.devices} if results.explanations else {}
        )
        lines = {}
        for each in self.devices:
            parts = [each.pieces[0].model, *each.caption[1:]]
            if row := rows.get(each.name):
                parts = [row.model, row.size]
                parts += [quantity(row.current, "A", 3), row.region] if row.region else []
                parts += [f"{percent(row.noise_share)} of the noise"] if row.noise_share else []
            lines[each.name] = f"{each.name}: {'; '.join(parts)}"
        return lines
