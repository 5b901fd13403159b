"""Every device that LVS recognises, on the fast path against the stock library."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from cells.netlist import Instance, Netlist
from flow.errors import InputError
from flow.simulation.library import fast_deck
from flow.simulation.model_store import find_models
from flow.simulation.ngspice import SETTINGS, simulator
from flow.spec.bench import Corner
from flow.spice import read_netlist
from pdk_sky130.corners import library_section
from pdk_sky130.recognition import BIPOLAR_EMITTERS, MODELS, Kind

# The PDK has no model of these: the thick varactor, and bipolars with an emitter of another size.
UNMODELLED = {"cap_var", *BIPOLAR_EMITTERS}
FET_SIZES = {
    "nfet_03v3_nvt": (10, 0.5),
    "nfet_05v0_nvt": (10, 2),
    "esd_nfet_g5v0d10v5": (17.5, 0.55),
    "esd_pfet_g5v0d10v5": (14.5, 0.55),
    "pfet_01v8_mvt": (1.68, 0.15),
    "special_nfet_01v8": (0.36, 0.15),
    "special_pfet_01v8_hvt": (0.36, 0.15),
}


def biased(model, node, copies):
    """A device, and the voltage on the node through which its current is read."""
    name, volts = model.name, 0.9
    if model.kind is Kind.FET:
        rail = "vss" if "nfet" in name else "vdd"
        nets, (width, length) = (node, node, rail, rail), FET_SIZES.get(name, (3.3, 1.2))
        params = {"w": width, "l": length, "ad": width, "as": width, "pd": 40, "ps": 40}
    elif model.kind is Kind.DIODE:  # two copies conduct, and one is a capacitor
        # A conducting one is small, or its series resistance rounds the stock current to 1 uA.
        nets = (node, "vss") if copies > 1 else ("vss", node)
        params, volts = {"area": 6e12 if copies == 1 else 1e9, "perim": 10e6}, 0.9
    elif model.kind is Kind.BIPOLAR:
        nets = ("vss", "vss", node) if "pnp" in name else ("vdd", node, "vss", "vss")
        params, volts = {}, 0.75
    else:
        bulk = "vdd" if "_pd" in name or "iso_pw" in name else "vss"
        nets = (node, "vss", bulk)[: len(model.terminals)]
        params = {"l": 20} if model.width else {"w": 2.65, "l": 4}
        volts = 0.3
    return Instance(node, name, nets, {**params, "m": copies}), volts


def everything():
    models = [each for each in MODELS.values() if each.same_as not in UNMODELLED]
    pairs = [
        biased(model, f"{model.name.lower()}_x{copies}", copies)
        for model in models
        if not model.name.startswith("rf_")
        for copies in (1, 2)
    ]
    volts = {instance.name: level for instance, level in pairs}
    instances = tuple(instance for instance, _ in pairs)
    bench = [".option gmin=1e-15 abstol=1e-15 reltol=1e-6", "vdd vdd 0 1.8", "vss vss 0 0"]
    bench += (f"v{node} {node} 0 {level} ac 1" for node, level in volts.items())
    return Netlist(name="cell", ports=("vdd", "vss", *volts), instances=instances), bench


def fast_currents(netlist, bench, corner, analysis):
    simulator().load([*fast_deck(netlist, corner).lines, *bench])
    plot = simulator().run(analysis)
    return {node: complex(plot[f"v{node}#branch"][0]) for node in netlist.ports[2:]}


def stock_currents(netlist, bench, corner, analysis, folder):
    """One analysis a run, since the stock diodes lose their size in the next."""
    section = library_section(corner.process, corner.resistors, corner.capacitors)
    lines = ["* stock", f'.lib "{find_models().stock_library}" {section}', netlist.spice(), *bench]
    lines += [f"x1 {' '.join(netlist.ports)} cell", f".temp {corner.temperature}"]
    lines += [".control", "set numdgt=10", analysis]
    lines += (f"print i(v{node})" for node in netlist.ports[2:])
    (folder / "deck.sp").write_text("\n".join([*lines, ".endc", ".end", ""]))
    (folder / ".spiceinit").write_text("".join(f"set {each}\n" for each in SETTINGS))
    done = subprocess.run(["ngspice", "-b", "deck.sp"], cwd=folder, capture_output=True, text=True)
    found = re.findall(r"i\(v(\w+)\) = (\S+)", done.stdout)
    assert found, done.stderr
    return {node: complex(*map(float, value.split(","))) for node, value in found}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("corner", "analysis"),
    [
        (Corner(), "op"),
        (Corner(), "ac lin 1 1e8 1e8"),
        (Corner(process="ff", temperature=-40, resistors="low", capacitors="high"), "op"),
        (
            Corner(process="ss", temperature=85, resistors="high", capacitors="low"),
            "ac lin 1 1e8 1e8",
        ),
    ],
)
def test_every_device_draws_the_stock_current(corner, analysis, tmp_path):
    if not shutil.which("ngspice"):
        pytest.skip("needs the ngspice program")
    run = (*everything(), corner, analysis)
    fast, stock = fast_currents(*run), stock_currents(*run, tmp_path)
    if simulator().version != 39:  # later versions leave the stock diodes' sizes unscaled
        fast = {node: value for node, value in fast.items() if "diode" not in node}

    def noise(node):
        return 1e-9 if "diode" in node else 1e-13

    wrong = {
        n: (v, stock[n]) for n, v in fast.items() if not np.isclose(v, stock[n], 1e-4, noise(n))
    }
    assert not wrong


@pytest.mark.parametrize("corner", [Corner(), Corner(process="sf", seed=3)], ids=["typical", "die"])
def test_two_copies_of_every_device_draw_twice_the_current(corner):
    netlist, bench = everything()
    currents = fast_currents(netlist, bench, corner, "ac lin 1 1e8 1e8")
    assert all(abs(each) > 1e-7 for each in currents.values())
    for node, current in currents.items():
        if node.endswith("_x1") and "diode" not in node and not corner.is_die:
            assert currents[node[:-1] + "2"] == pytest.approx(2 * current, rel=1e-4), node


@pytest.mark.parametrize(
    ("written", "stock"),
    [("rf_pnp_05v5_W3p40L3p40", "pnp_05v5_W3p40L3p40"), ("nfet_01v8", "special_nfet_01v8")],
)
def test_a_device_under_another_name_gets_the_stock_model(written, stock):
    instance, _ = biased(MODELS[stock.lower()], "a", 1)
    decks = [
        fast_deck(Netlist(name="cell", ports=(), instances=(replace(instance, model=model),)))
        for model in (written, stock)
    ]
    assert decks[0].lines == decks[1].lines


@pytest.mark.parametrize("name", sorted(UNMODELLED))
def test_a_device_with_no_model_is_refused_by_name(name):
    instance, _ = biased(MODELS[name], "d1", 1)
    with pytest.raises(InputError, match=f"d1.*no device `sky130_fd_pr__{name}`"):
        fast_deck(Netlist(name="cell", ports=(), instances=(instance,)))


def test_a_diode_on_a_giga_ohm_node_leaves_its_voltage_alone():
    diode = Instance("d1", "diode_pw2nd_05v5", ("a", "b"), {"area": 1e12, "perim": 4e6})
    deck = fast_deck(Netlist(name="cell", ports=(), instances=(diode,)))
    simulator().load([*deck.lines, ".option gmin=1e-18", "v1 in 0 0.9", "r1 in a 1g", "v2 b 0 1.8"])
    assert simulator().run("op")["a"][0] == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize("count", ["vm=3", "m=3", "VM=3 m=3"])
def test_a_varactor_is_counted_once(count, tmp_path):
    path = tmp_path / "cell.spice"
    path.write_text(f".subckt cell a b\nx1 a b b sky130_fd_pr__cap_var_lvt w=2 l=1 {count}\n.ends")
    assert read_netlist(path).instances[0].params == {"w": 2, "l": 1, "m": 3}
