import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
from klayout import lay

from flow.export.tile import datasheet
from flow.report import github, layout_png, layout_view, write_reports
from flow.report.junit import junit_report
from flow.report.markdown import markdown_report
from flow.results import Conflict, Drc, Lvs, Metric, Results, Run, Worst
from flow.spec.bench import Corner, Curve
from flow.studies import gallery
from tests.flow.report.samples import built, characterized, checked, write_layout

AWKWARD = "<b>a|b</b> & 100%\n*c* \x1b"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        if data.strip() and self.lasttag not in ("style", "script"):
            self.texts.append(data.strip())

    def after(self, text, count):
        start = self.texts.index(text) + 1
        return self.texts[start : start + count]

    def paths(self, layer):
        return [each["d"] for _, each in self.elements if each.get("data-layer") == layer]


@pytest.fixture
def page(tmp_path):
    def make(results, label="out"):
        write_reports(results, tmp_path, write_layout(tmp_path / "amp.gds", label))
        return Page((tmp_path / "report.html").read_text(encoding="utf-8"))

    return make


def corners(path):
    return {(int(x), int(y)) for x, y in re.findall(r"(-?\d+),(-?\d+)", path)}


def test_the_datasheet_starts_with_the_verdict_and_sets_the_views_side_by_side(page):
    report = page(built())
    assert report.texts[3].startswith("Draft: all 6 targets")
    views = ["peak, 320 Hz", "40 to 41 dB", "40.4 dB", "40.3 dB", "39 dB", "met"]
    assert report.after("Gain", 6) == views
    assert "40.5 dB" not in report.texts  # the analytic model's
    assert report.after("Input noise, rms", 1) == ["200 Hz to 600 Hz"]
    assert report.after("ibias", 2) == ["Reference current", "20 nA in"]
    assert report.after("vtune", 3) == ["Tuning", "400 mV", "250 mV"]
    assert report.after("Sign-off tools", 1) == ["not run"]
    assert report.after("sum to out", 2) == ["1.2 fF", "-0.1 dB"]
    assert report.after("ngspice", 1) == ["39"]
    assert {"Input-referred noise", "Loop gain: signal", "Resistance against vtune"} < {
        *report.texts
    }


def test_the_page_needs_nothing_but_itself(page):
    report = page(characterized())
    places = {f"#{each.get('id')}" for _, each in report.elements} | {"data:,"}
    links = {each[key] for _, each in report.elements for key in ("href", "src") if key in each}
    assert links <= places


def test_a_narrow_miss_is_not_rounded_into_its_limit(page):
    report = page(built(noise=5.00004e-6))
    assert report.texts[3] == (
        "Draft, failed: Input noise, rms. "
        "It was judged at the typical corner alone with matched devices."
    )
    assert report.after("5.00004 µV", 2) == ["–", "MISSED"]


def test_spreads_show_misses_and_the_runs_with_no_answer(page):
    report = page(characterized())
    assert "27 runs; outside the target in some: Power" in report.texts
    assert {"18 of 27", "99 of 100", "no operating point", "Input offset, signed"} < {*report.texts}
    assert any(text.startswith("Yield: 99.0 %") and "94.6 %" in text for text in report.texts)


def test_a_die_that_fell_back_is_named():
    results = characterized()
    results.monte_carlo[7].fall_backs = ["coarser tolerances"]
    assert "seed 7 | all | fell back to coarser tolerances" in markdown_report(results)


def _row(results, label):
    lines = markdown_report(results).partition("## Figures")[2].splitlines()
    return next(line for line in lines if line.startswith(f"| {label} |"))


def test_a_target_met_on_matched_devices_says_so_in_its_own_row():
    results = built()
    results.metrics["cmrr"] = Metric(unit="dB", min=80, post_layout=112)
    assert _row(results, "CMRR").endswith("| met | perfectly matched devices |")
    assert "matched" not in _row(results, "Gain")
    assert "met after layout; on perfectly matched devices: CMRR" in markdown_report(results)
    assert "112 dB after layout (perfectly matched devices)" in junit_report(results)
    results.monte_carlo = [
        Run.at(Corner(seed=n), 1.8, metrics={"cmrr": 64 + n}) for n in range(100)
    ]
    assert _row(results, "CMRR").endswith("| 69 dB | – |  | reached by 95 % of 100 dies |")
    assert _row(results, "CMRR, matched").endswith("| met | perfectly matched devices |")


