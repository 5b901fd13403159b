"""The `extract` command: from a layout file to a flat netlist with its parasitics."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from cells.netlist import Netlist
from flow.errors import InputError
from flow.physical.drc.grid import unchecked_layers
from flow.physical.geometry.connectivity import Connectivity
from flow.physical.geometry.layout_file import LoadedLayout, load_layout
from flow.physical.geometry.tracing import trace
from flow.physical.lvs import run_lvs
from flow.physical.lvs.explanation import listed, soft_joints
from flow.physical.parasitics.extraction import DEFAULT_THRESHOLD, check_options, extract_traced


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
    for warning in _warnings(loaded, connectivity):
        logging.getLogger(__name__).warning("%s", warning)
    names = None
    if schematic is not None:
        names = run_lvs(connectivity, schematic)
        if not names.match:
            raise InputError(f"{layout_path} does not match its schematic: {names.mismatches[0]}")
    return extract_traced(connectivity, mode, threshold, names, schematic)


def _warnings(loaded: LoadedLayout, layout: Connectivity) -> Iterator[str]:
    """Where the netlist is not what the designer would expect of the layout."""
    if unknown := unchecked_layers(loaded):
        yield f"Shapes on these layers were left out of the netlist: {', '.join(unknown)}"
    for joint in soft_joints(layout, {}):
        yield f"{joint} The netlist has no resistance between them."
    if loose := listed(label.text for label in layout.loose_labels):
        yield f"These labels lie on no conductor of their layer, and name nothing: {loose}"
    nets_of: dict[str, set[str]] = defaultdict(set)
    for name, net in layout.nets.items():
        for label in net.labels:
            nets_of[label.text].add(name)
    for text, nets in sorted(nets_of.items()):
        if len(nets) > 1:
            yield f"Label {text} is on nets that no wire joins: {listed(sorted(nets))}"
