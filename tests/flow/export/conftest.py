"""Folders as `build` leaves them, about small circuits that are sized by hand."""

import shutil
from dataclasses import replace

import pytest

from cells.circuit import Circuit
from flow.export.tinytapeout import export_tinytapeout
from flow.spec import Corners, Target
from tests.flow.simulation.testbenches import circuits
from tests.flow.stored import store


@pytest.fixture(autouse=True, scope="module")
def _few_dies():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("flow.evaluation.sampling._FEWEST_DIES", 6)
        yield


@pytest.fixture(scope="session")
def as_built(tmp_path_factory):
    """Drafts. Their tiles are judged in full, so the specs ask for few corners and few dies."""

    def make(circuit, bench, targets):
        folder, asked = tmp_path_factory.mktemp("built"), targets | {"yield": Target(min=30)}
        store(folder, circuit, bench, targets=asked, draft=True, corners=Corners(process=("tt",)))
        return folder

    return make


@pytest.fixture(scope="session")
def amplifier(as_built):
    resistor = "pfet_01v8_lvt"
    devices = (
        *circuits.five_transistor("gp", "gn"),
        circuits.capacitor("c1p", "gp", "inp", 20),
        circuits.capacitor("c1n", "gn", "inn", 20),
        circuits.capacitor("c2p", "gp", "vref", 1),
        circuits.capacitor("c2n", "gn", "out", 1),
        *circuits.mos_bipolar("rp", "gp", "vref", resistor),
        *circuits.mos_bipolar("rn", "gn", "out", resistor),
        circuits.fet("msp", circuits.N, "gp reset vref", 0.42, 1),
        circuits.fet("msn", circuits.N, "gn reset out", 0.42, 1),
    )
    circuit = Circuit(
        name="amp",
        ports=("inp", "inn", "out", "vref", "ibias", "reset", "vdd", "vss"),
        devices=devices,
        matched=(("m1", "m2"), ("c1p", "c1n", "c2p", "c2n")),
        mirrored_nets=(("inp", "inn"), ("gp", "gn")),
    )
    _, bench = circuits.amplifier(noise_band=(300, 3000))
    bench = replace(
        bench, load=8e-12, voltages={**bench.voltages, "reset": 0.0}, logic_ports=("reset",)
    )
    return as_built(circuit, bench, {"gain": Target(min=20), "noise": Target(max=2e-5)})


@pytest.fixture
def built(amplifier, tmp_path):
    return shutil.copytree(amplifier, tmp_path / "a cell")


@pytest.fixture(scope="session")
def submission(amplifier, tmp_path_factory):
    folder = tmp_path_factory.mktemp("submission")
    export_tinytapeout(amplifier, folder, author="O'Neil: #1 {lab}", pull_down=None, jobs=1)
    return folder
