"""A transistor's spread of current, against the `ngspice` program with each stock library."""

import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from cells.netlist import Instance, Netlist
from flow.simulation.library import fast_deck
from flow.simulation.model_store import find_models, wheel_folder
from flow.simulation.ngspice import SETTINGS, simulator
from flow.spec.bench import Corner, Deviates
from pdk_sky130.devices import CORE_FLAVOURS, FLAVOURS, MODEL_PREFIX
from pdk_sky130.mismatch import SLOPES, binned_slopes

OPTIONS = ".option gmin=1e-20 abstol=1e-20 reltol=1e-6"
DENSITIES = (1e-10, 1e-7, 3e-6)  # amperes a square: weak, moderate and strong inversion
INCLUDE = re.compile(r'^\.include "(\S+)"', re.M)
COUNT = 400
TOLERANCE = 3 / np.sqrt(COUNT)  # three standard errors of the ratio of two sigmas
# Each is in a bin of both libraries.
SIZES = dict.fromkeys(FLAVOURS, (2, 1.7)) | {
    "nfet_01v8": (1, 0.5),
    "nfet_05v0_nvt": (1, 2),
    "nfet_03v3_nvt": (1, 0.5),
    "nfet_g5v0d10v5": (18, 6),
}


def binned_files(model):
    """Those that the binned library's typical corner includes for one device."""
    corner = wheel_folder() / "sky130_fd_pr/models/corners/tt.spice"
    return [corner.parent / n for n in INCLUDE.findall(corner.read_text()) if f"/{model}/" in n]


def bins(model):
    """The size in the middle of each bin, and its slopes."""
    files = binned_files(model)
    files += [each.parent / name for each in files for name in INCLUDE.findall(each.read_text())]
    text = "\n".join(each.read_text() for each in files)
    values = dict(re.findall(r"^\.param\s+(\w+_slope\d?)\s*=\s*(\S+)", text, re.M))
    for card in text.split("\n.model")[1:]:
        edges = {k: float(v) * 1e6 for k, v in re.findall(r"\b([lw]m(?:in|ax)) = (\S+)", card)}
        drawn = re.findall(r"(\w+) = \{[^}]*AGAUSS[^}]*\((\w+)/sqrt\(l\*w\*mult\)", card)
        assert len(drawn) == card.count("AGAUSS")
        size = [(edges[f"{side}min"] + edges[f"{side}max"]) / 2 for side in "wl"]
        yield size, {key: float(values[name]) for key, name in drawn if float(values[name])}


@pytest.mark.parametrize("model", FLAVOURS)
def test_every_slope_is_the_pdks_and_none_is_less_than_its_bins(model):
    stated = set()
    for size, slopes in bins(model):
        ours = binned_slopes(model, *size)
        assert ours.keys() == slopes.keys()
        assert all(ours[key] >= slopes[key] for key in slopes)
        assert ours == slopes or model not in CORE_FLAVOURS
        stated |= slopes.items()
    assert {(each.parameter, each.value) for each in SLOPES[model]} <= stated


def test_a_size_on_an_edge_has_the_larger_slope():
    assert {binned_slopes("nfet_01v8", 7, length)["vth0"] for length in (4, 8)} == {7.356e-3}


def row(model, count, fingers=1):
    """Like transistors on one gate, and a source at each drain."""
    size = dict(zip("wl", SIZES[model], strict=True))
    fets = tuple(
        Instance(f"m{i}__{k}", model, (f"d{i}", "g", "0", "0"), size)
        for i in range(count)
        for k in range(fingers)
    )
    sources = [f"v{i} d{i} 0 {0.6 * FLAVOURS[model].polarity}" for i in range(count)]
    return Netlist(name="row", ports=(), instances=fets), [*sources, "vg g 0 0", OPTIONS]


def sweep(model):
    sign = FLAVOURS[model].polarity
    return f"dc vg {-0.5 * sign} {2.5 * sign} {0.05 * sign}"


def at_densities(model, reference, values):
    """`values` along the sweep, where the logarithm of the current `reference` meets each."""
    width, length = SIZES[model]
    wanted = np.log(np.array(DENSITIES) * width / length)
    return np.interp(wanted, np.maximum.accumulate(reference), values)


