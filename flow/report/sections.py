"""The sections of a report, in the order of a datasheet."""

from flow.report.blocks import Section, Table
from flow.report.datasheet import figures_section, pins_section, versions_section
from flow.report.trim import trim_section
from flow.report.verdict import describe, verdict_section
from flow.results import Results


def leading_sections(results: Results) -> list[Section]:
    sections = (verdict_section(results), figures_section(results), *fault_sections(results))
    return [section for section in sections if section]


def fault_sections(results: Results) -> list[Section]:
    """What DRC and LVS found: each rule that is broken with its first case, and each mismatch."""
    rules = []
    if results.drc:
        first = {each.rule: each for each in reversed(results.drc.details)}
        rules = [
            (
                rule,
                f"{count:,}",
                describe(first[rule]).removeprefix(f"{rule} ") if rule in first else "",
            )
            for rule, count in results.drc.by_rule.items()
        ]
    mismatches = [(text,) for text in results.lvs.mismatches] if results.lvs else []
    warnings = [(text,) for text in results.lvs.warnings] if results.lvs else []
    signoff = [
        (tool.tool, what, f"{count:,}")
        for tool in results.signoff or ()
        for what, count in tool.findings.items()
    ]
    sections = (
        Section("DRC violations", [Table(("Rule", "Count", "First case"), rules)]),
        Section("LVS differences", [Table(("Difference",), mismatches)]),
        Section("LVS warnings", [Table(("Warning",), warnings)]),
        Section("Sign-off findings", [Table(("Tool", "Finding", "Count"), signoff)]),
    )
    return [section for section in sections if section]


def drawing_section(results: Results) -> Section:
    """What `layout` matched in a designer's netlist, and what it had to change."""
    extra = results.model_extra or {}
    matching = extra.get("matching", {})
    rows = [(", ".join(each["devices"]), each["reason"]) for each in matching.get("groups", ())]
    rows += [(", ".join(pair), "mirrored nets") for pair in matching.get("mirrored_nets", ())]
    notes = [*matching.get("notes", ()), *extra.get("changes", ())]
    title = "How it was drawn" if "rails" in extra else "Devices that should match"
    return Section(title, [Table(("Matched", "As"), rows)], notes=notes)


def spread_sections(results: Results) -> list[Section]:
    if not (results.corners[1:] or results.monte_carlo):
        return []
    from flow.report.spreads import corners_section, monte_carlo_section

    return [each for each in (corners_section(results), monte_carlo_section(results)) if each]


def detail_sections(results: Results) -> list[Section]:
    """All that follows the figures and the layout. A check has little, and loads little."""
    sections = [drawing_section(results), pins_section(results), trim_section(results)]
    if results.datasheet:
        from flow.report.explanations import layout_cost_section
        from flow.report.parameters import run_sections

        sections += [layout_cost_section(results, why)] if (why := results.explanations) else []
        sections += run_sections(results, results.datasheet)
    elif results.metrics:
        from flow.report.curves import curve_sections
        from flow.report.explanations import explanation_sections

        sections += [*curve_sections(results), *spread_sections(results)]
        sections += explanation_sections(results)
    return [section for section in (*sections, versions_section(results)) if section]
