import pickle
from collections import Counter

import pytest

from flow.physical.geometry.devices import UnrecognisedDeviceError
from flow.physical.geometry.layout_file import load_layout
from flow.physical.geometry.tracing import trace
from flow.physical.lvs import run_lvs
from flow.physical.signoff import magic
from flow.spice import read_netlist
from pdk_sky130 import layers as L
from pdk_sky130.recognition import SUBSTRATE_CUT
from tests.flow.physical.lvs.drawing import IMPLANTS, Drawing


def pnp(d):
    d.box((L.PNP, L.NWELL), -800, -800, 2000, 1480)
    d.box(L.DIFF, 0, 0, 680, 680)
    d.box(L.PSDM, -130, -130, 810, 810)
    d.contact("a", 340, 340)
    d.tap("b", L.NSDM, x=1200)


def npn(d):
    d.box((L.NPN, L.DNWELL), -2000, -2000, 4000, 3000)
    for wall in ((-2400, -2400, -1000, 3400), (3000, -2400, 4400, 3400)):
        d.box(L.NWELL, *wall)
    for wall in ((-2400, -2400, 4400, -1000), (-2400, 2000, 4400, 3400)):
        d.box(L.NWELL, *wall)
    d.box(L.DIFF, 0, 0, 1000, 1000)
    d.box(L.NSDM, -130, -130, 1130, 1130)
    d.contact("a", 500, 500)
    d.tap("b", L.PSDM, x=1600)
    d.tap("c", L.NSDM, x=3300)


def p_resistor(d):
    d.well("c", 9400, 500)
    d.resistor("a", "b", markers=(L.PSDM,), layer=L.DIFF)


def resistor(*markers, **options):
    return lambda d: d.resistor("a", "b", markers=markers, **options)


STRIP = {"w": 0.5, "l": 5}
DIODE = {"area": 1e12, "perim": 4e6}
DEVICES = {
    **{
        model: (
            lambda d, model=model: d.fet(model, "a", "b", "c", "d", 2000, 900),
            "a b c " + ("d" if model[0] == "p" else "vss"),
            {"w": 2, "l": 0.9, "ad": 1.2, "as": 1.2, "pd": 5.2, "ps": 5.2},
        )
        for model in IMPLANTS
    },
    "cap_mim_m3_1": (lambda d: d.mim("a", "b"), "a b", {"w": 3, "l": 4}),
    "cap_var_lvt": (lambda d: d.varactor("a", "b"), "a b vss", {"w": 2, "l": 1}),
    "cap_var_hvt": (lambda d: d.varactor("a", "b", L.HVTP), "a b vss", {"w": 2, "l": 1}),
    "res_xhigh_po": (resistor(L.URPM, L.PSDM, L.NPC), "a b vss", STRIP),
    "res_high_po": (resistor(L.RPM, L.PSDM, L.NPC), "a b vss", STRIP),
    "res_high_po_0p69": (resistor(L.RPM, L.PSDM, L.NPC, w=690), "a b vss", {"l": 5}),
    "res_generic_po": (resistor(), "a b", STRIP),
    "res_generic_nd": (resistor(L.NSDM, layer=L.DIFF), "a b vss", STRIP),
    "res_generic_pd": (p_resistor, "a b c", STRIP),
    "diode_pw2nd_05v5": (lambda d: d.diode("a", L.NSDM), "vss a", DIODE),
    "diode_pw2nd_11v0": (lambda d: d.diode("a", L.NSDM, L.HVI), "vss a", DIODE),
    "diode_pd2nw_05v5": (lambda d: d.diode("a", L.PSDM, well="b"), "a b", DIODE),
    "pnp_05v5_W0p68L0p68": (pnp, "vss b a", {}),
    "npn_05v5_W1p00L1p00": (npn, "c b a vss", {}),
}


def drawn(draw):
    drawing = Drawing()
    draw(drawing)
    return drawing.wire(list(drawing.stubs))


@pytest.mark.parametrize("model", DEVICES)
def test_a_device_is_recognised_and_measured(model):
    draw, nets, params = DEVICES[model]
    (device,) = drawn(draw).traced().netlist().instances
    assert (device.model, " ".join(device.nets)) == (model, nets)
    assert device.params == pytest.approx(params)


@pytest.mark.slow
@pytest.mark.parametrize("model", DEVICES)
def test_magic_finds_the_same_device(model, tmp_path, signoff_tools):
    drawn(DEVICES[model][0]).layout.write(str(tmp_path / "cell.gds"))
    loaded = load_layout(tmp_path / "cell.gds")
    magics = read_netlist(magic.extract_devices(loaded, tmp_path, (), tied_pins=False))
    assert run_lvs(trace(loaded), magics).mismatches == ()


