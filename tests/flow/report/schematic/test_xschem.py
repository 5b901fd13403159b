"""xschem's own netlist of the schematic is the layout, and `layout` takes it back."""

from dataclasses import replace

import pytest

from cells.layout import draw
from flow.own_circuit import lay_out
from flow.physical.geometry.layout_file import load_layout
from flow.physical.signoff import netgen
from flow.report.schematic.elements import Rails
from flow.report.schematic.schematic import draw_schematic
from flow.report.schematic.xschem import xschem_schematic
from flow.spec import example_names
from flow.spice import read_netlist
from pdk_sky130.devices import FLAVOURS, PNP_EMITTERS
from pdk_sky130.resistors import RESISTOR_TYPES
from tests.cells.layout.random_cells import random_cell
from tests.flow.report.schematic.xschem_tool import xschem_netlist

DIODES = ("diode_pw2nd_05v5", "diode_pd2nw_05v5", "diode_pd2nw_11v0", "diode_pw2nd_11v0")
SIZES = {"nfet_03v3_nvt": "W=1 L=0.5", "nfet_05v0_nvt": "W=1 L=0.9"}


def every_device():
    """Under names that xschem would otherwise read as buses or as attributes."""
    lines = []
    for i, model in enumerate(FLAVOURS):
        rail = "vdd" if model.startswith("p") else "vss"
        size = SIZES.get(model, "W=4 L=1 nf=2 m=3")
        lines.append(f"XM{i} n{i} in[0] {rail} {rail} @{model} {size}")
    for i, model in enumerate(RESISTOR_TYPES):
        bulk = "" if model == "res_generic_po" else "vdd" if "_pd" in model else "vss"
        lines.append(f"XR{i} n{i} n{i + 1} {bulk} @{model} W=1 L=6")
    for i, model in enumerate(DIODES):
        ends = f"vss n{i}" if "pw2nd" in model else f"n{i} vdd"
        lines.append(f"XD{i} {ends} @{model} area=1e12 perim=4e6 m={1 + i % 2}")
    lines += [f"XQ{i} vss vss n{i} @{model} m=2" for i, model in enumerate(PNP_EMITTERS)]
    lines += [
        "XWELL out in[1] a[3] a[3] @pfet_01v8 W=2 L=1",
        "XFOLDED a[3] n8 vss @res_xhigh_po_0p35 L=600",
        "XC<1> out 7 @cap_mim_m3_1 W=5 L=4 m=2",
        "XC<2> 7 n0 @cap_mim_m3_1 W=5 L=4",
    ]
    body = "\n".join(lines).replace("@", "sky130_fd_pr__")
    return f".subckt every in[0] in[1] out vdd vss\n{body}\n.ends\n"


def netgen_on(gds, netlist, folder):
    folder.mkdir()
    return netgen.compare(load_layout(gds), [netlist], gds.stem, folder).violations


def test_a_changed_schematic_goes_back_to_layout(repository, tmp_path):
    first = lay_out(repository / "docs/examples/ota.spice", tmp_path / "first")
    schematic = tmp_path / "first" / f"{first.name}.sch"
    before, name, after = schematic.read_text().partition("{name=M5\n")
    schematic.write_text(before + name + "W=7\n" + after.partition("\n")[2])
    second = lay_out(xschem_netlist(schematic, tmp_path / "xschem"), tmp_path / "second")
    assert second.passed and second.ports == first.ports

    def devices(folder):
        netlist = read_netlist(tmp_path / folder / f"{first.name}.spice")
        return {e.name: (e.nets, e.params["w"]) for e in netlist.instances if not e.is_dummy}

    old = devices("first")
    assert devices("second") == old | {"M5": (old["M5"][0], 7)}
    assert "left out: Xdummy0" in second.changes[0]


@pytest.mark.slow
@pytest.mark.usefixtures("signoff_tools")
def test_every_device_that_is_drawn_matches_under_netgen_and_a_moved_label_does_not(tmp_path):
    (tmp_path / "every.spice").write_text(every_device())
    folder = tmp_path / "out"
    assert lay_out(tmp_path / "every.spice", folder).passed
    gds, schematic = folder / "every.gds", folder / "every.sch"
    assert not netgen_on(gds, xschem_netlist(schematic, tmp_path / "good"), tmp_path / "same")
    schematic.write_text(schematic.read_text().replace("lab=vss hide", "lab=vdd hide", 1))
    assert netgen_on(gds, xschem_netlist(schematic, tmp_path / "bad"), tmp_path / "differs")


@pytest.mark.slow
@pytest.mark.usefixtures("signoff_tools")
@pytest.mark.parametrize("name", example_names())
def test_each_example_matches_under_netgen(name, tmp_path):
    layout = draw(replace(random_cell(name, 0), repeated=None))
    circuit, gds, file = layout.circuit, tmp_path / f"{name}.gds", tmp_path / f"{name}.sch"
    gds.write_bytes(layout.gds())
    schematic = draw_schematic(circuit.netlist(), Rails(("vdd",), ("vss",)), circuit.subcircuits)
    file.write_text(xschem_schematic(schematic, dict.fromkeys(circuit.ports, "inout")))
    assert not netgen_on(gds, xschem_netlist(file, tmp_path / "xschem"), tmp_path / "netgen")
