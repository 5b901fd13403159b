import json
import re
import subprocess
from dataclasses import replace

import pytest
from threadpoolctl import threadpool_limits

from flow import InputError, build_cell, load_spec, parse_spec
from flow.simulation.pool import Pool
from flow.spec import vary
from tests.flow.build.outside_judge import amplifier_figures

QUICK_OTA = """
name: quick
draft: true
cell: ota
ota: two_stage_miller
load: 2pF
targets: {open_loop_gain: {min: 60dB}, unity_gain_frequency: {min: 1MHz}, phase_margin: {min: 60}}
"""


def test_the_example_passes_and_writes_all_that_is_promised(ieeg):
    assert ieeg.results.failures() == []
    suffixes = ("gds", "spice", "pex.spice", "lef", "sym", "v")
    names = ["report.html", "report.md", "junit.xml", "drc.lyrdb", "testbenches/thd.spice"]
    for name in (*names, *(f"ieeg_preamp.{suffix}" for suffix in suffixes)):
        assert (ieeg.folder / name).stat().st_size
    data = json.loads((ieeg.folder / "results.json").read_text())
    assert set(data["ports"]) - set(data["bias"]) == {"inp", "inn", "out"}
    for name in ("gain", "low_cutoff", "high_cutoff", "noise", "power", "nef"):
        assert {"analytic", "schematic", "post_layout"} <= data["metrics"][name].keys()
    assert data["variables"]["recycling_factor"]["value"] == 3
    assert data["layout"]["fill"] >= 0.5
    (left, bottom), (right, top) = ieeg.layout.bounding_box()
    assert data["metrics"]["area"]["post_layout"] == pytest.approx((right - left) * (top - bottom))


def test_the_sized_spec_gives_the_same_bytes_with_no_search(ieeg, tmp_path):
    again = build_cell(ieeg.folder / "ieeg_preamp.sized.yaml", tmp_path)
    assert again.gds_file.read_bytes() == ieeg.gds_file.read_bytes()
    assert all(each.fixed for each in again.results.variables.values())
    assert again.results.passed and again.results.bias == ieeg.results.bias


def test_the_report_explains_the_design(ieeg):
    found = ieeg.results.explanations
    assert sum(each.noise_share or 0 for each in found.devices) == pytest.approx(1, abs=0.02)
    assert found.layout_cost
    assert found.imbalance
    assert (
        ieeg.results.metrics["noise"].post_layout > ieeg.results.metrics["model_noise"].post_layout
    )


def test_plain_ngspice_with_the_stock_library_agrees(ieeg, ngspice_program, tmp_path):
    for name, value in amplifier_figures(ieeg.folder, ieeg.extracted_netlist, tmp_path).items():
        ours = ieeg.results.metrics[name].post_layout
        assert value == pytest.approx(ours, rel=0.001 if name == "gain" else 0.01), name


@pytest.mark.parametrize(
    ("deck", "printed", "figure"),
    [
        ("small_signal", "model_noise", "model_noise"),
        pytest.param("loops", "margin_signal", "phase_margin", marks=pytest.mark.slow),
        pytest.param("thd", "thd", "thd", marks=pytest.mark.slow),
    ],
)
def test_a_testbench_runs_as_it_is(ieeg, ngspice_program, deck, printed, figure):
    command = [ngspice_program, "-b", f"{deck}.spice"]
    run = subprocess.run(command, cwd=ieeg.folder / "testbenches", capture_output=True, text=True)
    value = re.findall(rf"^{printed} += +(\S+)", run.stdout, re.M)[-1]
    assert float(value) == pytest.approx(ieeg.results.metrics[figure].post_layout, rel=0.03)


@pytest.mark.parametrize(
    "spec",
    [parse_spec(QUICK_OTA), pytest.param("recycling_ota", marks=pytest.mark.slow)],
    ids=["quick", "recycling_ota"],
)
def test_the_same_spec_gives_the_same_bytes_on_any_number_of_cores(spec, tmp_path):
    def built_on(cores):
        with threadpool_limits(limits=cores, user_api="blas"):
            return build_cell(spec, tmp_path / f"{cores}", jobs=cores)

    one, two = built_on(1), built_on(2)
    assert one.results.passed
    assert one.gds_file.read_bytes() == two.gds_file.read_bytes()
    assert one.results.metrics == two.results.metrics


def test_a_spec_under_the_physical_limit_is_refused_and_spares_an_earlier_build(tmp_path):
    spec = vary(vary(load_spec("spike_amp"), "noise", "1uV"), "power", "1uW")
    refused = build_cell(spec, tmp_path / "new")
    assert not refused.results.passed
    assert "physical limit" in refused.results.conflict.message
    with pytest.raises(InputError, match="physical limit"):
        _ = refused.layout
    earlier = build_cell("pseudo_resistor", tmp_path / "old")
    build_cell(spec, earlier.folder)
    assert json.loads((earlier.folder / "results.json").read_text())["passed"]


def test_a_spec_out_of_reach_names_its_conflict_and_the_nearest_figures(tmp_path):
    spec = vary(parse_spec(QUICK_OTA), "targets.power.max", "0.5uW")
    results = build_cell(spec, tmp_path).results
    assert {"power", "unity_gain_frequency"} <= set(results.conflict.targets)
    (missed,) = [name for name, metric in results.metrics.items() if metric.passed is False]
    assert results.conflict.nearest[missed] == pytest.approx(results.metrics[missed].post_layout)
    assert (results.passed, results.drc.violations, results.lvs.match) == (False, 0, True)


def test_a_simulation_that_does_not_converge_gives_no_figure_and_no_pass(tmp_path, monkeypatch):
    """In the workers, every testbench gets a source that contradicts itself."""
    (tmp_path / "sitecustomize.py").write_text(
        "from flow.simulation.testbenches import stimulus\n"
        "bias = stimulus.bias\n"
        "stimulus.bias = lambda *given: [*bias(*given), 'bflip x 0 v=v(x)>0?-1:1']\n"
    )
    monkeypatch.setattr(
        "flow.build.Pool", lambda jobs: Pool(jobs, environment={"PYTHONPATH": str(tmp_path)})
    )
    spec = replace(load_spec("linear_pseudo_resistor"), draft=True)
    results = build_cell(spec, tmp_path / "out", jobs=1).results
    assert not results.passed
    assert results.metrics["resistance"].post_layout is None
    assert "did not converge" in results.metrics["resistance"].note


def test_a_fixed_value_that_would_do_nothing_is_refused(tmp_path):
    spec = replace(load_spec("ieeg_preamp"), fixed={"tuning_voltage": 1.0})
    with pytest.raises(InputError, match="tuning_voltage has no effect"):
        build_cell(spec, tmp_path)


def test_a_resistors_report_plots_it_against_voltage_tuning_and_temperature(tmp_path):
    spec = replace(load_spec("linear_pseudo_resistor"), draft=True)
    report = (build_cell(spec, tmp_path).folder / "report.html").read_text()
    for axis in ("voltage", "ibias", "temperature"):
        assert f"Resistance against {axis}" in report
