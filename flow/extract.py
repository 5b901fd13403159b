"""The `extract` command: from a layout file to a flat netlist with its parasitics."""

import logging
from pathlib import Path

from cells.netlist import Netlist
from flow.errors import InputError
from flow.geometry.layout_file import load_layout
from flow.geometry.tracing import trace
from flow.parasitics import NetCapacitances, net_capacitances
from flow.parasitics.extraction import DEFAULT_THRESHOLD, check_options, extract_traced
from flow.verify.drc.grid import unchecked_layers
from flow.verify.lvs import run_lvs

__all__ = ["NetCapacitances", "extract", "net_capacitances"]


def extract(
    layout_path: Path,
    top: str | None = None,
    mode: str = "c",
    threshold: float = DEFAULT_THRESHOLD,
    schematic: Netlist | None = None,
) -> Netlist:
    """Devices, capacitances and well diodes; in mode "rc", wire and via resistances too.

    Two nets that couple by less than `threshold` farads each get that much to the substrate
    instead. With a schematic, which the layout must match, everything takes its names.
    """
    check_options(mode, threshold)
    loaded = load_layout(layout_path, top)
    connectivity = trace(loaded)
    if unknown := unchecked_layers(loaded):
        logging.getLogger(__name__).warning(
            "Shapes on these layers were left out of the netlist: %s", ", ".join(unknown)
        )
    names = None
    if schematic is not None:
        names = run_lvs(connectivity, schematic)
        if not names.match:
            raise InputError(f"{layout_path} does not match its schematic: {names.mismatches[0]}")
    return extract_traced(connectivity, mode, threshold, names, schematic)
