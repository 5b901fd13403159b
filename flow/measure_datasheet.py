"""`measure` on a CACE datasheet: its own conditions and limits, with microvolt's checks."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from cells.netlist import Netlist
from flow.errors import InputError
from flow.evaluation.evidence import file_digests
from flow.evaluation.judge import SIMULATIONS, check_of, figure_over
from flow.evaluation.parameter_cost import Samples, parameter_cost
from flow.evaluation.parameter_plots import plots_of
from flow.evaluation.parameters import figures_of, run_parameters, runs_of
from flow.evaluation.runner import counting
from flow.files import read_text, write_atomic
from flow.physical.evidence import extracted_netlist, read_figures
from flow.physical.parasitics import extract_traced
from flow.physical.signoff.magic_files import gds_of
from flow.physical.verification import MARKERS_FILE, Verification, verify
from flow.report.outputs import write_verdict
from flow.results import Check, DatasheetRecord, Metric, Results, Run, package_versions
from flow.results.file_names import REPORTS
from flow.results.output_folder import OutputFolder
from flow.simulation import xschem
from flow.simulation.cace_runs import TemplateRunner
from flow.simulation.cace_templates import Templates
from flow.simulation.library import models_in_use
from flow.simulation.pool import Pool
from flow.simulation.program import ngspice_program
from flow.spec import Target
from flow.spec.cace.datasheet import PDK, CaceDatasheet, Parameter
from flow.spice.netlist import netlist_files
from pdk_sky130.rules import ANTENNA_RULES

_TIMEOUT = 3600.0  # seconds for one run: a datasheet's transient may be long
_UNMATCHED = "LVS failed, so the layout was simulated as its own labels wire it."
_NO_PINS = "the layout does not match the schematic, and lacks some of its pins"


def measure_datasheet(
    sheet: CaceDatasheet,
    folder: Path | str,
    *,
    signoff: bool = False,
    jobs: int | None = None,
    progress: Callable[[str], None] | None = None,
    force: bool = False,
) -> Results:
    """Run every parameter on the schematic and on the layout, and write the results to `folder`."""
    announce = progress or (lambda _: None)
    if signoff and not sheet.layout:
        raise InputError(f"{sheet.path}: --signoff checks a layout, and the project has none.")
    versions = {"ngspice": str(ngspice_program()[1]), "models": models_in_use().origin}
    simulated = [each for each in sheet.parameters if each.tool == "ngspice"]
    writes = [*REPORTS, *((MARKERS_FILE, f"{sheet.name}.pex.spice") if sheet.layout else ())]
    writes += [f"{sheet.name}.spice"] if sheet.schematic.suffix == ".sch" else []
    included = () if sheet.schematic.suffix == ".sch" else netlist_files(sheet.schematic)
    inputs = (sheet.path, sheet.schematic, sheet.layout, *included)
    output = OutputFolder(Path(folder), writes, inputs, force)
    with output.staged() as staging, Pool(jobs, _TIMEOUT) as pool:
        announce("Checking the circuit")
        netlist = _schematic_netlist(sheet, staging)
        found = _verified(sheet, netlist, signoff, staging) if sheet.layout else None
        extracted = _extracted(found) if found else None
        templates = Templates(sheet, netlist, str(_pdk_root()))

        def run(parameters: Sequence[Parameter], view: Netlist | None) -> Samples:
            announce(f"Simulating the {'layout' if view else 'schematic'}")
            runner = TemplateRunner(sheet.name, netlist, view, sheet.supply_pins)
            return run_parameters(parameters, templates, runner, pool, counting(announce))

        before = run([each for each in simulated if each.figures or not found], None)
        after = run(simulated, extracted) if extracted else {}
        results = _judged(sheet, found, after if found else before, before)
        if found and sheet.layout:
            _keep_signoff(results, file_digests((sheet.layout, netlist)), Path(folder))
        results.versions = package_versions("klayout") | versions
        if extracted:
            announce("Finding what the layout cost")
            runner = TemplateRunner(sheet.name, netlist, extracted, sheet.supply_pins)
            given = simulated, templates, runner, (before, after), results.metrics
            results.explanations = parameter_cost(*given, pool)
            write_atomic(staging / f"{sheet.name}.pex.spice", extracted.spice())
        write_verdict(results, found, None, staging)
    return results


def _keep_signoff(results: Results, files: dict[str, str], folder: Path) -> None:
    """That of the same files, or leaving --signoff out would clear a failure."""
    assert results.datasheet
    results.datasheet.files = files
    with suppress(InputError):
        earlier = Results.read(folder)
        if not results.signoff and earlier.datasheet and earlier.datasheet.files == files:
            results.signoff = earlier.signoff


def _pdk_root() -> Path:
    return Path(os.environ.get("PDK_ROOT") or "/no/PDK_ROOT").expanduser().absolute()


def _schematic_netlist(sheet: CaceDatasheet, staging: Path) -> Path:
    if sheet.schematic.suffix != ".sch":
        return sheet.schematic
    path = staging / f"{sheet.name}.spice"
    write_atomic(path, xschem.netlist_of(sheet.schematic, (sheet.schematic.parent, sheet.root)))
    return path


def _verified(sheet: CaceDatasheet, netlist: Path, signoff: bool, staging: Path) -> Verification:
    layout = sheet.layout
    assert layout
    if layout.suffix == ".mag":
        write_atomic(staging / f"{sheet.name}.gds", gds_of(layout))
        layout = staging / f"{sheet.name}.gds"
    used = sorted(set(re.findall(r"\b(sky130_fd_sc_[a-z]+)__", read_text(netlist))))
    files = (_pdk_root() / PDK / "libs.ref" / name / "spice" / f"{name}.spice" for name in used)
    libraries = [each for each in files if each.is_file()]
    try:
        return verify(
            layout,
            netlist,
            sheet.name,
            signoff,
            libraries=libraries,
            subckt=sheet.name,
            strict=False,
        )
    except InputError as error:
        if netlist == sheet.schematic:
            raise
        said = str(error).replace(str(netlist), f"the netlist of {sheet.schematic}")
        raise InputError(said) from error


def _extracted(found: Verification) -> Netlist | None:
    """As in CACE, a layout that fails LVS is still simulated, if it has the schematic's pins."""
    if matched := extracted_netlist(found):
        return matched
    if not (found.connectivity and found.schematic):
        return None
    nets = {net.lower() for net in found.connectivity.nets}
    if not nets.issuperset(port.lower() for port in found.schematic.ports):
        return None
    return extract_traced(found.connectivity, "rc", schematic=found.schematic)


