"""The fast deck against the `ngspice` program with the stock library."""

import random
import re
import shutil
import subprocess
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from cells.netlist import Instance, Netlist, Parasitic, WellDiode
from flow.errors import InputError
from flow.simulation.library import fast_deck
from flow.simulation.model_store import find_models
from flow.simulation.ngspice import SETTINGS, simulator
from flow.spec.bench import Corner
from pdk_sky130.corners import PASSIVE_CORNERS, PROCESSES, library_section
from pdk_sky130.devices import CORE_FLAVOURS

OPTIONS = ".option gmin=1e-18 abstol=1e-18 reltol=1e-6"
FREQUENCY = 1e5


def fet(name, model, nets, width, length, drain=0.29, source=0.29, **more):
    junctions = {"ad": width * drain, "pd": 2 * (width + drain)}
    junctions |= {"as": width * source, "ps": 2 * (width + source)}
    return Instance(name, model, nets, {"w": width, "l": length, **junctions, **more})


def one_of_everything(seed):
    """Each device between a rail and a node of its own, with the current that biases it."""
    rng = random.Random(seed)
    instances, currents = [], {}
    for model, flavour in CORE_FLAVOURS.items():
        rail = "vss" if flavour.polarity > 0 else "vdd"
        on_edges = (rng.choice([0.42, 0.55, 1, 3, 5, 7]), rng.choice([0.5, 1, 2, 4, 8]))
        anywhere = (rng.randint(42, 1500) / 100, rng.randint(flavour.min_length, 20_000) / 1000)
        for kind, (width, length) in (("edge", on_edges), ("fingers", anywhere)):
            node = f"{model}_{kind}"
            currents[node] = flavour.polarity * 10 ** rng.uniform(-9, -6)
            nets = (node, node, rail, rail)
            if kind == "edge":
                instances.append(fet(node, model, nets, 2 * width, length, nf=2, m=3, mult=3))
                continue
            for index, sides in enumerate(((0.6, 0.3), (0.3, 0.9))):
                instances.append(fet(f"{node}__{index}", model, nets, width, length, *sides))
    instances.append(fet("dummy", "nfet_01v8", ("vss",) * 4, 2, 2))
    for model, size in (
        ("res_xhigh_po", {"w": 0.69, "l": 80}),
        ("res_high_po", {"w": 1, "l": 60}),
        ("res_xhigh_po_0p35", {"l": 100}),
        ("res_high_po_0p35", {"l": 40}),
    ):
        currents[model] = 1e-6
        instances += (Instance(f"{model}__{i}", model, (model, "vss", "vss"), size) for i in (0, 1))
    plate = {"w": 7, "l": 9}
    instances += (Instance(f"c__{i}", "cap_mim_m3_1", ("mim", "vss"), plate) for i in range(4))
    currents["mim"] = 1e-8
    netlist = Netlist(
        name="cell",
        ports=("vdd", "vss", *currents),
        instances=tuple(instances),
        resistors=(Parasitic("mim", "vss", 1e7),),
        capacitors=(Parasitic("mim", "vss", 1e-14), Parasitic("vss", "mim", 2e-14)),
    )
    return netlist, currents


def sources(currents):
    lines = [OPTIONS, "vdd vdd 0 1.8", "vss vss 0 0", "vac ac 0 0 ac 1"]
    for node, current in currents.items():
        lines += [f"i{node} 0 {node} {current}", f"g{node} 0 {node} ac 0 1e-9"]
    return lines


def analyses(nodes):
    """Each analysis, and the vectors read from it."""
    yield "op", nodes
    yield f"ac lin 1 {FREQUENCY} {FREQUENCY}", nodes
    for node in nodes:
        yield f"noise v({node}) vac lin 2 10 {FREQUENCY}", ["onoise_spectrum"]


