"""The verdict, and each check that it rests on. A check that did not run says so."""

from collections.abc import Sequence
from typing import NamedTuple

from flow.report.blocks import (
    Mark,
    Section,
    Table,
    counted,
    metric_label,
    metric_value,
    verdict_mark,
)
from flow.report.targets import basis, judged_value, limits
from flow.results import Drc, Lvs, Metric, Results, Run, Violation, judge
from flow.spec.metrics import of_mismatch

_NAMED_FAILURES = 6


class Verdict(NamedTuple):
    name: str
    passed: bool | None
    summary: str
    details: Sequence[str] = ()


def scope(results: Results) -> str:
    """The corners and the dies on which the verdict rests."""
    if results.datasheet:
        runs = counted(sum(map(len, results.datasheet.runs.values())), "run")
        return f"under the datasheet's own conditions, in {runs}"
    if not (spec := results.spec) or not results.metrics or not (results.layout or results.corners):
        return ""
    if results.lvs and not results.lvs.match and not results.corners:
        return ""  # nothing was simulated
    share = results.metrics.get("yield")
    where = f"{results.surroundings} at the typical corner".strip()
    if results.is_draft:
        return f"{where} alone with matched devices"
    asked = {Run.at(corner, spec.supply).label for corner in spec.corner_list()}
    if (corners := len(asked & {run.label for run in results.corners})) > 1:
        where = where.replace("the typical corner", f"{corners} corners")
    where += f" and on {share.dies} mismatched dies" if share and share.dies else " and on no die"
    return where + (f" ({'; '.join(fewer)})" if (fewer := _on_fewer(results, corners)) else "")


def _on_fewer(results: Results, corners: int) -> list[str]:
    """The targets that were judged at fewer corners, or on fewer dies, than the rest."""
    groups: dict[str, list[str]] = {}
    bounded = results.monte_carlo_yield.bounded if results.monte_carlo_yield else {}
    for name, metric in results.all_metrics():
        places = ["at the typical corner alone"] if metric.typical and corners > 1 else []
        places += (
            [f"at {metric.worst.among} corners"] if metric.worst and metric.worst.among else []
        )
        places += [f"on {bounded[name]} dies, by a bound"] if name in bounded else []
        if places:
            groups.setdefault(" and ".join(places), []).append(metric_label(name))
    return [f"{', '.join(names)} {places}" for places, names in groups.items()]


def headline(results: Results) -> str:
    where, cut = scope(results), ""
    if results.time_limit:
        cut = f" The search was cut short by the time limit of {results.time_limit:g} s."
    if release := looser_release(results):
        cut += f" It was judged by {release}"
    if unrun := [check.name for check in results.checks if check.passed is None]:
        cut += f" Not checked: {', '.join(unrun)}."
    failed, passed = ("Draft, failed", "Draft") if results.is_draft else ("Failed", "Passed")
    if results.schematic_only:
        passed = "Draft of the schematic" if results.is_draft else "Schematic only"
        failed, cut = f"{passed}, failed", f" No layout was checked or simulated.{cut}"
    if results.conflict and not (results.layout or results.corners):
        names = ", ".join(results.conflict.targets)
        return f"{failed}: nothing was built, as no cell can meet all of: {names}."
    if failures := [metric_label(name) for name in results.failures()]:
        more = len(failures) - _NAMED_FAILURES
        named = ", ".join(failures[:_NAMED_FAILURES]) + (f" and {more} more" if more > 0 else "")
        return f"{failed}: {named}." + (f" It was judged {where}." if where else "") + cut
    parts = ["DRC is clean", "LVS matches" if results.lvs else "LVS was not run"]
    parts = [] if results.schematic_only else parts
    if results.drc and (unchecked := results.drc.unchecked_layers):
        parts[0] += f" but for {counted(len(unchecked), 'layer')} that it cannot check"
    if results.lvs and results.lvs.warnings:
        parts[1] += f" with {counted(len(results.lvs.warnings), 'warning')}"
    if results.signoff:
        in_part = any(tool.skipped for tool in results.signoff)
        parts.append("the sign-off tools agree" + " as far as they could run" * in_part)
    if targets := target_verdicts(results):
        met = "the target is" if len(targets) == 1 else f"all {len(targets)} targets are"
        parts.insert(0, f"{met} met {_view(results)} {where}".strip())
    elif where:
        parts.insert(0, f"it was simulated {where}")
    return f"{passed}: {', '.join(parts)}.{cut}"


def _view(results: Results) -> str:
    return "on the schematic" if results.schematic_only else "after layout"


def result_mark(results: Results) -> Mark:
    return (
        Mark("draft", None) if results.is_draft and results.passed else verdict_mark(results.passed)
    )


def check_verdicts(results: Results) -> list[Verdict]:
    """Everything that is judged, but for the targets."""
    verdicts = [_drc(results.drc), _lvs(results.lvs, needed=results.spec is not None)]
    if results.schematic_only:
        verdicts = [Verdict(name, None, "there is no layout") for name in ("DRC", "LVS")]
    for tool in results.signoff or ():
        found = [f"{what} ({count})" for what, count in tool.findings.items()]
        summary = "; ".join(found[:3]) + (" …" if found[3:] else "") or "clean"
        passed = None if tool.passed and tool.skipped else tool.passed
        summary += f"; {', '.join(tool.skipped)} did not run" * bool(tool.skipped)
        verdicts.append(Verdict(tool.tool, passed, summary, found))
    if not results.signoff:
        verdicts.append(Verdict("Sign-off tools", None, "--signoff runs KLayout, Magic and Netgen"))
    verdicts += [Verdict(check.name, check.passed, check.detail) for check in results.checks]
    if results.is_draft:
        verdicts.append(Verdict("Corners and dies", None, "a draft is the typical die alone"))
    if results.conflict:
        verdicts.append(Verdict("Targets agree", False, results.conflict.message))
    return verdicts


