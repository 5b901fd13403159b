"""The `extract` command: from a layout file to a flat netlist with its parasitics."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from cells.netlist import Netlist
from flow.errors import InputError
from flow.physical.drc.grid import unchecked_layers
from flow.physical.geometry.connectivity import Connectivity, Correspondence
from flow.physical.geometry.layout_file import LoadedLayout, load_layout
from flow.physical.geometry.tracing import trace
from flow.physical.lvs import run_lvs
from flow.physical.lvs.explanation import listed, soft_joints
from flow.physical.lvs.pins import find_pins, without_wires
from flow.physical.parasitics.extraction import DEFAULT_THRESHOLD, check_options, extract_traced
from flow.spice import read_netlist

_log = logging.getLogger(__name__)


def extract(
    layout_path: Path,
    top: str | None = None,
    mode: str = "c",
    threshold: float = DEFAULT_THRESHOLD,
    schematic: Netlist | None = None,
    *,
    netlist: Path | None = None,
    subckt: str | None = None,
    libraries: Sequence[Path] = (),
    named: Callable[[str], None] = lambda _: None,
) -> Netlist:
    """Devices, capacitances and well diodes; in mode "rc", wire and via resistances too.

    Two nets that couple by less than `threshold` farads each get that much to the substrate
    instead. With a schematic, which the layout must match, everything takes its names.
    A `netlist` file gives the name and the order of the ports, and the inner names too where the
    layout matches it. Without either, the ports are sorted by name. `named` is told the
    subcircuit's name as soon as the files are read.
    """
    check_options(mode, threshold)
    if netlist is None and (libraries or subckt):
        raise InputError("--library and --subckt describe a netlist: give one with --netlist")
    loaded = load_layout(layout_path, top)
    wanted = None
    if netlist is not None:
        # Only its pins are needed, so a stub or a schematic with ideal parts will do.
        wanted = read_netlist(
            netlist, subckt, libraries=libraries, prefer=loaded.top.name, unknown=lambda _: None
        )
    named((wanted or schematic or loaded.top).name)
    connectivity = trace(loaded)
    for warning in _warnings(loaded, connectivity):
        _log.warning("%s", warning)
    if netlist and wanted:
        pins = _names_from(netlist, wanted, connectivity)
        extracted = extract_traced(connectivity, mode, threshold, pins, wanted)
        return replace(extracted, global_nets=wanted.global_nets)
    names = None
    if schematic is not None:
        names = run_lvs(connectivity, schematic)
        if not names.match:
            raise InputError(f"{layout_path} does not match its schematic: {names.mismatches[0]}")
    return extract_traced(connectivity, mode, threshold, names, schematic)


def _names_from(path: Path, schematic: Netlist, layout: Connectivity) -> Correspondence:
    if (compared := run_lvs(layout, schematic)).match:
        return compared
    pins = find_pins(layout, *without_wires(schematic))
    faults = [f"No label on a wire is named {pin}." for pin in pins.unlabelled] + pins.faults
    if faults:
        raise InputError(f"{path}: the pins of {schematic.name} are not the layout's. {faults[0]}")
    if schematic.instances:
        _log.warning(
            "The layout does not match %s, which gives only the ports. %s",
            path,
            compared.mismatches[0],
        )
    return Correspondence(pins.nets)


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
