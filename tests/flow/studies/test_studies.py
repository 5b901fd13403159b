import pytest

from flow import InputError, open_cell
from flow.results import Check, Drc, Results, metric_table
from flow.spec.bench import Curve
from flow.studies import STUDIES, control, recycling_factor, run_study
from flow.studies.build_cache import BuildCache


def _ratio(folder, name, first, second):
    ours, theirs = (open_cell(folder / each).results.metrics[name] for each in (first, second))
    return ours.post_layout / theirs.post_layout


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_a_study_gives_its_table_and_plots(name, tmp_path):
    section = run_study(name, BuildCache(tmp_path), tmp_path / "page")
    assert len(section.tables[0].rows) > 1
    assert len(list(tmp_path.glob("page/*.svg"))) == len(section.plots) > 0
    if name == "recycling_gain":
        assert _ratio(tmp_path, "power", "recycling_ota", "plain_ota") == pytest.approx(1, abs=0.1)
        assert _ratio(tmp_path, "transconductance", "recycling_ota", "plain_ota") > 1.7
    if name == "linear_range":
        assert _ratio(tmp_path, "linear_range", "multi_tanh_ota", "plain_pair") > 3


def _build(name, noise, *, saturated=True):
    figures = {"noise": noise, "open_loop_gain": 60, "high_cutoff": 1e3}
    return Results(
        name=name,
        drc=Drc(violations=0),
        checks=[Check(name="Regions", passed=saturated, detail="")],
        metrics=metric_table({}, post_layout=figures),
        curves={"post_layout": {"gain": Curve(x=(1, 2), y=(3, 4))}},
    )


def test_a_build_that_failed_bears_no_conclusion():
    good, better, failed = _build("a", 3e-6), _build("b", 2e-6), _build("c", 1e-6, saturated=False)
    assert control.conclusion([good, better], "It is quiet.") == "It is quiet."
    assert "no conclusion, since c fails on Regions" in control.conclusion([good, failed], "So.")
    assert control.curve(failed, "gain", "Plain") != control.curve(good, "gain", "Plain")
    assert "noise is least at K = 2," in recycling_factor._finding({1: good, 2: better, 3: failed})
    assert "no conclusion" in recycling_factor._finding({1: good, 3: failed})


def test_an_unknown_study_is_refused(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'linear_range'"):
        run_study("linear", BuildCache(tmp_path), tmp_path)
