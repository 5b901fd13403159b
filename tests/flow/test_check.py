import json

import pytest
from klayout import rdb

from flow.check import check
from flow.errors import InputError, MissingToolError
from flow.physical.verification import verify
from flow.results import Results
from flow.results.output_folder import OutputFolder
from pdk_sky130 import layers as ly
from tests.flow.physical.shapes import around, box, layout_of, nfet, without

NETLIST = ".subckt cell\nX1 d g s b sky130_fd_pr__nfet_01v8 W={width} L=0.5\n.ends\n"
FOLDERS = ["tt06_wowa", "tt06_r2r_dac", "tt08_vco", "jku_comp_latch", "ef_rc_osc_500k"]


def files(folder, shapes, width=1):
    layout_of(shapes).layout.write(str(folder / "cell.gds"))
    (folder / "cell.spice").write_text(NETLIST.format(width=width))
    return folder / "cell.gds", folder / "cell.spice"


@pytest.mark.parametrize("name", FOLDERS)
def test_the_official_verdicts_on_public_layouts(outside, name):
    rows = json.loads((outside / "expected.json").read_text())
    (row,) = (row for row in rows if row["folder"] == name)
    folder = outside / name
    found = verify(folder / row["layout"], folder / "schematic.spice", row["top"], strict=False)
    # The deck's MR_capm.SP.2 is the foundry's capm.2b.
    official = {"capm.2b" if rule == "MR_capm.SP.2" else rule for rule in row["klayout_drc"]}
    official |= {rule.rpartition("(")[2].rstrip(")") for rule in row["magic_drc"]}
    # Neither deck has this rule. Tiny Tapeout's own script finds it broken in three places.
    official |= {"nwell.urpm"} if name == "ef_rc_osc_500k" else set()
    assert set(found.drc.by_rule) == official
    assert found.drc.unchecked_layers == []
    assert found.lvs.match == row["lvs_match"]


def test_a_clean_cell_passes(tmp_path):
    assert check(*files(tmp_path, nfet()), None, tmp_path / "out").passed
    written = json.loads((tmp_path / "out" / "results.json").read_text())
    assert (written["drc"], written["lvs"]) == ({"violations": 0, "by_rule": {}}, {"match": True})
    names = {path.name for path in (tmp_path / "out").glob("[!.]*")}
    assert names == {"results.json", "report.html", "report.md", "junit.xml", "drc.lyrdb"}


def test_without_a_netlist_lvs_is_shown_as_not_run(tmp_path):
    layout, _ = files(tmp_path, nfet())
    assert check(layout, None, None, tmp_path / "out").lvs is None
    with pytest.raises(InputError, match="give one with --netlist"):
        check(layout, None, None, tmp_path / "out", subckt="cell")


def test_failures_are_written_with_markers(tmp_path):
    results = check(*files(tmp_path, nfet(endcap=125), width=2), None, tmp_path / "out")
    assert results.failures() == ["DRC", "LVS"]
    markers = rdb.ReportDatabase()
    markers.load(str(tmp_path / "out" / "drc.lyrdb"))
    assert markers.top_cell_name == "cell"
    assert [category.name() for category in markers.each_category()] == ["poly.8"]
    values = [[value.dup() for value in item.each_value()] for item in markers.each_item()]
    assert [place.box().center().y for place, _ in values] == [0, 1]
    assert values[0][1].string() == (
        "The length of poly beyond a gate is 0.125 um; it must be at least 0.13 um."
    )


def test_an_unknown_device_fails_lvs_and_drc_still_runs(tmp_path):
    shapes = nfet(endcap=125) + box(ly.TUNM, -200, -200, 900, 1400)
    results = check(*files(tmp_path, shapes), None, tmp_path / "out")
    assert "SONOS" in results.lvs.mismatches[0]
    assert "poly.8" in results.drc.by_rule


def test_a_built_cell_is_held_to_the_mask_margins(tmp_path):
    channel = [shape for shape in nfet() if shape[0] == ly.DIFF]
    layout, _ = files(tmp_path, without(nfet(), ly.NSDM) + around(ly.NSDM, channel, 120))
    assert set(verify(layout).drc.by_rule) == {"nsd.5a"}
    assert check(layout, None, None, tmp_path / "out").passed
    assert not check(layout, None, None, tmp_path / "out", strict=True).passed


def test_checking_a_build_in_its_own_folder_loses_nothing(tmp_path):
    with OutputFolder(tmp_path).staged() as staging:
        files(staging, nfet())
        Results(name="cell", ports=["d", "g"]).write(staging)
        (staging / "report.html").write_text("the datasheet")
    before = {path: path.read_bytes() for path in tmp_path.glob("[!.]*")}
    check(tmp_path / "cell.gds", tmp_path / "cell.spice", None, tmp_path)
    assert {path: path.read_bytes() for path in before} == before
    assert Results.read(tmp_path / "check").passed


def test_a_second_check_replaces_the_first(tmp_path):
    assert check(*files(tmp_path, nfet()), None, tmp_path).passed
    check(*files(tmp_path, nfet(), width=2), None, tmp_path)
    assert Results.read(tmp_path).failures() == ["LVS"]


def test_signoff_without_the_tools_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("PDK_ROOT", raising=False)
    with pytest.raises(MissingToolError, match=r"(?s)klayout.*magic.*netgen.*PDK_ROOT"):
        check(*files(tmp_path, nfet()), None, tmp_path / "out", signoff=True)
    assert not (tmp_path / "out").exists()
