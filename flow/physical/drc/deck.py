"""Runs every group of design rules."""

from flow.physical.drc.antenna import check_antennas
from flow.physical.drc.checker import Checker
from flow.physical.drc.contacts import check_contacts
from flow.physical.drc.devices import check_devices
from flow.physical.drc.diffusion import check_diffusion
from flow.physical.drc.grid import check_grid, unchecked_layers
from flow.physical.drc.hierarchy import check_hierarchy
from flow.physical.drc.margins import check_margins
from flow.physical.drc.masks import Masks
from flow.physical.drc.precheck import check_precheck
from flow.physical.drc.result import DrcResult
from flow.physical.drc.wells import check_wells
from flow.physical.drc.wiring import check_wiring
from flow.physical.geometry.layout_file import LoadedLayout

_GROUPS = (
    check_grid,
    check_wells,
    check_diffusion,
    check_devices,
    check_contacts,
    check_wiring,
    check_antennas,
    check_hierarchy,
    check_precheck,
)


def run_drc(loaded: LoadedLayout, *, strict: bool = True) -> DrcResult:
    """`strict` adds the foundry's rules on mask margins, which the sign-off tools leave out."""
    check, masks = Checker(), Masks(loaded)
    for group in (*_GROUPS, check_margins) if strict else _GROUPS:
        group(check, masks)
    rules = sorted(check.found)
    return DrcResult(
        violations=tuple(found for rule in rules for _, found in sorted(check.found[rule].items())),
        unchecked_layers=unchecked_layers(loaded),
        rules=tuple(rules),
    )
