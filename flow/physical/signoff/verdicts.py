"""Runs the sign-off tools, and gathers their verdicts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from flow.physical.geometry.layout_file import load_layout
from flow.physical.signoff import klayout_deck, magic, netgen, precheck
from flow.physical.signoff.installation import require_signoff_tools
from flow.physical.signoff.tools import ToolFailedError, ToolVerdict


@dataclass(frozen=True)
class SignoffResult:
    klayout_drc: ToolVerdict
    magic_drc: ToolVerdict
    netgen_lvs: ToolVerdict | None  # None where no netlist was given
    precheck: ToolVerdict | None  # None where none of its scripts is at hand

    @property
    def tools(self) -> tuple[ToolVerdict, ...]:
        return tuple(
            filter(None, (self.klayout_drc, self.magic_drc, self.netgen_lvs, self.precheck))
        )

    @property
    def passed(self) -> bool:
        return all(verdict.passed for verdict in self.tools)


def run_signoff(
    layout_path: Path,
    top: str | None = None,
    netlist_path: Path | None = None,
    *,
    libraries: Sequence[Path] = (),
    subckt: str | None = None,
) -> SignoffResult:
    """Run the tools. `subckt` names the schematic where it is not named as the cell."""
    require_signoff_tools()
    loaded = load_layout(layout_path, top)
    cell = loaded.top.name
    netlists = [*libraries, netlist_path] if netlist_path else []
    with (
        TemporaryDirectory(prefix="microvolt-") as folder,
        klayout_deck.started_deck(layout_path, cell, Path(folder)) as deck,
    ):
        rules = _verdict(magic.TOOL, partial(magic.run_magic_drc, loaded))
        lvs = None
        if netlists:
            lvs = _verdict(netgen.TOOL, partial(netgen.compare, loaded, netlists, subckt or cell))
        scripts = None
        if precheck.is_at_hand():
            scripts = _verdict(precheck.TOOL, partial(precheck.run_precheck, layout_path, cell))
        return SignoffResult(
            _verdict(klayout_deck.TOOL, lambda _folder: deck()), rules, lvs, scripts
        )


def magic_extraction(layout_path: Path, top: str | None = None) -> str:
    """Magic's flat SPICE netlist of the cell with every capacitance, to compare ours with."""
    require_signoff_tools()
    with TemporaryDirectory(prefix="microvolt-") as folder:
        return magic.extract_capacitances(load_layout(layout_path, top), Path(folder)).read_text()


def _verdict(tool: str, run: Callable[[Path], ToolVerdict]) -> ToolVerdict:
    """A tool that gives no verdict has failed the layout."""
    with TemporaryDirectory(prefix="microvolt-") as folder:
        try:
            return run(Path(folder))
        except ToolFailedError as error:
            return ToolVerdict(tool, "", {f"No verdict: {error}.": 1}, error.log)
