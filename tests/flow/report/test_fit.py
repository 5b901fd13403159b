"""Nothing is clipped in a window 1280 px wide."""

import pytest

from flow.report import write_reports
from flow.report.blocks import Table
from flow.report.fitting import fitted
from flow.results import Metric, Setting
from flow.spec.metrics import METRICS
from tests.flow.report.browser import CLIPPED, seen_by
from tests.flow.report.samples import characterized, checked, write_layout

LONG = "x1.xamplifier.xsecond_stage.xcommon_mode_feedback.m_tail_source_with_a_long_name"


def crowded():
    """Every figure on every run, many settings, and names as a deep hierarchy gives them."""
    results = characterized()
    for name, kind in METRICS.items():
        values = dict.fromkeys(("schematic", "post_layout", "published", "matched"), -123.456e-6)
        dies = 100 if kind.of_mismatch else None
        results.metrics[name] = Metric(
            unit=kind.unit, min=123.4e-6, max=0.5678, dies=dies, **values
        )
        for index, run in enumerate((*results.corners, *results.monte_carlo)):
            run.metrics[name] = -123.456e-6 * (1 + 1e-6 * index)
    for index in range(12):
        results.settings[f"gain_{index}_band_{index}"] = Setting(bias=results.bias, metrics={})
    results.explanations.devices[0].name = results.explanations.layout_cost["gain"][0].parasitic = (
        LONG
    )
    results.curves["post_layout"][f"loop_gain:{LONG}"] = results.curves["post_layout"]["gain"]
    return results


def test_a_wide_table_is_parted_and_loses_no_cell():
    table = Table([f"Figure {n}" for n in range(40)], [[f"{n}.25 mV" for n in range(40)]])
    parts = fitted(table)
    assert len(parts) > 2
    assert {part.rows[0][0] for part in parts} == {"0.25 mV"}
    assert [cell for part in parts for cell in part.rows[0][1:]] == table.rows[0][1:]


@pytest.mark.slow
@pytest.mark.parametrize("results", [crowded, lambda: checked(LONG * 3)])
def test_nothing_is_clipped(results, tmp_path):
    write_reports(results(), tmp_path, write_layout(tmp_path / "amp.gds"))
    assert seen_by(CLIPPED, tmp_path / "report.html") == []


@pytest.mark.slow
def test_the_browser_sees_a_table_that_is_too_wide(tmp_path, monkeypatch):
    monkeypatch.setattr("flow.report.page.fitted", lambda table: [table])
    write_reports(crowded(), tmp_path, None)
    assert any(each.startswith("scrolls") for each in seen_by(CLIPPED, tmp_path / "report.html"))
