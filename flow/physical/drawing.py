"""From a sized circuit to files, and from those files back to a netlist with parasitics."""

from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Any

from cells.circuit import Circuit
from cells.hierarchy import hierarchy_of
from cells.layout import Arrangement, Layout, LayoutError, OutlineError, draw, net_weights
from cells.layout.hierarchy import draw_hierarchy
from cells.netlist import Netlist
from cells.sheet import NM_PER_M
from flow.errors import InputError
from flow.physical.geometry.layout_file import load_layout
from flow.physical.geometry.tracing import trace
from flow.physical.lvs import run_lvs
from flow.physical.parasitics import extract_traced
from flow.spec import Spec, Target
from flow.spice import read_netlist
from pdk_sky130.layers import NM_PER_UM


class BrokenLayoutError(InputError):
    """A layout that is not its schematic, and so cannot be simulated as that."""

    exit_status = 1


@dataclass(frozen=True)
class Drawn:
    layout: Layout
    gds: Path
    spice: Path
    max_width: int | None = None  # in nanometres
    max_height: int | None = None
    like: Arrangement | None = None  # that the placer was given

    @property
    def fits(self) -> bool:
        width, height = self.layout.width, self.layout.height
        return width <= (self.max_width or width) and height <= (self.max_height or height)

    @property
    def charged_area(self) -> float:
        """In um^2. A layout that sticks out of its outline is charged for all of that outline too,
        so that the sizer makes the next one smaller.
        """
        if self.fits:
            return self.layout.area
        width = max(self.layout.width, self.max_width or 0)
        return width * max(self.layout.height, self.max_height or 0) / NM_PER_UM**2


def draw_to(
    circuit: Circuit,
    folder: Path,
    like: Arrangement | None = None,
    spec: Spec | None = None,
    frequency: float | None = None,
) -> Drawn:
    """Within the spec's outline, or else as near as can be, for signals up to `frequency`."""
    sides = (spec.max_width, spec.max_height) if spec else (None, None)
    width, height = (round(side * NM_PER_M) if side else None for side in sides)
    given: dict[str, Any] = {"max_width": width, "max_height": height, "like": like}
    area = spec and spec.targets.get("area", Target()).max
    given["max_area"] = (area or inf) * NM_PER_UM**2
    try:
        if circuit.repeated:
            layout = draw_hierarchy(hierarchy_of(circuit), frequency=frequency, **given)
        else:
            layout = draw(circuit, weights=net_weights(circuit, frequency), **given)
    except OutlineError as error:
        layout = error.nearest
    except LayoutError as error:
        raise InputError(f"{circuit.name} cannot be drawn: {error}") from error
    folder.mkdir(parents=True, exist_ok=True)
    gds, spice = folder / f"{circuit.name}.gds", folder / f"{circuit.name}.spice"
    drawn = Drawn(layout, gds, spice, width, height, like)
    drawn.gds.write_bytes(layout.gds())
    drawn.spice.write_text(layout.spice())
    return drawn


def extract_from(drawn: Drawn, mode: str) -> Netlist:
    """Under the schematic's names, which LVS finds."""
    schematic = read_netlist(drawn.spice)
    connectivity = trace(load_layout(drawn.gds, schematic.name))
    names = run_lvs(connectivity, schematic)
    if not names.match:
        raise BrokenLayoutError(
            f"the layout of {schematic.name} does not match its schematic, which is a fault in "
            f"microvolt: {names.mismatches[0]}"
        )
    return extract_traced(connectivity, mode, names=names, schematic=schematic)