def fast_answers(netlist, corner, bench, steps, merge=True):
    ngspice = simulator()
    ngspice.load([*fast_deck(netlist, corner, merge=merge).lines, *bench])
    answers = []
    for analysis, vectors in steps:
        plot = ngspice.run(analysis)
        answers += (abs(value) for name in vectors for value in plot[name])
    return np.array(answers)


def stock_answers(netlist, corner, bench, steps, folder, whole):
    """With `whole`, the combined library; otherwise its continuous part, which loads sooner."""
    if not shutil.which("ngspice"):
        pytest.skip("needs the ngspice program")
    models = find_models()
    section = library_section(corner.process, corner.resistors, corner.capacitors)
    lines = ["* stock", f'.lib "{models.stock_library}" {section}']
    if not whole:
        lines[1] = f".lib {models.folder}/continuous/sky130.lib.spice {section}"
        lines.append(f".include {models.folder}/rescap/sky130_fd_pr__model__res.model.spice")
    lines += [netlist.spice(), f"x1 {' '.join(netlist.ports)} cell", *bench]
    lines += [f".temp {corner.temperature}", ".control", "set numdgt=10"]
    for analysis, vectors in steps:
        lines += [analysis, "setplot previous"] if analysis.startswith("noise") else [analysis]
        count = 2 if analysis.startswith("noise") else 1
        for name in vectors:
            picks = [f"{name}[{index}]" for index in range(count)] if count > 1 else [name]
            lines += (f"let answer = mag({pick})\nprint answer" for pick in picks)
    (folder / "deck.sp").write_text("\n".join([*lines, ".endc", ".end", ""]))
    (folder / ".spiceinit").write_text("".join(f"set {each}\n" for each in SETTINGS))
    done = subprocess.run(
        ["ngspice", "-b", "deck.sp"], cwd=folder, capture_output=True, text=True, timeout=600
    )
    return np.array([float(each) for each in re.findall(r"answer = (\S+)", done.stdout)])


def compare_with_stock(corner, seed, folder, whole):
    netlist, currents = one_of_everything(seed)
    run = (netlist, corner, sources(currents), list(analyses(list(currents))))
    np.testing.assert_allclose(fast_answers(*run), stock_answers(*run, folder, whole), rtol=1e-4)


@pytest.mark.parametrize(
    "corner",
    [
        Corner(process="tt"),
        Corner(process="ss", temperature=85),
        Corner(process="ff", temperature=-40),
        Corner(process="sf", temperature=0),
        Corner(process="fs", temperature=60, resistors="high", capacitors="low"),
    ],
    ids=lambda corner: library_section(corner.process, corner.resistors, corner.capacitors),
)
def test_same_answers_as_the_continuous_library(corner, tmp_path):
    whole = corner.resistors != "nom"  # only the combined library has those sections
    compare_with_stock(corner, PROCESSES.index(corner.process), tmp_path, whole)