def u_turn(layer, *markers):
    def draw(d):
        marker = L.POLY_RES if layer == L.POLY else L.DIFF_RES
        for bottom in (0, 1500):
            d.box(layer, 0, bottom, 7200, bottom + 500)
            d.box(marker, 2200, bottom, 7200, bottom + 500)
        d.box((layer, marker), 6700, 0, 7200, 2000)
        d.box(markers, -300, -400, 7500, 2400)
        d.contact("a", 300, 250)
        d.box(layer, -1200, 1500, 0, 2000)
        d.box(markers, -1500, 1100, 0, 2400)
        d.contact("b", -900, 1750)

    return draw


U_TURNS = {
    "res_xhigh_po": u_turn(L.POLY, L.URPM, L.PSDM, L.NPC),
    "res_generic_po": u_turn(L.POLY),
    "res_generic_nd": u_turn(L.DIFF, L.NSDM),
}


@pytest.mark.parametrize("model", U_TURNS)
def test_a_bend_in_a_resistor_counts_as_half_a_square(model):
    (device,) = drawn(U_TURNS[model]).traced().netlist().instances
    assert (device.model, device.params) == (model, pytest.approx({"w": 0.5, "l": 10.5}))


@pytest.mark.slow
@pytest.mark.parametrize("model", U_TURNS)
def test_magic_gives_a_bent_resistor_the_same_length(model, tmp_path, signoff_tools):
    drawn(U_TURNS[model]).layout.write(str(tmp_path / "cell.gds"))
    netlist = magic.extract_devices(
        load_layout(tmp_path / "cell.gds"), tmp_path, (), tied_pins=False
    )
    assert read_netlist(netlist).instances[0].params["l"] == pytest.approx(10.5)


def test_fingers_share_the_diffusion_between_them():
    layout = drawn(lambda d: d.fet("nfet_01v8", "a", "b", "c", "", fingers=2)).traced()
    area, perimeter = Counter(), Counter()
    for each in layout.devices:
        for letter, terminal in zip("ds", each.terminals[::2], strict=True):
            area[terminal.net] += each.params[f"a{letter}"]
            perimeter[terminal.net] += each.params[f"p{letter}"]
    assert area == pytest.approx({"a": 1.2, "c": 0.6})
    assert perimeter == pytest.approx({"a": 6.4, "c": 3.2})


def test_a_resistor_over_an_isolated_pwell_has_that_well_as_its_bulk():
    def draw(d):
        d.box(L.DNWELL, -1500, -3000, 12000, 3000)
        for x in (-1900, 11000):
            d.box(L.NWELL, x, -3400, x + 1400, 3400)
        for y in (-3400, 2000):
            d.box(L.NWELL, -1900, y, 12400, y + 1400)
        d.tap("tub", L.PSDM, x=10000)
        d.tap("deep", L.NSDM, x=11300)
        d.resistor("a", "b")

    (device,) = drawn(draw).traced().devices
    assert device.terminals[2].net == "tub"


def nfet(d, *implants):
    d.fet("nfet_01v8", "a", "b", "c", "", implants=implants)


UNRECOGNISED = {
    "drawn with no implant": nfet,
    "drawn with nsdm + psdm": lambda d: nfet(d, L.NSDM, L.PSDM),
    "lvtn covers only a part": lambda d: (d.box(L.LVTN, 0, 0, 2000, 500), nfet(d, L.NSDM)),
    "drain-extended": lambda d: nfet(d, L.NSDM, L.EXTENDED_DRAIN_ID),
    "met3 does not lie under all": lambda d: (d.box(L.CAPM, 0, 0, 900, 9000), d.mim("a", "b")),
    "poly meets it in 0 places": lambda d: d.box((L.POLY, L.POLY_RES), 0, 0, 500, 5000),
    "has no diffusion under it": lambda d: d.box((L.TAP, L.DIODE_ID), 0, 0, 500, 500),
    "no contacted emitter": lambda d: d.box((L.PNP, L.NWELL), 0, 0, 3000, 3000),
}


@pytest.mark.parametrize("reason", UNRECOGNISED)
def test_what_cannot_be_recognised_is_an_error_with_its_place(reason):
    with pytest.raises(UnrecognisedDeviceError, match=r"at \(\d+\.\d\d, \d+\.\d\d\) um") as caught:
        drawn(UNRECOGNISED[reason]).traced()
    assert reason in str(pickle.loads(pickle.dumps(caught.value)))


def test_a_pnp_has_the_pwell_around_its_base_for_a_collector():
    def draw(d):
        d.box(SUBSTRATE_CUT, -3000, -3000, 6000, 4000)
        pnp(d)
        d.tap("local", L.PSDM, x=4000)

    (device,) = drawn(draw).traced().devices
    assert device.terminals[0].net == "local"
