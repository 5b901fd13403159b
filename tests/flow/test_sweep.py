import csv
from dataclasses import replace

import pytest

from flow import InputError, load_spec
from flow.sweep import sweep

DRAFT = replace(load_spec("pseudo_resistor"), draft=True)


def test_a_sweep_gives_a_table_a_csv_file_and_plots_and_keeps_a_miss(tmp_path):
    values = ["1TOhm", "20TOhm", "900000TOhm"]
    builds = sweep(DRAFT, "resistance", values, tmp_path, jobs=1)
    assert [each.passed for each in builds] == [True, True, False]
    rows = list(csv.DictReader((tmp_path / "sweep.csv").open()))
    assert [float(row["targets.resistance.min"]) for row in rows] == [1e12, 2e13, 9e17]
    assert float(rows[1]["resistance"]) == builds[1].metrics["resistance"].post_layout
    page = (tmp_path / "sweep.md").read_text()
    assert "FAIL" in page
    assert "fails on" in page
    assert all(plot.name in page for plot in tmp_path.glob("*.svg"))
    assert len(list(tmp_path.glob("*.svg"))) == 3  # resistance, power and area


def test_a_sweep_of_an_option_names_it_on_the_axis(tmp_path):
    sweep(DRAFT, "resistor_flavour", ["pfet_01v8"], tmp_path, jobs=1)
    assert ">pfet_01v8<" in next(tmp_path.glob("*area*.svg")).read_text()


def test_a_bad_value_is_refused_before_any_build(tmp_path):
    with pytest.raises(InputError, match="not in"):
        sweep(DRAFT, "resistance", ["1TOhm", "2V"], tmp_path)
    assert not list(tmp_path.iterdir())
