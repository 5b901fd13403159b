"""Measures a cell. Judging the figures against targets is not done here."""

from collections.abc import Collection
from dataclasses import replace

from cells.netlist import Netlist
from flow.errors import InputError
from flow.simulation.testbenches.catalog import under_test
from flow.simulation.testbenches.readings import Readings
from flow.simulation.testbenches.settling import COARSE, with_fall_back
from flow.simulation.testbenches.simulation import Dut
from flow.simulation.user_decks import measure_decks
from flow.spec.bench import Bench, Corner, Measurement
from flow.spec.metrics import METRICS

_TYPICAL = Corner()


def _wanted(bench: Bench, metrics: Collection[str] | None, detail: bool) -> list[str]:
    """The metrics to measure, in their usual order. Area and yield are not for it to give."""
    offered = bench.traits.metrics.values()
    if metrics is None:
        metrics = [each.name for each in offered if not each.costly]
    if unknown := sorted(set(metrics) - {each.name for each in offered}):
        raise InputError(f"The {bench.kind} testbench does not measure {', '.join(unknown)}.")
    metrics = [*metrics, *["noise"] * detail]  # its curve is of the floor
    return [each.name for each in offered if each.simulated and each.name in metrics]


def measure(
    netlist: Netlist,
    bench: Bench,
    corner: Corner = _TYPICAL,
    metrics: Collection[str] | None = None,
    detail: bool = False,
    curves: Collection[str] = (),
) -> Measurement:
    """Run only the analyses that `metrics` need; by default, all that are not costly.

    Each metric comes back as a figure or with the reason why the circuit has none. `detail` adds
    curves. `curves` names some to draw without that, and those that need a transient. Raises
    SimulationError if there is no operating point.
    """
    theirs = {name for deck in bench.decks for name in deck.results}
    ours = None if metrics is None else [name for name in metrics if name not in theirs]
    by_decks = measure_decks(netlist, bench, corner, theirs.intersection(metrics or ()))
    if bench.kind == "custom" or (metrics and not (ours or detail or curves)):
        return by_decks

    wanted = _wanted(bench, ours, detail)

    def run(dut: Dut) -> Measurement:
        found = Readings(wanted=wanted, detail=detail, conditions=bench.conditions, asked=curves)
        dut.testbench.measure(dut, found)
        found.keep_wanted()
        found.metrics.update(by_decks.metrics)
        found.unmeasured.update(by_decks.unmeasured)
        found.nodes = {dut.own_names.get(net, net): volts for net, volts in found.nodes.items()}
        found.fall_backs = (COARSE,) * dut.coarse + by_decks.fall_backs
        return found

    # A transient needs a solution of its own, and wires make Newton's method stray.
    small = bench.traits.band_pass and not any(METRICS[name].costly for name in wanted)
    near = small and (corner.is_die or not netlist.resistors)
    return with_fall_back(run, replace(under_test(netlist, bench, corner), is_first_try=near))
