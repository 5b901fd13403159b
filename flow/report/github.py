"""Annotations and the step summary of a GitHub Actions job."""

import logging
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from flow.errors import plain
from flow.report.blocks import metric_label
from flow.report.markdown import markdown_report
from flow.report.verdict import check_verdicts, describe, target_verdicts
from flow.results import Results

_MOST_DETAILS = 10
_MESSAGE = str.maketrans({"%": "%25", "\n": "%0A"})
_PROPERTY = _MESSAGE | str.maketrans({":": "%3A", ",": "%2C"})


def annotation(
    lines: Sequence[str],
    title: str = "",
    file: Path | None = None,
    level: str = "error",
    line: int | None = None,
) -> str:
    properties = {"title": title, "file": _in_workspace(file) if file else ""}
    properties["line"] = str(line) if line and properties["file"] else ""
    listed = ",".join(f"{k}={plain(v).translate(_PROPERTY)}" for k, v in properties.items() if v)
    message = "\n".join(map(plain, lines))
    return f"::{level} {listed}::{message.translate(_MESSAGE)}"


def annotations(results: Results, source: Path | None) -> Iterator[str]:
    """One for each failure. GitHub shows ten of a step, so a rule's violations share one."""
    circuit = results.spec.circuit if results.spec else None
    for verdict in (*target_verdicts(results), *check_verdicts(results)):
        if verdict.passed is False and not (verdict.name == "DRC" and verdict.details):
            lines = [verdict.summary, *verdict.details[:_MOST_DETAILS]]
            line = circuit.lines.get(f"targets.{verdict.name}") if circuit else None
            line = results.datasheet.lines.get(verdict.name) if results.datasheet else line
            title = f"{results.name}: {metric_label(verdict.name)}"
            yield annotation(lines, title, source, line=line)
    for warning in results.lvs.warnings if results.lvs else ():
        yield annotation([warning], f"{results.name}: LVS", source, "warning")
    if drc := results.drc:
        for rule, count in drc.by_rule.items():
            cases = [describe(each) for each in drc.details if each.rule == rule][:_MOST_DETAILS]
            yield annotation(cases, f"{results.name}: {count} × {rule}", source)
        if drc.unchecked_layers:
            message = f"Layers in use but not checked: {', '.join(drc.unchecked_layers)}"
            yield annotation([message], f"{results.name}: DRC", source, "warning")


def append_step_summary(results: Results) -> None:
    if not (path := os.environ.get("GITHUB_STEP_SUMMARY")):
        return
    try:
        with Path(path).open("a", encoding="utf-8") as file:
            file.write(markdown_report(results, brief=True) + "\n")
    except OSError as error:
        logging.getLogger(__name__).warning("The step summary was not written: %s", error)


def _in_workspace(file: Path) -> str:
    root, path = Path(os.environ.get("GITHUB_WORKSPACE", ".")).resolve(), file.resolve()
    return path.relative_to(root).as_posix() if path.is_relative_to(root) else ""
