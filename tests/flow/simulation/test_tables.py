"""The tables against single transistors simulated off their grid."""

import math
import random

import numpy as np
import pytest

from cells.netlist import Instance, Netlist
from flow.simulation import tables as builder
from flow.simulation.library import fast_deck
from flow.simulation.ngspice import simulator
from flow.simulation.tables import device_tables
from pdk_sky130.devices import CORE_FLAVOURS


@pytest.mark.parametrize("model", CORE_FLAVOURS)
def test_a_lookup_predicts_the_simulator(model):
    rng, ngspice, sign = random.Random(model), simulator(), CORE_FLAVOURS[model].polarity
    errors = []
    for _ in range(30):
        width, length = (round(10 ** rng.uniform(2.8, 4.2)) for _ in range(2))
        density, vds, vsb = 10 ** rng.uniform(-10, -6), rng.uniform(0.3, 1), rng.uniform(0, 0.6)
        point = device_tables().point(model, width, length, density, vds, vsb)
        size = {"w": width / 1000, "l": length / 1000}
        fet = Instance("m", model, ("d", "g", "0", "b"), size)
        ngspice.load(
            [
                *fast_deck(Netlist(name="one", ports=(), instances=(fet,))).lines,
                f"vg g 0 {sign * point.vgs} ac 1",
                f"vd d 0 {sign * vds}",
                f"vb b 0 {-sign * vsb}",
                "h out 0 vd 1",
            ]
        )
        noise = ngspice.run("noise v(out) vg lin 2 1 10 1")
        current, gm, gds = (ngspice.value(f"@m0[{name}]") for name in ("id", "gm", "gds"))
        flicker = (noise["onoise.m0.1overf"][0] / gm) ** 2 * size["w"] * size["l"]
        white = noise["onoise.m0.id"][0] ** 2 + noise["onoise.m0.rs"][0] ** 2
        assert abs(math.log(current / (density * width / length))) / point.gm_id < 0.01  # volts
        assert point.gm_id == pytest.approx(gm / current, rel=0.05)
        looked_up = (point.gds_id, point.flicker, point.thermal)
        errors.append(abs(np.divide(looked_up, (gds / current, flicker, white / current)) - 1))
    assert np.median(errors, axis=0).max() < 0.1
    assert np.max(errors) < 0.5


@pytest.mark.parametrize("model", CORE_FLAVOURS)
def test_the_gate_voltage_rises_with_density_past_both_ends(model):
    densities = np.logspace(-15, -4.7, 200)
    points = [device_tables().point(model, 3000, 2000, each) for each in densities]
    assert np.isfinite(points).all()
    assert (np.diff([point.vgs for point in points]) > 0).all()


@pytest.mark.parametrize("model", CORE_FLAVOURS)
def test_the_specific_current_lies_in_moderate_inversion(model):
    tables = device_tables()
    densities = (1e-12, tables.specific_current(model))
    weak, moderate = (tables.point(model, 5000, 2000, each).gm_id for each in densities)
    assert 0.45 < moderate / weak < 0.7  # 0.62 in the EKV model


def test_the_pfet_has_its_plateau_in_moderate_inversion():
    def fall(model):
        weak, moderate = (device_tables().point(model, 5000, 2000, d).gm_id for d in (1e-12, 2e-9))
        return moderate / weak

    assert fall("pfet_01v8") < 0.75 < 0.9 < fall("nfet_01v8")


def test_a_damaged_cache_is_not_trusted(tmp_path):
    device_tables()
    whole = next(builder.cache_folder().glob("tables-*.npz")).read_bytes()
    path = tmp_path / "tables.npz"
    for damaged in (b"", whole[: len(whole) // 2], whole[:5000] + b"damage" + whole[5006:]):
        path.write_bytes(damaged)
        assert builder._read(path) is None
    path.write_bytes(whole)
    assert builder._read(path) is not None
