"""Measures what only several channels together have."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

from cells.netlist import Netlist
from flow.simulation.channels.views import Array
from flow.simulation.testbenches import amplifier, array, multiplexer
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.settling import COARSE, with_fall_back
from flow.simulation.testbenches.simulation import Dut
from flow.spec.bench import Bench, Corner, Measurement

METRICS = ("crosstalk", "settling_time")

_TESTBENCH = replace(amplifier.TESTBENCH, signals=array.about)


def array_under_test(netlist: Netlist, bench: Bench, corner: Corner) -> Dut:
    """`bench` is that of one channel, whose guess serves them all."""
    guess = Array(netlist, bench).guess(bench.node_guess)
    return array.selecting(Dut(_TESTBENCH, netlist, bench, corner, guess), 1)


def measure_array(
    netlist: Netlist,
    bench: Bench,
    corner: Corner,
    metrics: Collection[str],
    aggressors: Sequence[int] = (),
) -> Measurement:
    """Crosstalk is that from the `aggressors`, or from every channel.

    The power comes with it, and the gain and the band of the first of them.
    """
    driven = aggressors or range(1, bench.channels + 1)
    tests: dict[str, Callable[[Dut, Readings], None]] = {
        "settling_time": multiplexer.measure_settling,
        "crosstalk": partial(array.measure_crosstalk, aggressors=driven),
    }

    def run(dut: Dut) -> Measurement:
        found = Readings(wanted=metrics, detail=False, conditions=bench.conditions)
        for name, measure in tests.items():
            try:
                if found.wants(name):
                    measure(dut, found)
            except UnmeasurableError as error:
                found.unmeasured[name] = str(error)
        found.fall_backs = (COARSE,) * dut.coarse
        return found

    return with_fall_back(run, array_under_test(netlist, bench, corner))
