"""The names that runs write, so that a folder can be checked before the work."""

from flow.results.ownership import RESULTS_FILE
from flow.spec import Spec
from flow.spec.metrics import METRICS

REPORTS = (RESULTS_FILE, "report.html", "report.md", "junit.xml")
CHECK_FILES = (*REPORTS, "drc.lyrdb")

_VIEWS = ("pex.spice", "svg", "lef", "sym", "v")


def judged_files(name: str) -> list[str]:
    """What is made from a cell's layout and netlist."""
    return [*CHECK_FILES, *(f"{name}.{suffix}" for suffix in _VIEWS)]


def cell_files(name: str) -> list[str]:
    return [*judged_files(name), *(f"{name}.{suffix}" for suffix in ("gds", "spice", "sch"))]


def deck_files(spec: Spec) -> list[str]:
    """The decks of figures that take a transient are named as those."""
    if spec.kind == "custom":
        return []
    slow = (name for name in spec.targets if name in METRICS and METRICS[name].costly)
    decks = (f"{name}.spice" for name in ("small_signal", "loops", *slow))
    return [
        f"testbenches/{name}"
        for name in (*decks, ".spiceinit", "*", *(["cell.inc"] if spec.circuit else []))
    ]


def measured_files(spec: Spec) -> list[str]:
    """Of the user's own circuit, whose symbol and abstract are the user's too."""
    of_layout = (
        ["drc.lyrdb", f"{spec.name}.pex.spice"] if spec.circuit and spec.circuit.layout else []
    )
    return [*REPORTS, f"{spec.name}.svg", *of_layout, *deck_files(spec)]


def rewritten_files(spec: Spec) -> list[str]:
    """By a run that judges a folder afresh, in place."""
    if spec.circuit and not spec.circuit.drawn:
        return measured_files(spec)
    return [*judged_files(spec.name), *deck_files(spec)]


def sized_spec_file(spec: Spec) -> str:
    return f"{spec.name}.sized.yaml"


def build_files(spec: Spec) -> list[str]:
    sized = [] if spec.circuit else [sized_spec_file(spec)]
    return [*cell_files(spec.name), *sized, *deck_files(spec)]
