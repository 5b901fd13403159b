import pytest

from flow import InputError, open_cell
from flow.build_cache import BuildCache
from flow.studies import STUDIES, run_study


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


def test_an_unknown_study_is_refused(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'linear_range'"):
        run_study("linear", BuildCache(tmp_path), tmp_path)
