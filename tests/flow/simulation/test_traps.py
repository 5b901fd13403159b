"""Ways to get a believable wrong number from SKY130 in ngspice, each against a hand figure."""

import math
from dataclasses import replace

import pytest

from cells.netlist import Instance, Netlist, WellDiode
from flow.simulation.library import fast_deck
from flow.simulation.measure import measure
from flow.simulation.ngspice import simulator
from flow.simulation.testbenches import stimulus
from flow.simulation.testbenches.catalog import under_test
from flow.spec.bench import Corner
from pdk_sky130.devices import CORE_FLAVOURS, MIM_MODEL, mim_capacitance
from pdk_sky130.well_diodes import WELL_DIODE_CARDS
from tests.flow.simulation.testbenches import circuits

Q, K, ROOM = 1.602176634e-19, 1.380649e-23, 300.15


def load(lines, *instances, diodes=(), celsius=27):
    netlist = Netlist(name="cell", ports=(), instances=instances, diodes=diodes)
    deck = fast_deck(netlist, Corner(temperature=celsius))
    simulator().load([*deck.lines, *lines, stimulus.OPTIONS])
    return simulator()


def low_cutoff(model="pfet_01v8", celsius=27):
    found = measure(*circuits.amplifier(model), Corner(temperature=celsius), ["low_cutoff"])
    return found.metrics["low_cutoff"]


def diode_connected_noise(model, size, current, frequency):
    """The noise at its gate in V/rtHz, and the conductance that it sees there."""
    fet = Instance("m", model, ("g", "g", "0", "0"), size)
    ngspice = load([f"i1 0 g {CORE_FLAVOURS[model].polarity * current} ac 1"], fet)
    noise = ngspice.run(f"noise v(g) i1 lin 2 {frequency} {2 * frequency} 1")
    return noise, ngspice.value("@m0[gm]") + ngspice.value("@m0[gds]")


def test_gmin_does_not_short_a_pseudo_resistor(monkeypatch):
    ours, options = low_cutoff(), stimulus.OPTIONS

    def with_gmin(gmin):
        changed = options.replace(f"gmin={stimulus.GMIN:g}", f"gmin={gmin:g}")
        assert changed != options
        monkeypatch.setattr(stimulus, "OPTIONS", changed)
        return low_cutoff()

    assert with_gmin(stimulus.GMIN / 10) == pytest.approx(ours, rel=1e-3)
    assert with_gmin(1e-12) > 10 * ours


def test_a_plain_pseudo_resistor_follows_temperature_and_flavour():
    room = low_cutoff()
    assert low_cutoff(celsius=60) > 10 * room
    assert low_cutoff("pfet_01v8_lvt") > 1000 * room


@pytest.mark.parametrize("model", ["res_xhigh_po", "res_high_po"])
def test_a_poly_resistor_has_its_thermal_noise(model):
    ngspice = load(["i1 0 a 1n ac 1"], Instance("r", model, ("a", "0", "0"), {"w": 1, "l": 350}))
    resistance = ngspice.run("op")["a"][0] / 1e-9
    noise = ngspice.run("noise v(a) i1 lin 2 1k 2k")["onoise_spectrum"][0]
    assert noise == pytest.approx(math.sqrt(4 * K * ROOM * resistance), rel=0.01)


@pytest.mark.parametrize("model", CORE_FLAVOURS)
def test_the_pfet_models_have_less_than_shot_noise(model):
    noise, conductance = diode_connected_noise(model, {"w": 100, "l": 1}, 1e-8, 1)
    white = noise["onoise.m0"][0] ** 2 - noise["onoise.m0.1overf"][0] ** 2
    over_shot = white * conductance**2 / (2 * Q * 1e-8)
    assert 0.3 < over_shot < 1 if model.startswith("p") else 1 < over_shot < 3


def test_the_physical_floor_stands_beside_the_models_noise():
    cell = circuits.amplifier(noise_band=(3e3, 6e3))  # above most of the flicker noise
    found = measure(*cell, metrics=["model_noise", "noise"]).metrics
    assert 1.001 < found["noise"] / found["model_noise"] < 1.5


