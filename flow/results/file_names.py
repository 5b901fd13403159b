"""The names that runs write, so that a folder can be checked before the work."""

from collections.abc import Iterable

from flow.results.ownership import RESULTS_FILE
from flow.spec import Spec
from flow.spec.metrics import BETWEEN_CHANNELS, METRICS

REPORTS = (RESULTS_FILE, "report.html", "report.md", "junit.xml")
CHECK_FILES = (*REPORTS, "drc.lyrdb")

_VIEWS = ("pex.spice", "svg", "lef", "sym", "v")


def judged_files(name: str) -> list[str]:
    """What is made from a cell's layout and netlist."""
    return [*CHECK_FILES, *(f"{name}.{suffix}" for suffix in _VIEWS)]


def cell_files(name: str) -> list[str]:
    return [*judged_files(name), *(f"{name}.{suffix}" for suffix in ("gds", "spice", "sch"))]


def subcell_files(cells: Iterable[str]) -> list[str]:
    """What xschem needs to descend into each."""
    return [f"{name}.{suffix}" for name in dict.fromkeys(cells) for suffix in ("sch", "sym")]


def deck_files(spec: Spec) -> list[str]:
    """The decks of figures that take a transient are named as those."""
    if spec.kind == "custom":
        return []
    slow = (name for name in spec.targets if name in METRICS and METRICS[name].costly)
    decks = (
        f"{name}.spice" for name in ("small_signal", "loops", *slow) if name not in BETWEEN_CHANNELS
    )
    return [
        f"testbenches/{name}"
        for name in (
            *decks,
            ".spiceinit",
            "*",
            *(["cell.inc"] if spec.circuit or spec.channels > 1 else []),
        )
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
    cells = [f"{spec.name}_{part}" for part in ("channel", "common") if spec.channels > 1]
    return [*cell_files(spec.name), *subcell_files(cells), *sized, *deck_files(spec)]
