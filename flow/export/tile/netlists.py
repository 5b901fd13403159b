"""The tile's schematic, and the one thing about its wiring that the schematic cannot say."""

from collections.abc import Mapping
from dataclasses import replace

from cells.netlist import Netlist
from flow.export.tile import frame
from flow.physical.geometry.connectivity import Connectivity
from flow.results import Check


def tile_schematic(name: str, cell: Netlist, pinout: Mapping[str, str]) -> Netlist:
    """Flat. The digital outputs are ground itself, and so no ports of it, as Magic has them."""
    ports = tuple(port.name for port in frame.PORTS if port.name not in frame.OUTPUTS)
    taken = {port.name.lower() for port in frame.PORTS}

    def net(own: str) -> str:
        return pinout.get(own, f"{cell.name}.{own}" if own.lower() in taken else own)

    return replace(cell.renamed(net), name=name, ports=ports)


def grounded_outputs(traced: Connectivity | None) -> Check:
    """What LVS cannot tell, as the schematic has no such ports."""
    labelled = (
        ({label.text for label in net.labels} for net in traced.nets.values()) if traced else ()
    )
    grounded = next((texts for texts in labelled if frame.GROUND in texts), set())
    loose = ", ".join(name for name in frame.OUTPUTS if name not in grounded)
    detail = f"not grounded: {loose}" if loose else f"all {len(frame.OUTPUTS)} are grounded"
    return Check(name="Digital outputs", passed=not loose, detail=detail)
