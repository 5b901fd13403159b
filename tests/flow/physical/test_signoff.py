"""The official tools, run for real."""

import json
import os
import re

import pytest
from klayout import db

from flow.check import check
from flow.errors import MissingToolError
from flow.physical.geometry.layout_file import load_layout
from flow.physical.signoff import magic_extraction, netgen, precheck, run_signoff
from flow.physical.signoff.magic import run_magic_drc
from flow.physical.signoff.tools import ToolFailedError
from pdk_sky130 import layers as ly
from tests.flow.physical.shapes import box, layout_of, nfet
from tests.flow.test_check import FOLDERS, files

pytestmark = pytest.mark.usefixtures("signoff_tools")


@pytest.mark.slow
def test_each_tool_finds_its_own_fault(tmp_path):
    shapes = nfet(endcap=125) + box(ly.NPC, 3000, 0, 265, 1000)
    results = check(*files(tmp_path, shapes, width=2), None, tmp_path / "out", signoff=True)
    deck, magic, netgen = results.signoff[:3]
    assert list(deck.findings) == ["MR_npc.WID.1"]
    assert [rule[-8:] for rule in magic.findings] == ["(poly.8)"]
    assert list(netgen.findings) == ["Device sizes differ."]
    assert all(tool.version and not tool.passed for tool in results.signoff[:3])


@pytest.mark.slow
def test_oasis_with_names_that_tcl_would_read(tmp_path):
    folder = tmp_path / "a b [c] $d"
    folder.mkdir()
    _, netlist = files(folder, nfet())
    layout_of(nfet(), "amp[1] $x;y").layout.write(str(folder / "cell.oas"))
    assert run_signoff(folder / "cell.oas", None, netlist, subckt="cell").passed


@pytest.mark.slow
@pytest.mark.parametrize(("width", "findings"), [(1, []), (2, ["Device sizes differ."])])
def test_a_size_inside_a_subcell_and_two_pins_on_one_net(width, findings, tmp_path):
    loaded = layout_of(nfet(), "part")
    layout, part = loaded.layout, loaded.top
    loaded.top = top = layout.create_cell("cell")
    top.insert(db.CellInstArray(part, db.Trans()))

    def pin(cell, layer, name, x, y):
        for each in (layer, layer.pin):
            cell.shapes(layout.layer(each.number, each.datatype)).insert(db.Box(100).moved(x, y))
        cell.shapes(layout.layer(layer.label.number, 5)).insert(db.Text(name, x, y))

    pin(part, ly.LI1, "b", 200, -6800)
    pin(top, ly.LI1, "vss", 200, -6750)
    pin(top, ly.LI1, "tied", 200, -6850)
    (tmp_path / "cell.spice").write_text(
        f".subckt part b\nX1 d g s b sky130_fd_pr__nfet_01v8 W={width} L=0.5\n.ends\n"
        ".subckt cell vss tied\nX1 vss part\nR1 vss tied 0\n.ends\n"
    )
    verdict = netgen.compare(loaded, [tmp_path / "cell.spice"], "cell", tmp_path)
    assert list(verdict.violations) == findings


def test_a_tool_that_says_nothing_fails_the_layout(tmp_path, monkeypatch):
    for program in ("klayout", "magic", "netgen"):
        (tmp_path / program).write_text("#!/bin/sh\nexit 0\n")
        (tmp_path / program).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    layout, netlist = files(tmp_path, nfet())
    tools = run_signoff(layout, None, netlist).tools
    assert [next(iter(tool.violations))[:10] for tool in tools] == ["No verdict"] * len(tools)
    assert len(tools) >= 3


@pytest.mark.parametrize(("scale", "angle"), [(0.5, 0), (1, 45)])
def test_magic_gives_no_verdict_on_a_placement_that_it_rounds(scale, angle, tmp_path):
    loaded = layout_of(box(ly.MET1, 0, 0, 200, 3000), "wire")
    wire, loaded.top = loaded.top, loaded.layout.create_cell("cell")
    loaded.top.insert(db.CellInstArray(wire, db.ICplxTrans(scale, angle, False, 0, 0)))
    with pytest.raises(ToolFailedError, match="read another layout"):
        run_magic_drc(loaded, tmp_path)


def test_a_precheck_that_is_not_at_hand_is_named(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    monkeypatch.delenv("TT_SUPPORT_TOOLS", raising=False)
    assert not precheck.is_at_hand()
    assert "nwell_urpm.drc did not run. Set TT_SUPPORT_TOOLS" in caplog.text
    monkeypatch.setenv("TT_SUPPORT_TOOLS", str(tmp_path))
    with pytest.raises(MissingToolError, match="lacks precheck/"):
        precheck.is_at_hand()


@pytest.mark.slow
def test_the_whole_precheck_runs_on_a_submission(precheck_tools, tmp_path):
    gds = tmp_path / "gds" / "tt_um_a.gds"
    gds.parent.mkdir()
    layout_of(nfet(endcap=125), "tt_um_a").layout.write(str(gds))
    gds.with_suffix(".v").write_text("module tt_um_a(); endmodule\n")
    gds.with_suffix(".lef").write_text("")
    (tmp_path / "info.yaml").write_text("project: {top_module: tt_um_a}\n")
    verdict = precheck.run_precheck(gds, "tt_um_a", tmp_path)
    failed = {finding.partition(":")[0] for finding in verdict.violations}
    assert failed >= {"Magic DRC", "Pin check", "Power pin check"}
    assert not failed & {"KLayout BEOL", "Verilog syntax check"}


def test_magic_gives_a_plate_its_capacitance(tmp_path):
    layout, _ = files(tmp_path, nfet() + box(ly.MET1, 50_000, 0, 20_000, 20_000))
    values = re.findall(r"^C\S+ \S+ \S+ ([\d.]+)f", magic_extraction(layout), re.MULTILINE)
    assert max(map(float, values)) == pytest.approx((400 * 25.78 + 80 * 40.57) / 1000, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDERS)
def test_the_recorded_verdicts(outside, name):
    rows = json.loads((outside / "expected.json").read_text())
    (row,) = (row for row in rows if row["folder"] == name)
    folder = outside / name
    found = run_signoff(folder / row["layout"], row["top"], folder / "schematic.spice")
    assert set(found.klayout_drc.violations) == set(row["klayout_drc"])
    assert set(found.magic_drc.violations) == set(row["magic_drc"])
    assert found.netgen_lvs.passed == row["lvs_match"]


def test_a_setup_file_that_netgen_cannot_read_gives_no_verdict(tmp_path, monkeypatch):
    layout, netlist = files(tmp_path, nfet())
    setup = tmp_path / "setup.tcl"
    setup.write_text(netgen.pdk_file(netgen.NETGEN_SETUP).read_text() + "\nno such command\n")
    monkeypatch.setattr(netgen, "pdk_file", lambda _name: setup)
    with pytest.raises(ToolFailedError, match="could not read all"):
        netgen.compare(load_layout(layout), [netlist], "cell", tmp_path)