@pytest.mark.parametrize(
    ("model", "nanovolts"),
    [
        ("nfet_01v8", 324),
        ("nfet_01v8_lvt", 133),
        ("pfet_01v8", 245),
        ("pfet_01v8_lvt", 136),
        ("pfet_01v8_hvt", 88),
    ],
)
def test_flicker_noise_differs_by_flavour(model, nanovolts):
    noise, _ = diode_connected_noise(model, {"w": 400, "l": 1}, 1e-6, 10)
    assert noise["onoise_spectrum"][0] * 1e9 == pytest.approx(nanovolts, rel=0.04)


def test_small_nfet_loads_outweigh_a_large_pfet_pair():
    shares = measure(*circuits.amplifier(noise_band=(1, 100)), detail=True).noise_shares
    assert shares["m3"] + shares["m4"] > shares["m1"] + shares["m2"]


@pytest.mark.parametrize("form", [*WELL_DIODE_CARDS, "the PDK's subcircuit"])
def test_a_diode_follows_its_card_in_every_analysis(form):
    area, perimeter, volts = 30, 22, 0.9
    card = WELL_DIODE_CARDS.get(form, WELL_DIODE_CARDS["well_ps2dn"])
    source = [f"v1 well 0 {volts} ac 1"]
    if form in WELL_DIODE_CARDS:
        diode = WellDiode("well", form, "0", "well", area, perimeter)
        ngspice = load(source, diodes=(diode,), celsius=card["tref"])
    else:
        size = {"area": area * 1e12, "perim": perimeter * 1e6}
        instance = Instance("d", "model__parasitic__diode_ps2dn", ("0", "well"), size)
        ngspice = load(source, instance, celsius=card["tref"])
    leakage = card["js"] * area + card["jsw"] * perimeter + stimulus.GMIN * volts
    capacitance = card["cj"] * area / (1 + volts / card["pb"]) ** card["mj"]
    capacitance += card["cjsw"] * perimeter / (1 + volts / card["php"]) ** card["mjsw"]
    for _ in range(2):
        assert -ngspice.run("op")["v1#branch"][0] / leakage == pytest.approx(1, rel=0.02)
        admittance = -ngspice.run("ac lin 1 1k 1k")["v1#branch"][0]
        assert admittance.imag / (2e3 * math.pi) / capacitance == pytest.approx(1, rel=0.02)


def test_a_well_on_the_summing_node_moves_it():
    netlist, bench = circuits.amplifier()

    def summing_node(*models):
        diodes = tuple(WellDiode("well", model, "vss", "gp", 9, 12) for model in models)
        return measure(replace(netlist, diodes=diodes), bench, metrics=["power"]).nodes["gp"]

    plain, deep = (summing_node() - summing_node(model) for model in ("well_ps2nw", "well_ps2dn"))
    assert deep > 0.03
    assert 0 < plain < deep / 10


def test_a_mim_plate_is_its_grown_area_and_nothing_else():
    plate = Instance("c", MIM_MODEL, ("top", "bottom"), {"w": 7, "l": 9, "m": 3})
    plot = load(["v1 top 0 0", "v2 bottom 0 0 ac 1"], plate).run("ac lin 1 1k 1k")
    femtofarads = [abs(plot[f"{v}#branch"][0]) / (2e3 * math.pi) * 1e15 for v in ("v1", "v2")]
    assert femtofarads == pytest.approx([3 * 2 * 7.15 * 9.15] * 2)
    assert femtofarads[0] == pytest.approx(3e15 * mim_capacitance(7000, 9000))


def test_distortion_is_measured_where_a_tera_ohm_loop_would_settle():
    netlist, bench = circuits.amplifier(thd_input=1e-4, thd_frequency=1e3)
    found = measure(netlist, bench, metrics=["thd", "low_cutoff"])
    assert found.metrics["low_cutoff"] < 1
    assert found.metrics["thd"] < 0.5
    lines = [*stimulus.bias(bench, Corner()), *under_test(netlist, bench, Corner()).signals()]
    from_cold = load(lines, *netlist.instances).run("tran 1m 20m uic")["gp"][-1]
    assert abs(from_cold - found.nodes["gp"]) > 0.05
