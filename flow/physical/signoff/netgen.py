"""Netgen's comparison of Magic's extraction with the schematic."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from flow.files import read_text
from flow.physical.geometry.layout_file import LoadedLayout
from flow.physical.signoff import magic
from flow.physical.signoff.installation import NETGEN_SETUP, pdk_file
from flow.physical.signoff.tools import ToolFailedError, ToolVerdict, run_program
from pdk_sky130.devices import MODEL_PREFIX

TOOL = "Netgen LVS"

_SCRIPT = """
set layout [readnet spice layout.spice]
set schematic [readnet spice schematic.spice]
lvs [list $layout $env(CELL)] [list $schematic $env(SUBCKT)] $env(SETUP) report.txt
quit
"""
_FLAGS = re.IGNORECASE | re.MULTILINE
_ZERO_OHMS = re.compile(r"^r\S*[ \t]+(\S+)[ \t]+(\S+)[ \t]+0\.?0*[ \t]*$", _FLAGS)
_PINS_DIFFER = "The pins differ."
_FAULTS = {
    "had property errors": "Device sizes differ.",  # said of subcells too, after "match uniquely"
    "Property errors were found": "Device sizes differ.",
    "failed pin matching": _PINS_DIFFER,
    "Port errors were found": _PINS_DIFFER,
}


def _tied_alike(drawn: str, schematic: str) -> str:
    """Of several pins on one net, Magic wires up any one: make it the one the schematic does."""
    *subcells, top = re.split(r"^(?=\.subckt)", drawn, flags=_FLAGS)
    uses = Counter(schematic.lower().split())
    tied = defaultdict(list)
    for hub, pin in _ZERO_OHMS.findall(top):
        tied[hub].append(pin)
    swaps: dict[str, str] = {}
    for hub, pins in tied.items():
        wanted = max(hub, *pins, key=lambda pin: uses[pin.lower()])
        swaps |= {hub: wanted, wanted: hub}
    return "".join([*subcells, re.sub(r"\S+", lambda word: swaps.get(word[0], word[0]), top)])


def _pins(netlist: str, subckt: str) -> list[str]:
    text = re.sub(r"\n\**\+", " ", netlist)
    header = re.search(rf"^\**\s*\.subckt\s+{re.escape(subckt)}[ \t](.*)", text, _FLAGS)
    return header[1].split() if header else []


def compare(
    loaded: LoadedLayout, netlists: Sequence[Path], subckt: str, folder: Path
) -> ToolVerdict:
    """Magic's extraction of the cell against `subckt`, which is in the last of the netlists.

    Netgen can pair the pins of a symmetric subcell the wrong way round, and then fail the top
    cell's. So where pins differ, the flattened layout decides.
    """
    verdict = _compare(loaded, netlists, subckt, folder, flat=False)
    if _PINS_DIFFER in verdict.violations and loaded.top.child_cells():
        (folder / "flat").mkdir()
        return _compare(loaded, netlists, subckt, folder / "flat", flat=True)
    return verdict


def _compare(
    loaded: LoadedLayout, netlists: Sequence[Path], subckt: str, folder: Path, *, flat: bool
) -> ToolVerdict:
    schematic = read_text(netlists[-1])
    tied = bool(_ZERO_OHMS.search(schematic))
    pins = _pins(schematic, subckt)
    drawn = magic.extract_devices(loaded, folder, pins, tied_pins=tied, flat=flat)
    if tied:
        drawn.write_text(_tied_alike(drawn.read_text(), schematic))
    texts = [_readable(path, folder / f"source{i}") for i, path in enumerate(netlists)]
    (folder / "schematic.spice").write_text("\n".join(["* schematic", *texts]), encoding="utf-8")
    (folder / "compare.tcl").write_text(_SCRIPT)
    log = run_program(
        ["netgen", "-batch", "source", "compare.tcl"],
        folder,
        CELL=magic.safe_name(loaded.top.name),
        SUBCKT=subckt,
        SETUP=str(pdk_file(NETGEN_SETUP)),
    )
    report = folder / "report.txt"
    text = report.read_text(errors="replace") if report.is_file() else ""
    if "Final result:" not in text:
        raise ToolFailedError("netgen compared nothing", log)
    if "errors reading the setup file" in log:  # it goes on without the rest of that file
        raise ToolFailedError(f"netgen could not read all of {pdk_file(NETGEN_SETUP)}", log)
    version = re.search(r"Netgen (\d\S*)", log)
    violations = dict.fromkeys(_violations(text, log), 1)
    return ToolVerdict(TOOL, version[1] if version else "", violations, log + text)


def _violations(report: str, log: str) -> list[str]:
    verdict = report.rpartition("Final result:")[2].strip()
    found = [sentence for sign, sentence in _FAULTS.items() if sign in verdict]
    if "Netlists do not match" in report.rpartition("Subcircuit summary:")[2]:
        found.insert(0, "The devices or their connections differ.")
    if not found and not verdict.startswith("Circuits match uniquely"):
        found.append(verdict.partition("\n")[0])
    # Netgen takes a subcircuit that it was not given for a black box, and lets it match.
    undefined = set(re.findall(r"Call to undefined subcircuit (\S+)", log))
    found += [
        f"{name} is in no netlist, so its contents were not compared."
        for name in sorted(undefined)
        if not name.lower().startswith(MODEL_PREFIX)
        and re.search(rf"cell {re.escape(name)} is a black box", report, re.IGNORECASE)
    ]
    return found


def _readable(netlist: Path, link: Path) -> str:
    """The netlist as Netgen can read it from another folder."""
    link.symlink_to(netlist.resolve().parent)
    text = read_text(netlist)
    text = re.sub(r"^\*\*(?=\.(subckt|ends)\b)", "", text, flags=_FLAGS)  # xschem's top level
    text = re.sub(r"^\s*\.control\b.*?^\s*\.endc\b", "", text, flags=_FLAGS | re.DOTALL)
    text = re.sub(r"^\s*\.(end\s*|lib\s.*)$", "", text, flags=_FLAGS)
    relative_include = r"""^(\s*\.inc(?:lude)?\s+["']?)(?=[^\s"'/$~])"""
    return re.sub(relative_include, rf"\g<1>{link.name}/", text, flags=_FLAGS)
