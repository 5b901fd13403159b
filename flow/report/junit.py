"""junit.xml: a test case for each check and each target."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from flow.report.verdict import check_verdicts, target_verdicts
from flow.results import Results

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit_report(results: Results) -> str:
    groups = {"checks": check_verdicts(results), "targets": target_verdicts(results)}
    passes = [verdict.passed for verdicts in groups.values() for verdict in verdicts]
    counts = {
        "tests": str(len(passes)),
        "failures": str(passes.count(False)),
        "errors": "0",
        "skipped": str(passes.count(None)),
    }
    root = Element("testsuites", counts, name="microvolt")
    suite = SubElement(root, "testsuite", counts, name=results.name)
    for group, verdicts in groups.items():
        for verdict in verdicts:
            case = SubElement(
                suite, "testcase", classname=f"{results.name}.{group}", name=verdict.name
            )
            if verdict.passed:
                SubElement(case, "system-out").text = "\n".join([verdict.summary, *verdict.details])
            else:
                kind = "skipped" if verdict.passed is None else "failure"
                SubElement(case, kind, message=verdict.summary).text = "\n".join(verdict.details)
    indent(root)
    text = _NOT_XML.sub("\ufffd", tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'
