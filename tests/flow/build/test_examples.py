"""Every example, and a spec far from the examples for each topology, under the sign-off tools."""

from pathlib import Path

import pytest

from flow import build_cell
from flow.physical.signoff import magic_extraction
from flow.spec import example_names
from tests.flow.build.outside_judge import amplifier_figures
from tests.flow.channels.outside_array import ArrayJudge

pytestmark = pytest.mark.slow

OWN_SPECS = sorted((Path(__file__).parent / "specs").glob("*.yaml"))
# Each known miss must still be there, and be no worse than this. docs/circuits.md gives the causes.
OUT_OF_REACH = {"rail_to_rail_ota": {"unity_gain_frequency": 160e3}}
FAR_OFF = "programmable_amp"  # from its targets, and so built within a time limit
SPECS = [*(name for name in example_names() if name != FAR_OFF), *OWN_SPECS]
AGREEMENT = {
    "low_cutoff": 0.3,
    "high_cutoff": 0.1,
    "model_noise": 0.1,
    "power": 0.03,
    "model_nef": 0.05,
}


@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: Path(spec).stem)
def test_a_spec_is_met_and_the_outside_tools_agree(spec, signoff_tools, ngspice_program, tmp_path):
    cell = build_cell(spec, tmp_path / "out", signoff=True)
    results = cell.results
    misses = OUT_OF_REACH.get(spec, {})
    assert results.failures() == list(misses)
    for name, least in misses.items():
        assert results.metrics[name].post_layout >= least
    assert [each for each in results.explanations.imbalance if each.share >= 0.02] == []
    if results.spec.kind == "amplifier" and results.spec.measure.noise_band:
        theirs = amplifier_figures(cell.folder, magic_extraction(cell.gds_file), tmp_path)
        assert theirs["gain"] == pytest.approx(results.metrics["gain"].post_layout, abs=0.3)
        for name, share in AGREEMENT.items():
            assert theirs[name] == pytest.approx(results.metrics[name].post_layout, rel=share), name
    if results.spec.channels > 1:
        judge, ours = ArrayJudge(cell.folder, tmp_path), results.metrics
        gains, crosstalk = judge.gains_and_crosstalk()
        assert gains == pytest.approx([ours["gain"].post_layout] * len(gains), abs=0.3)
        if results.spec.electrode:  # without one, the wires' resistance decides it
            assert crosstalk == pytest.approx(ours["crosstalk"].post_layout, abs=3)
        assert crosstalk < ours["crosstalk"].max


def test_a_spec_that_is_far_off_fails_with_a_clean_layout(signoff_tools, tmp_path):
    results = build_cell(FAR_OFF, tmp_path, signoff=True, time_limit=420).results
    assert not results.passed and results.signoff and all(each.passed for each in results.signoff)
    assert results.metrics["gain"].post_layout == pytest.approx(54.9, abs=2)
