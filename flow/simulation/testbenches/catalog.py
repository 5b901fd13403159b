"""The testbench of each kind of cell."""

from cells.netlist import Netlist
from flow.simulation.channels.views import first_channel
from flow.simulation.renaming import for_testbench
from flow.simulation.testbenches import (
    amplifier,
    capacitor_array,
    capacitor_dac,
    ota,
    pseudo_resistor,
    stimulus,
)
from flow.simulation.testbenches.simulation import Dut, Testbench
from flow.spec.bench import Bench, Corner
from flow.spec.kinds import Kind

TESTBENCHES: dict[Kind, Testbench] = {
    "amplifier": amplifier.TESTBENCH,
    "channels": amplifier.TESTBENCH,
    "multiplexed_channels": amplifier.TESTBENCH,
    "ota": ota.TESTBENCH,
    "pseudo_resistor": pseudo_resistor.TESTBENCH,
    "capacitor_array": capacitor_array.TESTBENCH,
    "capacitor_dac": capacitor_dac.TESTBENCH,
}


def under_test(netlist: Netlist, bench: Bench, corner: Corner) -> Dut:
    """A cell in the testbench of its kind. Of several channels, it takes the first."""
    netlist, bench, names = for_testbench(first_channel(netlist, bench), bench)
    stimulus.check_ports(netlist.ports, bench)
    own = {new: net for net, new in names.items()}
    return Dut(TESTBENCHES[bench.kind], netlist, bench, corner, bench.node_guess, own_names=own)
