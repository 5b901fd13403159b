"""The official KLayout deck, `sky130A_mr.drc`, with every group of rules on."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from flow.physical.signoff.installation import KLAYOUT_DECK, klayout_script
from flow.physical.signoff.tools import ToolFailedError, ToolVerdict, started

TOOL = "KLayout DRC"

# The deck lists a rule in its report only if it ran, so these show that each group did.
_RULES_OF_GROUP = {"feol": "nwell", "beol": "via2", "offgrid": "OFFGRID"}


def run_klayout_deck(layout_path: Path, top: str, folder: Path) -> ToolVerdict:
    with started_deck(layout_path, top, folder) as verdict:
        return verdict()


@contextmanager
def started_deck(layout_path: Path, top: str, folder: Path) -> Iterator[Callable[[], ToolVerdict]]:
    """Gives a function that waits for the verdict, so that other tools can run meanwhile."""
    report = folder / "klayout.lyrdb"
    settings = {
        "input": layout_path.resolve(),
        "top_cell": top,
        "report": report,
        "thr": 1,  # as Tiny Tapeout runs it; with threads some versions lose markers
        **dict.fromkeys(_RULES_OF_GROUP, "true"),
    }
    command = script_command(klayout_script(Path(KLAYOUT_DECK).name), settings)
    with started(command, folder) as output:
        yield lambda: _read_report(report, output())


def script_command(script: Path | None, settings: Mapping[str, object]) -> list[str]:
    definitions = (word for name, value in settings.items() for word in ("-rd", f"{name}={value}"))
    return ["klayout", "-b", "-r", str(script), *definitions]


def markers_by_rule(report: ElementTree.Element) -> Counter[str]:
    return Counter((rule.text or "").strip("'") for rule in report.iterfind("items/item/category"))


def _read_report(report: Path, log: str) -> ToolVerdict:
    try:
        root = ElementTree.parse(report).getroot()
    except (OSError, ElementTree.ParseError):
        raise ToolFailedError("klayout wrote no report", log) from None
    rules = [name.text or "" for name in root.iterfind("categories/category/name")]
    for group, part in _RULES_OF_GROUP.items():
        if not any(part in rule for rule in rules):
            raise ToolFailedError(f"the deck ran none of its {group} rules", log)
    found = markers_by_rule(root)
    release = re.search(r"^release (\S+)", log, re.MULTILINE)
    return ToolVerdict(TOOL, release[1] if release else "", dict(sorted(found.items())), log)