def target_verdicts(results: Results) -> list[Verdict]:
    verdicts = {
        name: Verdict(name, metric.passed, _against_target(results, name, metric))
        for name, metric in results.all_metrics()
        if metric.passed is not None
    }
    for name in results.unverified_targets():
        if name not in verdicts or verdicts[name].passed:
            verdicts[name] = Verdict(name, False, "not verified as the spec asks")
    return list(verdicts.values())


def verdict_section(results: Results) -> Section:
    return Section("Verdict", [_checks_table(results), _conflict_table(results)])


def looser_release(results: Results) -> str | None:
    """An old build's stored verdicts stand, but nothing new may lend them today's checks."""
    if not (results.metrics and results.earlier_format):
        return None
    release = results.versions.get("microvolt", "before 0.3.0")
    return f"microvolt {release}, whose checks were looser. Run `microvolt measure` on it."


def _checks_table(results: Results) -> Table:
    verdicts = check_verdicts(results)
    if targets := target_verdicts(results):
        missed = [metric_label(each.name) for each in targets if not each.passed]
        summary = f"{len(targets) - len(missed)} of {len(targets)} met {_view(results)}"
        summary += f"; missed: {', '.join(missed)}" if missed else ""
        if flattered := [metric_label(name) for name in _met_when_matched(results)]:
            summary += f"; on perfectly matched devices: {', '.join(flattered)}"
        verdicts.insert(0, Verdict("Targets", not missed, summary))
    rows = [
        (each.name[:1].upper() + each.name[1:], verdict_mark(each.passed), each.summary)
        for each in verdicts
    ]
    if where := scope(results):
        rows.insert(0, ("Scope", Mark("note", None), f"judged {where}"))
    for name, runs in (("Corners", results.corners), ("Monte Carlo", results.monte_carlo)):
        rows += [(name, Mark("note", None), _spread_summary(results, runs))] if runs[1:] else []
    return Table(("Check", "Result", "Detail"), rows)


def _met_when_matched(results: Results) -> list[str]:
    metrics = (m for m in results.all_metrics() if not (results.datasheet or m[1].testbench))
    return [name for name, each in metrics if each.passed and of_mismatch(name) and not each.dies]


def _spread_summary(results: Results, runs: Sequence[Run]) -> str:
    """Misses here need not fail the cell, and so must not hide behind its pass."""
    missed = [
        metric_label(name)
        for name, metric in results.all_metrics()
        if any(
            judge(run.metrics.get(name), metric.min, metric.max) is False
            for run in runs
            if name in run.metrics or name in run.unmeasured
        )
    ]
    outcome = (
        f"outside the target in some: {', '.join(missed)}"
        if missed
        else "no figure is outside its target"
    )
    unstable = sum(
        any(name.endswith("phase_margin") and value <= 0 for name, value in run.metrics.items())
        for run in runs
    )
    return f"{tally(runs)}; {outcome}" + (f"; unstable in {unstable}" if unstable else "")


def tally(runs: Sequence[Run]) -> str:
    failed = sum(bool(run.error) for run in runs)
    return counted(len(runs), "run") + (f" ({failed} with no answer)" if failed else "")


def _conflict_table(results: Results) -> Table:
    nearest = results.conflict.nearest if results.conflict else {}
    metrics = dict(results.all_metrics())
    rows = [
        (
            metric_label(name),
            limits(metrics[name]) if name in metrics else "",
            metric_value(name, value),
        )
        for name, value in nearest.items()
    ]
    return Table(("Figure", "Target", "Nearest, with the others held"), rows, "Targets in conflict")


def describe(violation: Violation) -> str:
    """One line: the rule, what was found, and where."""
    left, bottom, right, top = violation.box
    place = f"({(left + right) / 2:.3f}, {(bottom + top) / 2:.3f}) µm"
    return f"{violation.rule} at {place}: {violation.message}"


def _against_target(results: Results, name: str, metric: Metric) -> str:
    rests_on = basis(results, name, metric)
    if metric.post_layout is None:
        found = f"not measured ({metric.note})" if metric.note else "not measured"
    else:
        found = f"{judged_value(metric.post_layout, metric)} {_view(results)}"
        found += f" ({rests_on})" if rests_on else ""
    if metric.worst:
        value = metric.worst.value
        worst = "no result" if value is None else judged_value(value, metric)
        found += f"{'; with matched devices,' if metric.dies else ','} {worst}"
        found += f" at {metric.worst.corner}"
    return f"{found}; the target is {limits(metric)}"


def _drc(drc: Drc | None) -> Verdict:
    if drc is None:
        return Verdict("DRC", False, "not run: there is no layout")
    summary = "no violation"
    if drc.violations:
        summary = f"{counted(drc.violations, 'violation')} of {counted(len(drc.by_rule), 'rule')}"
    if drc.unchecked_layers:
        summary += f"; layers in use but not checked: {', '.join(drc.unchecked_layers)}"
    return Verdict("DRC", not drc.violations, summary, [describe(each) for each in drc.details])


def _lvs(lvs: Lvs | None, *, needed: bool) -> Verdict:
    if lvs is None:
        return Verdict("LVS", False, "not run") if needed else Verdict("LVS", None, "no netlist")
    if lvs.match:
        but = f", with {counted(len(lvs.warnings), 'warning')}" if lvs.warnings else ""
        return Verdict("LVS", True, f"the layout matches the netlist{but}", lvs.warnings)
    return Verdict("LVS", False, counted(len(lvs.mismatches), "difference"), lvs.mismatches)