def _judged(
    sheet: CaceDatasheet, found: Verification | None, judged: Samples, schematic: Samples
) -> Results:
    record = DatasheetRecord(file=sheet.path.name, has_layout=bool(found), notes=[*sheet.notes])
    results = Results(name=sheet.name, datasheet=record)
    if found:
        results.drc, results.lvs, results.signoff = found.drc, found.lvs, found.signoff
        results.layout = read_figures(found)
        results.ports = list(found.schematic.ports) if found.schematic else []
        record.notes += [_UNMATCHED] if judged and not (found.lvs and found.lvs.match) else []
    for parameter in sheet.parameters:
        record.lines |= {name: each.line for name, each in parameter.figures.items()}
        if parameter.tool != "ngspice":
            results.metrics |= _of_the_layout(parameter, results) if found else {}
            unrun = Check(name=parameter.name, passed=None, detail="the project has no layout")
            results.checks += [] if found else [unrun]
            continue
        samples, drawn = judged.get(parameter.name, ()), schematic.get(parameter.name, ())
        runs = record.runs[parameter.name] = runs_of(parameter, samples)
        notes = dict.fromkeys(note for each in samples for note in each.found.notes)
        record.notes += (f"{parameter.name} {note}." for note in notes)
        record.plots += plots_of(parameter, samples)
        before = dict(figures_of(parameter, drawn, ()))
        for name, metric in figures_of(parameter, samples, runs):
            metric.schematic = before[name].post_layout
            metric.note = metric.note if samples else _NO_PINS
            results.metrics[name] = metric
    results.checks.insert(0, check_of(SIMULATIONS, _lost(record.runs), "every run gave its values"))
    return results


def _lost(runs: Mapping[str, Sequence[Run]]) -> Iterator[str]:
    """A result with no value is a miss, whether it has a limit or not."""
    for name, own in runs.items():
        if not own:
            yield f"{name} was not run"
        elif lost := [run for run in own if run.error or run.unmeasured]:
            reason = lost[0].error or next(iter(lost[0].unmeasured.values()))
            yield f"{name} gave no value in {len(lost)} of {len(own)} runs: {reason}"
        yield from (f"{name} fell back to {way}" for run in own for way in run.fall_backs)


def _of_the_layout(parameter: Parameter, results: Results) -> dict[str, Metric]:
    assert results.layout and results.drc and results.lvs
    left, bottom, right, top = results.layout.box
    antenna = sum(results.drc.by_rule.get(rule.id, 0) for rule in ANTENNA_RULES.values())
    values = {
        "area": results.layout.area * 1e-12,
        "width": (right - left) * 1e-6,
        "height": (top - bottom) * 1e-6,
        "drc_errors": results.drc.violations - antenna,
        "antenna_violations": antenna,
        "lvs_errors": 0 if results.lvs.match else max(len(results.lvs.mismatches), 1),
    }
    return {
        name: figure_over(
            name,
            figure.unit,
            Target(min=figure.min, max=figure.max),
            float(f"{values[figure.result] / figure.size:.12g}"),
            (),
        )
        for name, figure in parameter.figures.items()
    }