def spread(model, logarithms):
    return at_densities(model, logarithms.mean(axis=0), logarithms.std(axis=0, ddof=1))


def fast(model, corner, count=1, fingers=1):
    netlist, bench = row(model, count, fingers)
    simulator().load([*fast_deck(netlist, corner).lines, *bench])
    plot = simulator().run(sweep(model))
    return np.log(np.abs([plot[f"v{i}#branch"] for i in range(count)]) / fingers + 1e-30)


def stock(model, library, folder):
    if not shutil.which("ngspice"):
        pytest.skip("needs the ngspice program")
    netlist, bench = row(model, COUNT)
    lines = ["* stock", *library, ".option seed=1", *netlist.spice().splitlines()[2:-1], *bench]
    currents = "\n".join(f"wrdata out i(v{i})" for i in range(COUNT))
    lines += [".control", "set appendwrite", sweep(model), currents, "quit", ".endc", ".end"]
    folder.mkdir()
    (folder / "deck.spice").write_text("\n".join(lines) + "\n")
    (folder / ".spiceinit").write_text("".join(f"set {each}\n" for each in SETTINGS))
    subprocess.run(["ngspice", "-b", "deck.spice"], cwd=folder, capture_output=True, check=True)
    return np.log(np.abs(np.loadtxt(folder / "out")[:, 1].reshape(COUNT, -1)) + 1e-30)


def binned_library(model):
    """The lines of `tt_mm` that one device needs, as the whole takes minutes with many."""
    return [
        ".option scale=1u",
        f".param mc_mm_switch=1 mc_pr_switch=0 {MODEL_PREFIX}{model}__dlc_rotweak=0",
        f'.include "{wheel_folder()}/sky130_fd_pr/models/parameters/lod.spice"',
        *(f'.include "{each}"' for each in binned_files(model)),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("model", FLAVOURS)
def test_the_spread_is_no_less_than_either_librarys(model, tmp_path):
    continuous = [f'.lib "{find_models().folder}/continuous/sky130.lib.spice" tt_mm']
    theirs = [
        spread(model, stock(model, library, tmp_path / name))
        for name, library in (("continuous", continuous), ("binned", binned_library(model)))
    ]
    ours = spread(model, fast(model, Corner(seed=1), COUNT))
    print(model, *(each.round(4) for each in (*theirs, ours)))
    assert all(ours > (1 - TOLERANCE) * np.maximum(*theirs))
    assert all(ours < (1 + TOLERANCE) * np.hypot(*theirs))


def test_a_small_nfet_in_weak_inversion_has_the_binned_librarys_spread():
    """Plain ngspice gives 0.29 with it, and 0.18 with the continuous library."""
    weak, *_ = spread("nfet_01v8", fast("nfet_01v8", Corner(seed=1), COUNT))
    assert 0.29 < weak < np.hypot(0.29, 0.18)


@pytest.mark.parametrize("model", CORE_FLAVOURS)
def test_a_chosen_die_moves_a_device_by_its_whole_spread(model):
    drawn = spread(model, fast(model, Corner(seed=2), COUNT // 2, fingers=3))
    low, high = (
        fast(model, Corner(deviates=Deviates(mismatch=(("m0", z),))), fingers=3)[0] for z in (-1, 1)
    )
    chosen = at_densities(model, (low + high) / 2, np.abs(high - low) / 2)
    assert chosen == pytest.approx(drawn, rel=0.2)


def test_fingers_share_their_devices_card():
    netlist, _ = row("pfet_01v8", 3, fingers=8)
    lines = fast_deck(netlist, Corner(seed=1), merge=False).lines
    assert sum(line.startswith(".model") for line in lines) == 3


def test_a_standard_cells_narrow_transistor_has_mismatch_too():
    fet = Instance("m", "nfet_01v8", tuple("dgsb"), {"w": 0.36, "l": 0.15})
    twins = Netlist(name="twins", ports=(), instances=(fet, replace(fet, name="n")))
    lines = fast_deck(twins, Corner(seed=1)).lines
    assert len(set(re.findall(r" voff=(\S+)", " ".join(lines)))) == 2