def test_a_figure_from_dies_names_them_and_a_yield_shows_the_bound_that_judges_it():
    results = built()
    results.metrics["cmrr"] = Metric(unit="dB", min=60, post_layout=69, matched=112, dies=153)
    results.metrics["yield"] = Metric(unit="%", min=95, post_layout=96, at_least=92.4, dies=153)
    assert "met | reached by 95 % of 153 dies |" in _row(results, "CMRR")
    assert "MISSED** | at least 92.4 % with 95 % confidence, from 153" in _row(results, "Yield")
    assert "on perfectly matched" not in markdown_report(results)
    assert "96 % after layout (at least 92.4 %" in junit_report(results)


@pytest.mark.parametrize(("worst", "result"), [(83, "met"), (71, "**MISSED**")])
def test_no_row_mixes_dies_and_matched_devices(worst, result):
    results, corner = built(), Worst(corner="ss", value=worst)
    values = {"schematic": 120, "matched": 112, "post_layout": 78, "worst": corner}
    results.metrics["cmrr"] = Metric(unit="dB", min=75, dies=153, **values)
    tile = datasheet._figures(results, results, None)
    for page in (markdown_report(results), "\n".join(gallery._entry(results)), "\n".join(tile)):
        dies, matched = (line for line in page.splitlines() if line.startswith("| CMRR"))
        assert set(re.findall(r"(\d+) dB", dies)) == {"75", "78"}
        assert {"112", str(worst)} < set(re.findall(r"(\d+) dB", matched)) - {"78"}
        assert "78" not in matched
        assert "153 dies" in dies
    assert "| met |" in _row(results, "CMRR")
    assert f"| {result} |" in _row(results, "CMRR, matched")
    assert f"153 dies); with matched devices, {worst} dB at ss" in junit_report(results)


def test_a_rejection_curve_says_whether_it_is_of_a_die(page):
    results = built()
    flat = {level: Curve(x=(1, 1e3), y=(level, level)) for level in (200, 110, 70)}
    results.curves = {"schematic": {"cmrr": flat[200]}, "post_layout": {"cmrr": flat[110]}}
    texts = page(results).texts
    assert "Post-layout, matched devices" in texts
    assert any("real dies have less" in t and "through the schematic" in t for t in texts)
    results.curves = results.curves | {"dies": {"cmrr": flat[70]}}
    assert {"A mismatched die", "Post-layout, matched devices"} < {*page(results).texts}


def test_a_figure_of_the_typical_corner_alone_has_no_spread():
    results = characterized()
    results.corners[0].metrics["noise"] = 4e-6
    corners = markdown_report(results).partition("## Corners")[2].partition("## Monte")[0]
    assert "| Power |" in corners
    assert "noise" not in corners


def test_the_layout_and_each_violation_are_drawn_from_the_file(page):
    whole, close = page(checked()).paths("met1")
    upper = {(3000, 1100), (3000, 2000), (4000, 2000), (4000, 1100)}
    assert corners(whole) == {(0, 0), (0, 1000), (4000, 1000), (4000, 0)} | upper
    assert {(4000, 1000), (3000, 1100)} < corners(close)
    assert (0, 0) not in corners(close)


def test_a_layer_too_dense_to_draw_is_named(page, monkeypatch):
    monkeypatch.setattr(layout_view, "MAX_POLYGONS", 1)
    report = page(built())
    assert report.paths("met2")
    assert not report.paths("met1")
    assert any("Too dense to draw here: met1" in text for text in report.texts)


