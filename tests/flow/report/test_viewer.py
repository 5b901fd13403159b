"""The layout viewer, in a real browser."""

import pytest

from flow.report import write_reports
from tests.flow.report.browser import seen_by
from tests.flow.report.samples import checked, write_layout

USER = """
const seen = {};
const click = (selector) => document.querySelector(selector).click();
const drawn = () => view.querySelector('[data-layer="met1"]').getBoundingClientRect().width;
seen.start = drawn();
click('[data-zoom="0.5"]'); seen.zoomed = drawn();
click("#fit"); seen.fitted = drawn();
const frame = view.getBoundingClientRect();
const wheel = new WheelEvent("wheel", { deltaY: -1, clientX: frame.x + 50, clientY: frame.y + 90 });
const before = pointOf(wheel);
view.focus({ preventScroll: true }); view.dispatchEvent(wheel); seen.wheeled = drawn();
seen.slip = Math.hypot(pointOf(wheel).x - before.x, pointOf(wheel).y - before.y);
click('input[name="met1"]'); seen.hidden = drawn();
click("[data-view]"); seen.centre = [box.x + box.width / 2, -box.y - box.height / 2];
"""


@pytest.mark.slow
def test_the_layout_zooms_and_its_layers_switch(tmp_path):
    write_reports(checked(), tmp_path, write_layout(tmp_path / "amp.gds"))
    seen = seen_by(USER, tmp_path / "report.html")
    assert seen["start"] > 100
    widths = [seen[step] / seen["start"] for step in ("zoomed", "fitted", "wheeled", "hidden")]
    assert widths == pytest.approx([2, 1, 1.25, 0], abs=0.02)
    assert seen["slip"] < 1
    assert seen["centre"] == pytest.approx([3500, 1050])
