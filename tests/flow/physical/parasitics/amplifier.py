"""A capacitive-feedback amplifier with tera-ohm summing nodes, drawn by the layout engine."""

from dataclasses import replace

from cells.circuit import Circuit
from cells.layout import draw
from tests.flow.simulation.testbenches import circuits

BENCH = circuits.amplifier()[1]


def drawn_amplifier(path, units=20, fingers=10):
    """Writes the GDS, and gives the schematic."""
    devices = [
        *(
            replace(each, fingers=fingers, finger_width=8_000)
            if each.name in ("m1", "m2")
            else each
            for each in circuits.five_transistor("gp", "gn")
        ),
        circuits.capacitor("c1p", "gp", "inp", units),
        circuits.capacitor("c1n", "gn", "inn", units),
        circuits.capacitor("c2p", "gp", "vref", 1),
        circuits.capacitor("c2n", "gn", "out", 1),
        *circuits.mos_bipolar("rp", "gp", "vref"),
        *circuits.mos_bipolar("rn", "gn", "out"),
    ]
    layout = draw(
        Circuit(
            name="amplifier",
            ports=("inp", "inn", "out", "vref", "ibias", "vdd", "vss"),
            devices=tuple(devices),
            matched=(("m1", "m2"), ("m3", "m4"), ("c1p", "c1n", "c2p", "c2n")),
            mirrored_nets=(("gp", "gn"), ("inp", "inn")),
            sensitive_nets=("gp", "gn"),
        )
    )
    path.write_bytes(layout.gds())
    return layout.circuit.netlist()
