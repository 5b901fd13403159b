import json

import numpy as np
import pytest

from flow.errors import InputError
from flow.measure import measure
from flow.replay import replay
from flow.results import Results

pytestmark = pytest.mark.slow

RATE, TONES = 1000, (50, 110, 170)


@pytest.fixture(scope="module", params=["array", "recorder"])
def built(request):
    cell = request.getfixturevalue(request.param)
    folder = cell.drawn.gds.parent
    Results(name="few", spec=cell.spec, bench=cell.bench).write(folder)
    measure(folder, jobs=1, force=True)
    return folder


@pytest.fixture
def tones(tmp_path):
    time = np.arange(60) / RATE
    table = np.column_stack([time, *(5 * np.sin(2 * np.pi * each * time) for each in TONES)])
    np.savetxt(
        tmp_path / "tones.csv",
        table,
        delimiter=",",
        header="time (s),a (mV),b (mV),c (mV)",
        comments="",
    )
    return tmp_path / "tones.csv"


def test_each_lead_comes_out_of_its_own_channel(built, tones, tmp_path):
    found = replay(built, tones, tmp_path / "out", channel="c,a,b")
    leads = (found, *found.others)
    assert [each.channel for each in leads] == ["c", "a", "b"]
    assert all(each.residual_rms < 0.05 * each.input_rms for each in leads)
    assert len(json.loads((tmp_path / "out/replay.json").read_text())["others"]) == 2
    assert "output 3 (V)" in (tmp_path / "out/waveforms.csv").read_text().partition("\n")[0]


def test_a_step_on_one_electrode_leaves_the_other_channels_working(built, tones, tmp_path):
    found = replay(built, tones, tmp_path / "out", offset=0.3, offset_at=0.02)
    assert found.residual_rms > found.input_rms
    assert all(each.residual_rms < 0.05 * each.input_rms for each in found.others)


def test_more_leads_than_channels_are_refused(built, tones, tmp_path):
    with pytest.raises(InputError, match="names 4 channels, and the cell has 3"):
        replay(built, tones, tmp_path / "out", channel="a,b,c,a")
