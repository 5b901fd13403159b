"""From a traced layout to a netlist with its parasitics, under the schematic's names."""

import math

from cells.netlist import Netlist
from flow.errors import InputError
from flow.physical.geometry.connectivity import Connectivity, Correspondence
from flow.physical.parasitics.naming import renamed
from flow.physical.parasitics.netlist import with_parasitics

MODES = ("c", "rc")
DEFAULT_THRESHOLD = 1e-17


def extract_traced(
    connectivity: Connectivity,
    mode: str = "c",
    threshold: float = DEFAULT_THRESHOLD,
    names: Correspondence | None = None,
    schematic: Netlist | None = None,
) -> Netlist:
    """The schematic gives the netlist its name and its ports."""
    check_options(mode, threshold)
    if all(region.is_empty() for region in connectivity.conductors.values()):
        raise InputError(f"Cell {connectivity.name} has no wire, well or device to extract")
    return with_parasitics(
        renamed(connectivity, names, schematic),
        resistance=mode == "rc",
        threshold=threshold,
        aliases=names is None and schematic is None,
    )


def check_options(mode: str, threshold: float) -> None:
    if mode not in MODES:
        raise InputError(f"The extraction mode must be c or rc, not {mode!r}")
    if not 0 <= threshold < math.inf:
        raise InputError(f"The threshold must be a capacitance of zero or more, not {threshold}")
