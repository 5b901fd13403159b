from flow.physical.parasitics.impedance import held_by_leakage, pseudo_resistors
from tests.flow.simulation.testbenches import circuits

AMPLIFIER = circuits.amplifier()[0]


def floating(instances=AMPLIFIER.instances, ports=AMPLIFIER.ports):
    return held_by_leakage(instances, pseudo_resistors(instances, {"vdd", "vss"}), ports)


def test_summing_nodes_and_the_middles_of_pseudo_resistors_float():
    assert floating() == {"gp", "gn", "rp_mid", "rn_mid"}


def test_a_summing_node_floats_even_as_a_port():
    assert "gn" in floating(ports=(*AMPLIFIER.ports, "gn"))


def test_a_summing_node_floats_even_with_a_reset_switch():
    switches = [
        circuits.fet(f"s{end}", circuits.N, f"gn reset {end}", 1, 1) for end in ("out", "vref")
    ]
    added = [each for switch in switches for each in switch.instances()]
    assert "gn" in floating([*AMPLIFIER.instances, *added], (*AMPLIFIER.ports, "reset"))


def test_a_wide_transistor_in_its_own_well_is_no_pseudo_resistor():
    pair = circuits.fet("m1", circuits.P, "x inp tail tail", 20, 1).instances()
    assert pseudo_resistors(pair, {"vdd", "vss"}) == set()


def test_a_cell_without_ports_keeps_the_resistance_of_its_ordinary_nets():
    assert floating(ports=()) == {"gp", "gn"}
