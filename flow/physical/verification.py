"""DRC, LVS and sign-off of a layout file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cells.netlist import Netlist
from flow.errors import InputError
from flow.physical.drc import DrcResult, run_drc
from flow.physical.drc.markers import write_markers
from flow.physical.geometry.connectivity import Connectivity
from flow.physical.geometry.devices import UnrecognisedDeviceError
from flow.physical.geometry.layout_file import LoadedLayout, load_layout
from flow.physical.geometry.tracing import trace
from flow.physical.lvs import LvsResult, run_lvs
from flow.physical.lvs.cautions import bridging_pins, foreign_markers, loose_terminals
from flow.physical.lvs.explanation import bridging_fill
from flow.physical.signoff import require_signoff_tools, run_signoff
from flow.results import Check, Drc, Lvs, Signoff, Violation, microns
from flow.spice import read_netlist

MARKERS_FILE = "drc.lyrdb"
LISTED_PER_RULE = 100  # the markers file holds them all
_NOT_COMPARED = (
    "What it should hold was not compared: complete the netlist, or take that part out of it."
)


@dataclass(frozen=True, kw_only=True)
class Verification:
    """Whatever did not run is None."""

    loaded: LoadedLayout
    violations: DrcResult
    lvs: Lvs | None = None
    signoff: list[Signoff] | None = None
    schematic: Netlist | None = None
    connectivity: Connectivity | None = None
    names: LvsResult | None = None

    @property
    def drc(self) -> Drc:
        return _drc_record(self.violations)

    @property
    def wiring_checks(self) -> list[Check]:
        """In a layout of our own making, a warning from the comparison itself is a failure."""
        warnings = self.names.warnings if self.names else ()
        return [Check(name="Wiring", passed=False, detail=each) for each in warnings[:1]]

    def write_markers(self, path: Path) -> None:
        write_markers(self.violations, self.loaded.top.name, path)


def verify(
    layout_path: Path,
    netlist_path: Path | None = None,
    top: str | None = None,
    signoff: bool = False,
    *,
    libraries: Sequence[Path] = (),
    subckt: str | None = None,
    strict: bool = True,
) -> Verification:
    """Check the files on disk. Bad input is refused before any slow work starts."""
    if netlist_path is None and (libraries or subckt):
        raise InputError("--library and --subckt describe a netlist: give one with --netlist")
    if signoff:
        require_signoff_tools()
    loaded = load_layout(layout_path, top)
    schematic = connectivity = names = lvs = tools = None
    if netlist_path is not None:
        warnings: list[str] = []
        gaps: list[str] = []
        schematic = read_netlist(
            netlist_path,
            subckt,
            libraries=libraries,
            prefer=loaded.top.name,
            warn=warnings.append,
            incomplete=gaps.append,
        )
        mismatches = [f"{gap} {_NOT_COMPARED}" for gap in gaps]
        try:
            connectivity = trace(loaded)
        except UnrecognisedDeviceError as error:
            lvs = Lvs(match=False, mismatches=[*mismatches, str(error)])
        else:
            names = run_lvs(connectivity, schematic)
            if not names.match:
                mismatches += (*names.mismatches, *bridging_fill(loaded))
            elif mismatches:
                names = LvsResult(mismatches=tuple(mismatches))
            warnings += (*names.warnings, *bridging_pins(loaded, connectivity, names.net_names))
            warnings += loose_terminals(connectivity, schematic, names.net_names)
            warnings += foreign_markers(loaded, connectivity)
            lvs = Lvs(match=names.match, mismatches=mismatches, warnings=warnings)
    if signoff:
        named = schematic.name if schematic else None
        ran = run_signoff(layout_path, top, netlist_path, libraries=libraries, subckt=named)
        tools = [
            Signoff(
                tool=t.tool,
                version=t.version,
                passed=t.passed,
                findings=dict(t.violations),
                skipped=[*t.skipped],
            )
            for t in ran.tools
        ]
    return Verification(
        loaded=loaded,
        violations=run_drc(loaded, strict=strict),
        lvs=lvs,
        signoff=tools,
        schematic=schematic,
        connectivity=connectivity,
        names=names,
    )


def _drc_record(result: DrcResult) -> Drc:
    groups: dict[str, list[Violation]] = {}
    for each in result.violations:
        if len(group := groups.setdefault(each.rule, [])) < LISTED_PER_RULE:
            group.append(
                Violation(
                    rule=each.rule,
                    message=each.message,
                    box=microns(each.box),
                    measured=each.measured,
                    required=each.required,
                    unit=each.unit,
                    layers=[layer.name for layer in each.layers],
                )
            )
    return Drc(
        violations=len(result.violations),
        by_rule=dict(result.by_rule),
        unchecked_layers=list(result.unchecked_layers),
        details=[violation for group in groups.values() for violation in group],
    )
