"""One run of a datasheet's template, at the corner that it names, and the columns that it gives."""

import re
import runpy
import traceback
from collections.abc import Mapping, Sequence
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cells.netlist import Netlist
from flow.errors import InputError, SimulationError
from flow.simulation.cace_templates import FilledTemplate
from flow.simulation.library import Draws
from flow.simulation.user_decks import BINNED, deck_lines, fall_backs_in, run_deck
from flow.spec.bench import Corner
from flow.spec.cace.datasheet import Parameter
from flow.spice.decks.reader import UserDeck, read_deck
from pdk_sky130.corners import section_corner

Columns = Mapping[str, Sequence[float]]

_MATCHED = (
    "draws one process for each die, and no mismatch. The stock `mc` draws anew for each device, "
    "and so spreads more where matching counts. Use the corner `tt_mm` for mismatch"
)
_ERROR = re.compile(r"^(?:Error|Warning from checkvalid): *(.*)", re.MULTILINE)


@dataclass(frozen=True)
class TemplateRun:
    corner: Corner
    columns: Columns
    reason: str = ""  # why it has none
    supply: float = 0.0  # the highest on a power pin, if that can be told
    notes: tuple[str, ...] = ()  # where the models are not used as the stock library uses them
    fall_backs: tuple[str, ...] = ()


@dataclass(frozen=True)
class TemplateRunner:
    """Runs a filled template on the schematic's file, or on `extracted` in its place."""

    cell: str
    schematic: Path
    extracted: Netlist | None = None
    supply_pins: tuple[str, ...] = ()

    def read(self, parameter: Parameter, filled: FilledTemplate) -> UserDeck:
        assert parameter.template
        return read_deck(
            parameter.template,
            self.cell,
            netlist=self.schematic,
            ports=self.extracted.ports if self.extracted else (),
            supply_pins=self.supply_pins,
            text=filled.text,
            lines=filled.lines,
        )

    def __call__(self, job: tuple[Parameter, int, FilledTemplate]) -> TemplateRun:
        parameter, index, filled = job
        deck = self.read(parameter, filled)
        corner, draws = asked_corner(deck, index)
        said = ""
        with TemporaryDirectory(prefix="microvolt-") as name:
            try:
                said = run_deck(deck_lines(deck, self.extracted, corner, draws), Path(name))
                columns, reason = _columns(Path(name, filled.output), parameter, said), ""
            except SimulationError as error:
                columns, reason = {}, str(error)
        supply = max(deck.supply_levels, default=0.0)
        notes = (BINNED,) * deck.binned + (_MATCHED,) * (draws == "process")
        return TemplateRun(corner, columns, reason, supply, notes, fall_backs_in(said))


def asked_corner(deck: UserDeck, index: int) -> tuple[Corner, Draws]:
    """As the stock library reads a section: `mc` draws the process, and `tt_mm` the mismatch."""
    section = deck.section.text if deck.section else "tt"
    if not (named := section_corner("tt" if section == "mc" else section)):
        assert deck.section
        raise deck.section.error(f"the corner {section} is not supported")
    process, resistors, capacitors, mismatch = named
    mismatch = deck.switches.get("mc_mm_switch", mismatch)
    spread = deck.switches.get("mc_pr_switch", section == "mc")
    skews: dict[str, Any] = {"resistors": resistors, "capacitors": capacitors}
    corner = Corner(
        process=process,
        temperature=Corner.temperature if deck.temperature is None else deck.temperature,
        seed=(index if deck.seed is None else deck.seed) if mismatch or spread else None,
        **skews,
    )
    return corner, "both" if mismatch == spread else "mismatch" if mismatch else "process"


def _columns(path: Path, parameter: Parameter, said: str) -> Columns:
    text = path.read_text(errors="replace") if path.is_file() else ""
    rows = [line.split() for line in text.splitlines() if line.strip()]
    error = _ERROR.search(said)
    why = f" ({error[1].strip()})" if error else ""
    if not rows:
        raise SimulationError(f"the template wrote no value{why}")
    # A value that is missing from a row would put the next in its column.
    wanted = len(parameter.columns)
    if short := next((row for row in rows if len(row) < wanted), None):
        raise SimulationError(f"the template wrote {len(short)} values for {wanted} variables{why}")
    try:
        return {
            name: [float(row[index]) for row in rows]
            for index, name in enumerate(parameter.columns)
            if name
        }
    except ValueError as fault:
        raise SimulationError(f"the template wrote what is no real number: {fault}") from None


def run_script(job: tuple[Parameter, Columns, Mapping[str, object]]) -> Columns:
    """The datasheet's own `postprocess`, in a worker and in a folder that is then removed."""
    parameter, columns, conditions = job
    assert parameter.script
    with TemporaryDirectory(prefix="microvolt-") as folder, chdir(folder):
        try:
            postprocess = runpy.run_path(str(parameter.script))["postprocess"]
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{_blame(parameter.script, error)}: it gives no postprocess"
            ) from None
        try:
            given = postprocess({name: list(each) for name, each in columns.items()}, conditions)
            found = {name: [float(v) for v in given[name]] for name in parameter.script_results}
        except (Exception, SystemExit) as error:
            raise SimulationError(_blame(parameter.script, error)) from None
    return found


def _blame(script: Path, error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == str(script)]
    line = getattr(error, "lineno", None) or (lines[-1] if lines else 1)
    return f"{script}, line {line}: {type(error).__name__}: {error}"
