"""What a folder's earlier runs still say of the layout that is now there."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from cells.netlist import Netlist
from flow.evaluation.judge import die_faults
from flow.evaluation.plan import MAX_DRAWS, MAX_SEED
from flow.evaluation.subject import code_digest
from flow.results import Evidence, Results, Run
from flow.simulation.library import models_in_use
from flow.simulation.ngspice import simulator
from flow.spec import Spec
from flow.spec.bench import Bench


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def file_digests(files: Iterable[Path]) -> dict[str, str]:
    return {path.name: _digest(path.read_bytes()) for path in files}


def evidence_of(
    spec: Spec,
    netlist: Netlist,
    benches: Mapping[str, Bench],
    files: Iterable[Path],
    earlier: Evidence | None = None,
) -> Evidence:
    """A netlist that is not the `earlier` one is a further layout, with dies of its own."""
    sources = [replace(bench, node_guess={}) for bench in benches.values()]
    setup = code_digest(), models_in_use().digest, simulator().version, spec, sources
    found = Evidence(
        files=file_digests(files),
        netlist=_digest(netlist.spice().encode()),
        setup=_digest(repr(setup).encode()),
    )
    if earlier and earlier.netlist == found.netlist:
        found.layout, found.layouts = earlier.layout, earlier.layouts
    elif earlier:
        found.layout = found.layouts = earlier.layouts + 1
    return found


def kept_runs(earlier: Results, now: Evidence, *, again: bool) -> list[Run]:
    """The runs that go on counting. One that is blank is to be made again.

    With `again`, so are the spec's corners and the layout's own dies. A die that failed never is.
    """
    before, spec = earlier.evidence, earlier.spec
    if not spec or (before and before.netlist != now.netlist):
        return []
    if not before or before.setup != now.setup:
        return [die.blank() for die in earlier.monte_carlo]
    judged = {Run.at(corner, spec.supply).label for corner in spec.corner_list()}
    corners = (run for run in earlier.corners if not (run.error or (again and run.label in judged)))
    own = (MAX_SEED + 1) * MAX_DRAWS
    dies = (
        die.blank() if again and (die.seed or 0) >= own and not die_faults(spec, die) else die
        for die in earlier.monte_carlo
    )
    return [*corners, *dies]
