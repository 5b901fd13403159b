"""Runs every group of design rules."""

from flow.geometry.layout_file import LoadedLayout
from flow.verify.drc.antenna import check_antennas
from flow.verify.drc.checker import Checker
from flow.verify.drc.contacts import check_contacts
from flow.verify.drc.devices import check_devices
from flow.verify.drc.diffusion import check_diffusion
from flow.verify.drc.grid import check_grid, unchecked_layers
from flow.verify.drc.margins import check_margins
from flow.verify.drc.masks import Masks
from flow.verify.drc.result import DrcResult
from flow.verify.drc.wells import check_wells
from flow.verify.drc.wiring import check_wiring

_GROUPS = (
    check_grid,
    check_wells,
    check_diffusion,
    check_devices,
    check_contacts,
    check_wiring,
    check_antennas,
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
