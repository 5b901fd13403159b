"""Extracted diodes and metal resistors, in the `ngspice` program with the stock library."""

import re
import subprocess
from dataclasses import replace

import pytest

from cells.netlist import Instance, Netlist
from flow.extract import extract
from flow.simulation.library import fast_deck
from flow.simulation.model_store import find_models
from flow.simulation.ngspice import SETTINGS, simulator
from flow.spice import read_netlist
from pdk_sky130.recognition import DIODES
from tests.flow.physical.small_cells import diode, metal_resistor

SIZE = {"area": 6e12, "perim": 1e7}


def extracted(layout, folder):
    layout.write(str(folder / "t.gds"))
    return extract(folder / "t.gds")


@pytest.mark.parametrize("layout", [diode(), metal_resistor()])
def test_what_is_written_reads_back_as_the_same_device(layout, tmp_path):
    netlist = extracted(layout, tmp_path)
    (tmp_path / "t.spice").write_text(netlist.spice())
    (again,), (device,) = read_netlist(tmp_path / "t.spice").instances, netlist.instances
    assert (again.model, again.nets) == (device.model, device.nets)
    assert again.params == pytest.approx(device.params)


@pytest.mark.parametrize("model", DIODES.models.values())
@pytest.mark.parametrize("volts", [-1.5, 0, 0.6])
@pytest.mark.parametrize("celsius", [27, 85])
def test_an_extracted_diodes_card_is_the_pdks(model, volts, celsius):
    cell = Netlist(name="t", ports=("a",), instances=(Instance("1", model, ("a", "0"), SIZE),))

    def current_and_admittance(lines):
        ngspice = simulator()
        ngspice.load([*lines, f"v1 a 0 {volts} ac 1", f".temp {celsius}", ".option gmin=1e-20"])
        admittance = ngspice.run("ac lin 1 1meg 1meg")["v1#branch"][0]
        return ngspice.run("op")["v1#branch"][0], admittance.imag

    # The stock series resistance is so small that rounding in it would hide the leakage.
    stock = [re.sub(r" rs=\S+", "", line) for line in fast_deck(cell).lines[1:]]
    own = [replace(cell, extracted=True).spice(), "x1 a t"]
    found = current_and_admittance("\n".join(own).splitlines())
    assert found == pytest.approx(current_and_admittance(stock), rel=1e-3, abs=1e-22)


def test_a_metal_resistor_is_simulated(tmp_path):
    simulator().load(
        [*fast_deck(extracted(metal_resistor(), tmp_path)).lines, "i1 0 a 1", "v1 b 0 0"]
    )
    assert simulator().run("op")["a"][0] == pytest.approx(5 * 0.125, rel=0.1)


@pytest.mark.slow
def test_the_stock_library_runs_both_in_every_analysis(ngspice_program, tmp_path):
    cells = {"junction": diode(), "metal": metal_resistor()}
    deck = [
        f'* stock\n.lib "{find_models().stock_library}" tt',
        *(replace(extracted(each, tmp_path), name=name).spice() for name, each in cells.items()),
        "vk k 0 0 ac 1\nxk k 0 junction\nia 0 a 1\nxa a 0 metal\n.control",
        *["ac lin 1 1meg 1meg\nprint -imag(i(vk)) / (2e6 * pi)"] * 2,
        "op\nprint v(a)\nquit\n.endc\n.end\n",
    ]
    (tmp_path / "deck.cir").write_text("\n".join(deck))
    (tmp_path / ".spiceinit").write_text("".join(f"set {each}\n" for each in SETTINGS))
    log = subprocess.check_output([ngspice_program, "-b", "deck.cir"], cwd=tmp_path, text=True)
    first, second, ohms = map(float, re.findall(r"\) = (\S+)$", log, re.MULTILINE))
    assert first == second == pytest.approx(6 * 1.35e-15 + 10 * 3.6e-17, rel=0.02, abs=0)
    assert ohms == pytest.approx(5 * 0.125, rel=0.1)
