"""Monte Carlo draws against hand figures from the coefficients in the model files."""

import math
import re
from statistics import correlation, fmean, stdev

import pytest

from cells.netlist import Instance, Netlist
from flow.simulation.library import fast_deck
from flow.simulation.model_store import find_models
from flow.simulation.ngspice import simulator
from flow.spec.bench import Corner
from pdk_sky130.devices import FLAVOURS, MIM_MODEL
from pdk_sky130.model_files import GLOBAL_FILE

WIDTH, LENGTH, FINGERS = 7, 2, 4
DIES, PAIRS = 25, 24
TOLERANCE = 3 / math.sqrt(2 * DIES * PAIRS)  # three standard errors of a sigma
# In volts of threshold: `toxe` by the body term, `voff`, and `nfactor` just below threshold.
BINNED_TERMS = {
    "nfet_01v8": (0.45 * 3.443e-3, 0.007),
    "nfet_01v8_lvt": (0.45 * 3.443e-3,),
    "pfet_01v8": (0.45 * 4.443e-3, 0.02 * 0.1),
}


def coefficient(name, form=r"\s*=\s*"):
    text = (find_models().folder / GLOBAL_FILE).read_text(encoding="latin-1")
    return float(re.search(rf"{name}{form}([\d.e+-]+)", text)[1])


def pieces(name, model, nets, form):
    size = {"w": WIDTH, "l": LENGTH}
    if form == "fingers":
        return [Instance(f"{name}__{i}", model, nets, size) for i in range(FINGERS)]
    more = {
        "nf": {"w": WIDTH * FINGERS, "nf": FINGERS},
        "m": {"m": FINGERS},
        "m and mult": {"m": FINGERS, "mult": FINGERS},
    }
    return [Instance(name, model, nets, size | more[form])]


def offsets(model, form, merge=True, dies=DIES):
    """Of differential pairs, each with a servo that finds the input that balances it."""
    sign = FLAVOURS[model].polarity
    instances, lines = [], [f"vg g 0 {sign * 1.2}", ".option gmin=1e-18 reltol=1e-6"]
    for i in range(PAIRS):
        instances += pieces(f"a{i}", model, (f"a{i}", "g", f"s{i}", f"s{i}"), form)
        instances += pieces(f"b{i}", model, (f"b{i}", f"g{i}", f"s{i}", f"s{i}"), form)
        lines += [f"i{i} s{i} 0 {sign * 1e-7}", *(f"v{x}{i} {x}{i} 0 {sign * 1.8}" for x in "ab")]
        lines += [f"ha{i} g{i} x{i} va{i} -1e9", f"hb{i} x{i} g vb{i} 1e9"]
    netlist = Netlist(name="pairs", ports=(), instances=tuple(instances))
    found = []
    for seed in range(dies):
        simulator().load([*fast_deck(netlist, Corner(seed=seed), merge=merge).lines, *lines])
        plot = simulator().run("op")
        found += (plot[f"g{i}"][0] - plot["g"][0] for i in range(PAIRS))
    return found


@pytest.mark.parametrize(
    ("model", "form", "merge"),
    [
        ("pfet_01v8", "fingers", True),
        ("pfet_01v8", "fingers", False),
        ("pfet_01v8", "nf", True),
        ("nfet_01v8_lvt", "m", True),
        ("nfet_01v8", "m and mult", True),
    ],
)
def test_the_offset_of_a_pair_is_the_hand_figure(model, form, merge):
    pelgrom = math.hypot(coefficient(f"sw_mm_vth0_sky130_fd_pr__{model}"), *BINNED_TERMS[model])
    by_hand = math.sqrt(2) * pelgrom / math.sqrt(WIDTH * LENGTH * FINGERS)
    found = offsets(model, form, merge)
    assert stdev(found) == pytest.approx(by_hand, rel=TOLERANCE)
    assert abs(fmean(found)) < 3 * by_hand / math.sqrt(len(found))


def test_merging_leaves_each_die_as_it_was():
    merged, apart = (offsets("pfet_01v8", "fingers", merge, dies=2) for merge in (True, False))
    assert merged == pytest.approx(apart, abs=0.05 * stdev(apart))


def drawn(model, nets, key, seed):
    """The value of `key` that two like devices get on one die."""
    twins = tuple(Instance(name, model, nets, {"w": 20, "l": 20}) for name in "ab")
    deck = fast_deck(Netlist(name="twins", ports=(), instances=twins), Corner(seed=seed))
    return [float(re.search(rf" {key}=(\S+)", line)[1]) for line in deck.lines[-2:]]


def test_a_seed_repeats_and_another_differs():
    first, other = (drawn("nfet_01v8", tuple("dgsb"), "delvto", seed) for seed in (1, 2))
    for seed in range(3, 50):  # past every cache
        drawn("nfet_01v8", tuple("dgsb"), "delvto", seed)
    assert drawn("nfet_01v8", tuple("dgsb"), "delvto", 1) == first
    assert len({*first, *other}) == 4


@pytest.mark.parametrize("model", ["nfet_01v8", "pfet_01v8_lvt"])
def test_process_variation_moves_a_whole_die_by_its_stated_sigma(model):
    a, b = zip(*(drawn(model, tuple("dgsb"), "delvto", seed) for seed in range(200)), strict=True)
    stated = coefficient(f"vary sw_vth0_sky130_fd_pr__{model}_mc", r"\s+dist=gauss\s+std=")
    assert stdev(a) == pytest.approx(stated, rel=0.15)
    assert correlation(a, b) > 0.99


def test_capacitors_vary_by_die_and_match_on_one():
    dies = [drawn(MIM_MODEL, ("t", "b"), "c", seed) for seed in range(200)]
    stated = coefficient("vary sw_cap_mim_ca", r"\s+dist=gauss\s+std=") / 100
    assert stdev(a / (2e-15 * 20.15**2) for a, _ in dies) == pytest.approx(stated, rel=0.15)
    by_hand = math.sqrt(2) * coefficient("sw_mm_cmim") / 20.15
    assert stdev(a / b for a, b in dies) == pytest.approx(by_hand, rel=0.15)
