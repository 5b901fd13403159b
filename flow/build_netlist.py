"""`build` for a spec with a netlist and no layout: it draws one, and judges that."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from cells.netlist import origin
from cells.sheet import NM_PER_M
from flow.evaluation.runner import Runner, counting
from flow.evaluation.user_cell import UserCell, read_schematic, user_cell
from flow.measure import earlier_results
from flow.physical.constraints.hints import Hints
from flow.physical.signoff import require_signoff_tools
from flow.physical.user_drawing import Drawable
from flow.report.views import schematic_of, write_schematic
from flow.results import Results
from flow.results.file_names import build_files
from flow.results.output_folder import OutputFolder
from flow.simulation.pool import Pool
from flow.simulation.testbenches.amplifier import SIGNAL_LOOP
from flow.spec import Spec
from flow.user_design import UserDesign, input_files


def build_netlist(
    spec: Spec,
    folder: Path,
    *,
    signoff: bool = False,
    jobs: int | None = None,
    progress: Callable[[str], None] | None = None,
    force: bool = False,
) -> Results:
    """No size is changed, so a miss is only reported."""
    announce, circuit = progress or (lambda _: None), spec.circuit
    assert circuit
    if signoff:
        require_signoff_tools()
    announce("Checking the circuit")
    cell = user_cell(spec, read_schematic(spec))
    drawable = Drawable.read(circuit.netlist, spec.name)
    output = OutputFolder(folder, build_files(spec), input_files(circuit), force)
    output.check()
    announce("Drawing the layout")
    drawn = drawable.draw(_hints(cell))
    with Pool(jobs) as pool, output.staged() as staging:
        gds, spice = drawn.write(staging)
        circuit = replace(circuit, netlist=str(spice), layout=str(gds), drawn=True)
        announce("Checking and extracting the layout")
        design = UserDesign.open(replace(spec, circuit=circuit), staging, signoff=signoff)
        design.earlier, design.drawing = earlier_results(folder, spec), drawn.record
        announce("Simulating")
        runner = Runner(pool, counting(announce))
        results = design.conclude(design.evaluation(runner, again=True), pool, staging)
        write_schematic(results, schematic_of(results, drawn.schematic), staging)
    return results


def _hints(cell: UserCell) -> Hints:
    """What the spec and the operating point tell the layout engine, which a netlist cannot."""
    spec, bench, netlist = cell.spec, cell.bench, cell.schematic
    rails = {role: port for role in ("vdd", "vss") if (port := bench.port(role)) in bench.pins}
    inputs = {g for e in bench.loops if e.name == SIGNAL_LOOP for g in (*e.gates, *e.opposite)}
    summing = {each.nets[1] for each in netlist.instances if origin(each.name) in inputs}
    currents: dict[str, float] = defaultdict(float)
    for each in netlist.instances:
        if point := cell.at_rest.fets.get(origin(each.name)):
            for net in (each.nets[0], each.nets[2]):
                # What enters an inner net by one transistor leaves it by another.
                currents[net] += point.current / (1 if net in netlist.ports else 2)
    width, height = (round((side or 0) * NM_PER_M) for side in (spec.max_width, spec.max_height))
    return Hints(
        supply=rails.get("vdd"),
        ground=rails.get("vss"),
        sensitive_nets=tuple(sorted(summing - set(netlist.ports))),
        # To two digits, or the last ones of a simulation could move a wire.
        currents={net: float(f"{amperes:.1e}") for net, amperes in currents.items()},
        max_width=width or None,
        max_height=height or None,
    )
