"""A netlist and a layout on disk, checked, extracted, simulated and judged."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from cells.netlist import Netlist
from flow.errors import InputError
from flow.evaluation.evaluation import Evaluation
from flow.evaluation.evidence import evidence_of, file_digests, kept_runs
from flow.evaluation.runner import Runner
from flow.evaluation.summary import summarise, with_verdict
from flow.evaluation.user_cell import UserCell, existing_file, read_schematic, user_cell
from flow.files import write_atomic
from flow.physical.evidence import extracted_netlist, layout_results, read_figures
from flow.physical.verification import Verification, verify
from flow.report.outputs import write_simulated, write_verdict
from flow.report.schematic.svg import page_svg
from flow.report.views import schematic_of, write_views
from flow.results import Evidence, Results, package_versions
from flow.simulation.pool import Pool
from flow.spec import Spec
from flow.spec.bench import Bench
from flow.spec.limits import FOLLOWER
from flow.spec.metrics import MAIN
from flow.spec.user_circuit import UserCircuit
from flow.spice.netlist import netlist_files

_OF_THE_DRAWING = (
    "rails",
    "other_rails",
    "changes",
    "matching",
    "variables",
    "rounds",
    "time_limit",
)


@dataclass(kw_only=True)
class FilesToJudge(ABC):
    """Files to judge, and what the results that a folder already holds still say of them."""

    spec: Spec
    schematic: Netlist
    benches: Mapping[str, Bench]
    files: list[Path]
    earlier: Results | None = None
    # Of the layouts that this build judged on dies: the number of this one, and their count.
    tried: tuple[int, int] = (1, 1)

    @property
    @abstractmethod
    def simulated(self) -> Netlist | None:
        """A layout that is not its schematic has nothing to simulate."""

    @abstractmethod
    def conclude(self, evaluation: Evaluation, pool: Pool, staging: Path) -> Results:
        """Make the runs that the verdict still needs, and write it."""

    @property
    def edited(self) -> list[str]:
        """The names of the files that the earlier results do not speak for."""
        before = self.earlier.evidence.files if self.earlier and self.earlier.evidence else {}
        return [name for name, now in file_digests(self.files).items() if now != before.get(name)]

    def evaluation(self, runner: Runner, *, again: bool) -> Evaluation:
        """With the earlier runs that still count; `again` leaves out those that the spec asks."""
        earlier, now = self.earlier, self._evidence
        runs = kept_runs(earlier, now, again=again) if earlier and now and self.simulated else []
        netlist = self.simulated or self.schematic
        evaluation = Evaluation(self.spec, netlist, self.benches, runner, runs)
        evaluation.layout = now.layout if now else 1
        return evaluation

    @property
    def _stored_spec(self) -> Spec:
        return self.spec

    @cached_property
    def _evidence(self) -> Evidence | None:
        before = self.earlier.evidence if self.earlier else None
        if not self.simulated:  # whatever is put in its place will be a further layout
            files = file_digests(self.files)
            return before and before.model_copy(update={"netlist": "", "files": files})
        now = evidence_of(self._stored_spec, self.simulated, self.benches, self.files, before)
        now.layout = max(now.layout, self.tried[0])
        now.layouts = max(now.layouts, now.layout, self.tried[1])
        return now

    def _keep_signoff(self, results: Results) -> None:
        """Or leaving --signoff out would clear a failure."""
        if not results.signoff and self.earlier and not self.edited:
            results.signoff = self.earlier.signoff


@dataclass(kw_only=True)
class UserDesign(FilesToJudge):
    """The user's own circuit. With no layout, the schematic is simulated in its place."""

    cell: UserCell
    found: Verification | None
    folder: Path  # where the results go
    drawing: Mapping[str, Any] | None = None  # the record of a layout that `build` drew

    @classmethod
    def open(
        cls, spec: Spec, folder: Path, *, signoff: bool = False, earlier: Results | None = None
    ) -> "UserDesign":
        """Bad input is refused before any slow work."""
        circuit = spec.circuit
        assert circuit
        if signoff and not circuit.layout:
            circuit.fail("layout", "--signoff checks a layout, and the spec names none.")
        keys = ("netlist", "layout") if circuit.layout else ("netlist",)
        files = [existing_file(spec, key) for key in keys]
        cell, found = user_cell(spec, read_schematic(spec)), None
        if circuit.layout:
            netlist, layout = files
            try:
                found = verify(
                    layout, netlist, spec.name, signoff, subckt=spec.name, strict=circuit.drawn
                )
            except InputError as error:
                circuit.fail("layout", str(error))
        design = cls(
            spec=cell.spec,
            schematic=cell.schematic,
            benches=cell.benches,
            files=files,
            earlier=earlier,
            cell=cell,
            found=found,
            folder=folder,
        )
        if earlier and circuit.drawn:  # an edited layout has an outline of its own
            stale = {"layout": None} if files[-1].name in design.edited else {}
            design.drawing = dict(earlier) | stale
        return design

    @cached_property
    def simulated(self) -> Netlist | None:
        return extracted_netlist(self.found) if self.found else self.schematic

    @property
    def _stored_spec(self) -> Spec:
        """Its paths lead from the results' folder, so that the two can be moved together."""
        assert self.spec.circuit
        circuit = self.spec.circuit.seen_from(self.folder)
        if circuit.drawn:  # its files may not be in the folder yet
            netlist, layout = (path.name for path in self.files)
            circuit = replace(circuit, netlist=netlist, layout=layout)
        return replace(self.spec, circuit=circuit)

    def conclude(self, evaluation: Evaluation, pool: Pool, staging: Path) -> Results:
        cell, found, results = self.cell, self.found, self._unsimulated()
        if self.simulated:
            evaluation.run_all()
            mirrored = cell.matching.mirrored_nets if found else ()
            results, typical = summarise(results, evaluation, cell.schematic, pool, mirrored)
            if results.explanations and typical.follower_margin is not None:
                results.explanations.loop_margins[FOLLOWER] = typical.follower_margin
            write_simulated(results, self.simulated, typical, staging)
        else:
            assert results.layout
            drawn = {MAIN: self._schematic_figures(evaluation.runner)}
            results = with_verdict(results, evaluation, results.layout.area, schematic=drawn)
        results.spec = self._stored_spec
        schematic = schematic_of(results, cell.schematic)
        write_atomic(staging / f"{results.name}.svg", page_svg(schematic.sheets))
        if found and found.loaded.path and self.drawing:
            write_views(results, found.loaded.path, staging)
        write_verdict(results, found, schematic, staging)
        return results

    def _schematic_figures(self, runner: Runner) -> dict[str, float]:
        """To show where the layout has none. They are not judged."""
        schematic = Evaluation(self.spec, self.schematic, self.benches, runner)
        schematic.run(())
        return schematic.run_at(self.spec.nominal).metrics

    def _unsimulated(self) -> Results:
        known: dict[str, Any] = {
            "evidence": self._evidence,
            "matching": self.cell.matching.record(),
        }
        if not self.found:
            versions, checks = package_versions(), self.cell.checks
            return Results(
                name=self.spec.name, spec=self.spec, checks=checks, versions=versions, **known
            )
        if self.drawing:
            known |= {k: v for k, v in self.drawing.items() if k in _OF_THE_DRAWING}
        figures = (self.drawing or {}).get("layout") or read_figures(self.found)
        results = layout_results(self.found, figures, self.spec, **known)
        # As in `check`, a warning from LVS fails only a layout of our own making.
        spared = [] if self.drawing else self.found.wiring_checks
        results.checks = [*(c for c in results.checks if c not in spared), *self.cell.checks]
        self._keep_signoff(results)
        return results


def input_files(circuit: UserCircuit) -> list[Path | str | None]:
    """With all that they include. One that is not there is refused later, by the spec's line."""
    given = (each for each in (circuit.netlist, *circuit.testbenches) if Path(each).is_file())
    return [*(file for each in given for file in netlist_files(each)), circuit.layout, circuit.file]
