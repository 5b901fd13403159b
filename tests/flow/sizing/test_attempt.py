from cells.netlist import Netlist, Parasitic
from flow.sizing.attempt import wire_capacitors


def test_a_summing_node_keeps_a_coupling_that_its_twin_keeps():
    wires = [("gate", "sumn", 3.1e-15), ("gate", "sump", 2.9e-15), ("gate", "tail", 2.9e-15)]
    capacitors = tuple(Parasitic(*each) for each in wires)
    extracted = Netlist(name="a", ports=(), instances=(), capacitors=capacitors)
    found = wire_capacitors(extracted, {"sump", "sumn"}, "vss", ("sump", "sumn"))
    assert {(each.a, each.b) for each in found} == {
        ("gate", "sumn"),
        ("gate", "sump"),
        ("gate", "vss"),
        ("tail", "vss"),
    }