@pytest.mark.slow
@pytest.mark.parametrize("index", range(2 * len(PROCESSES)))
def test_same_answers_as_the_whole_combined_library(index, tmp_path):
    corner = Corner(process=PROCESSES[index // 2], temperature=(27, 85, -40)[index % 3])
    if index % 2:
        resistors, capacitors = PASSIVE_CORNERS[index // 2 % 4]
        corner = replace(corner, resistors=resistors, capacitors=capacitors)
    compare_with_stock(corner, 100 + index, tmp_path, whole=True)


@pytest.mark.parametrize("fingers", [pytest.param(1, marks=pytest.mark.slow), 3])
def test_a_size_on_the_edge_of_two_bins_gets_the_stock_one(fingers, tmp_path):
    sizes = product([0.42, 0.55, 1, 3, 5, 7], [0.15, 0.18, 0.25, 0.5, 1, 2, 4, 8])
    instances = [
        fet(f"m{i}", "nfet_01v8", (f"n{i}", f"n{i}", "vss", "vss"), width, length, nf=fingers)
        for i, (width, length) in enumerate((round(w * fingers, 2), length) for w, length in sizes)
    ]
    instances += (
        fet(f"p{i}", "pfet_01v8_lvt", ("vss", "vss", f"p{i}", f"p{i}"), 2, length)
        for i, length in enumerate([0.35, 1.5])
    )
    currents = {each.nets[0] if each.name[0] == "m" else each.name: 1e-7 for each in instances}
    netlist = Netlist(name="cell", ports=("vss", *currents), instances=tuple(instances))
    run = (netlist, Corner(process="ff"), sources(currents), [("op", list(currents))])
    np.testing.assert_allclose(fast_answers(*run), stock_answers(*run, tmp_path, False), rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("analysis", ["op", "ac lin 1 1e3 1e3"])
def test_diodes_match_the_stock_library_in_its_first_analysis(analysis, tmp_path):
    if simulator().version != 39:
        pytest.skip("ngspice 46 leaves the stock diodes' sizes unscaled")
    wells, size = ("deep", "plain"), {"area": 30e12, "perim": 22e6}
    netlist = Netlist(
        name="cell",
        ports=("vss", *wells),
        instances=(Instance("deep", "model__parasitic__diode_ps2dn", ("vss", "deep"), size),),
        diodes=(WellDiode("well_plain", "well_ps2nw", "vss", "plain", 30, 22),),
    )
    bench = [OPTIONS, "vss vss 0 0", *(f"v{well} {well} 0 0.9 ac 1" for well in wells)]
    steps = [(analysis, [f"v{well}#branch" for well in wells])]
    run = (netlist, Corner(process="ss", temperature=60), bench, steps)
    np.testing.assert_allclose(fast_answers(*run), stock_answers(*run, tmp_path, False), rtol=1e-4)


def test_merging_fingers_changes_nothing():
    netlist, currents = one_of_everything(7)
    run = (netlist, Corner(), sources(currents), list(analyses(list(currents))))
    np.testing.assert_allclose(fast_answers(*run), fast_answers(*run, merge=False), rtol=1e-5)
    devices = [element.device for element in fast_deck(netlist).elements]
    assert devices.count("nfet_01v8_fingers") == devices.count("c") == 1
    assert "dummy" not in devices


def test_one_card_serves_every_size_in_a_bin():
    nets = ("a", "a", "0", "0")
    fets = tuple(fet(f"m{i}", "nfet_01v8", nets, 1.1 + i / 10, 2.1 + i / 10) for i in range(9))
    lines = fast_deck(Netlist(name="cell", ports=(), instances=fets)).lines
    assert sum(line.startswith(".model") for line in lines) == 1


def test_every_noise_source_is_named_by_an_element():
    netlist, currents = one_of_everything(1)
    deck = fast_deck(netlist)
    simulator().load([*deck.lines, *sources(currents)])
    plot = simulator().run("noise v(res_xhigh_po) vac lin 2 10 100 1")
    powers = [
        plot[name][0] ** 2
        for element in deck.elements
        for name in (f"onoise.{element.name}", f"onoise_{element.name}")
        if element.device == "res_xhigh_po" and name in plot.names
    ]
    assert sum(powers) == pytest.approx(plot["onoise_spectrum"][0] ** 2, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (fet("m1", "nfet_01v8", tuple("abcd"), 1, 21), "21 um long"),
        (fet("m1", "pfet_01v8_lvt", tuple("abcd"), 1, 0.15), "0.15 um long"),
        (fet("m1", "nfet_01v8", tuple("abcd"), 1, 1, nf=4), "0.25 um wide"),
        (fet("m1", "nfet_01v8", tuple("abcd"), 0, 1), "no value"),
        (fet("m1", "nfet_01v8", tuple("abc"), 1, 1), "4 terminals"),
        (fet("m1", "nfet_9v", tuple("abcd"), 1, 1), "no device"),
    ],
)
def test_a_device_outside_the_models_is_refused(instance, words):
    with pytest.raises(InputError, match=f"m1.*{words}"):
        fast_deck(Netlist(name="cell", ports=(), instances=(instance,)))