def test_a_spec_that_was_never_drawn_shows_its_conflict_and_no_pass(tmp_path):
    conflict = Conflict(targets=["noise"], message="NEF below 1.", nearest={"noise": 7e-6})
    results = Results(name="amp", spec=built().spec, conflict=conflict)
    write_reports(results, tmp_path, None)
    report = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert {"NEF below 1.", "7 µV"} < {*report.texts}
    assert "pass" not in report.texts
    assert ElementTree.parse(tmp_path / "junit.xml").find(".//system-out") is None


def test_what_fails_nothing_but_may_matter_is_shown(page):
    drc = Drc(violations=0, unchecked_layers=["pad"])
    results = Results(name="amp", drc=drc, lvs=Lvs(match=True, warnings=["vss is unrouted."]))
    report = page(results)
    assert results.passed
    assert {"vss is unrouted.", "no violation; layers in use but not checked: pad"} < {
        *report.texts
    }
    assert [line.split()[0] for line in github.annotations(results, None)] == ["::warning"] * 2


def test_names_from_the_users_files_stay_text(page):
    results = checked(AWKWARD)
    report = page(results, label="<b>")
    assert "<b>" in report.texts
    assert "b" not in {tag for tag, _ in report.elements}
    assert "<b>a|b</b>" in ElementTree.fromstring(junit_report(results)).find(".//failure").text
    assert r"\<b\>a\|b\</b\> \& 100% \*c\*" in markdown_report(results)
    assert all("\n" not in line and "100%25" in line for line in github.annotations(results, None))


@pytest.mark.parametrize(
    ("results", "failed", "skipped"),
    [
        (built, [], ["Sign-off tools", "Corners and dies"]),
        (lambda: built(power=4e-6), ["power"], ["Sign-off tools", "Corners and dies"]),
        (checked, ["DRC", "LVS"], ["Sign-off tools"]),
        (lambda: checked().model_copy(update={"lvs": None}), ["DRC"], ["LVS", "Sign-off tools"]),
    ],
)
def test_junit_fails_what_failed_and_skips_what_did_not_run(results, failed, skipped):
    suite = ElementTree.fromstring(junit_report(results()))[0]
    assert [case.get("name") for case in suite.findall("testcase[failure]")] == failed
    assert [case.get("name") for case in suite.findall("testcase[skipped]")] == skipped
    assert (suite.get("tests"), suite.get("failures")) == (str(len(suite)), str(len(failed)))


def test_an_annotation_names_the_file_within_the_workspace(tmp_path, monkeypatch):
    monkeypatch.setenv("GITHUB_WORKSPACE", str(tmp_path))
    assert list(github.annotations(built(power=4e-6), Path(tmp_path, "a,b/amp.yaml"))) == [
        "::error title=amp%3A Power,file=a%2Cb/amp.yaml::4 µW after layout; the target is ≤ 3 µW"
    ]


def test_the_picture_shows_metal_where_it_is_and_the_hole_in_a_ring(tmp_path):
    picture = lay.PixelBuffer.from_png_data(layout_png(write_layout(tmp_path / "a.gds"), width=510))

    def colour(x, y):
        pixel = picture.pixel(round(5 + 50 * x), picture.height() - round(5 + 50 * y))
        return tuple(pixel.to_bytes(4, "big")[1:])

    assert (picture.width(), picture.height()) == (510, 260)
    assert colour(7.5, 2.5) == colour(1, 3) == (255, 255, 255)
    assert colour(2, 0.5)[2] > colour(2, 0.5)[0]
    assert colour(5.5, 2.5)[0] > colour(5.5, 2.5)[2]


def test_an_array_says_whose_figures_it_shows_and_claims_no_search_between_channels():
    results = characterized()
    assert "channel" not in markdown_report(results)
    results.spec = replace(results.spec, channels=16)
    results.metrics["crosstalk"] = Metric(unit="dB", schematic=-200, post_layout=-85)
    results.explanations.layout_steps["crosstalk"] = {"schematic": -200}
    results.explanations.layout_cost["crosstalk"] = []
    text = markdown_report(results)
    assert "Power and area are the whole cell's" in text and "worst of its 16 channels" in text
    cost = text.partition("## What the layout cost")[2]
    assert "sum to out" in cost and "Crosstalk" not in cost and "between channels" in cost
