"""One verdict for one layout, whichever command gives it, and whoever edited the files."""

import math
import shutil
from dataclasses import replace

import gdstk
import pytest

from flow import InputError
from flow.characterize import characterize
from flow.evaluation.evaluation import Evaluation
from flow.export.tinytapeout import export_tinytapeout
from flow.measure import measure
from flow.report.verdict import headline
from flow.results import Results, Signoff
from flow.spec import Corners, Target
from pdk_sky130.layers import MET4
from tests.flow.simulation.testbenches import circuits
from tests.flow.stored import small_ota, store


def edit_layout(folder, change):
    library = gdstk.read_gds(folder / "cell.gds")
    change(next(cell for cell in library.cells if cell.name == "cell"))
    library.write_gds(folder / "cell.gds")


def add_plate(cell):
    """Metal that touches nothing, over the whole cell and beyond."""
    (left, bottom), (right, top) = cell.bounding_box()
    layer = {"layer": MET4.number + 1, "datatype": MET4.datatype}
    cell.add(gdstk.rectangle((left - 5, bottom), (right, top), **layer))


def sources(folder):
    return [(folder / name).read_bytes() for name in ("cell.gds", "cell.spice")]


def test_an_edited_layout_is_judged_as_it_stands_and_left_as_it_is(built):
    before, old = Results.read(built), (built / "cell.pex.spice").read_text()
    edit_layout(built, add_plate)
    edited = sources(built)
    after = measure(built, jobs=1)
    assert after.passed and sources(built) == edited
    assert (built / "cell.pex.spice").read_text() != old
    height = before.layout.box[3] - before.layout.box[1]
    area = before.metrics["area"].post_layout + 5 * height
    assert after.metrics["area"].post_layout == pytest.approx(area)
    assert after.layout.pins == before.layout.pins
    speeds = [each.metrics["unity_gain_frequency"].post_layout for each in (after, before)]
    assert speeds[0] < speeds[1]
    assert (before.evidence.layout, after.evidence.layout) == (1, 2)


def test_characterize_extracts_an_edited_layout_again(built, tmp_path):
    edit_layout(built, add_plate)
    twin = measure(shutil.copytree(built, tmp_path / "twin"), jobs=1)
    assert characterize(built, monte_carlo=1, corners=False, jobs=1).metrics == twin.metrics


@pytest.mark.parametrize("command", [measure, characterize])
def test_an_edited_netlist_that_is_not_the_layout_fails_and_gives_no_figure(built, command):
    path = built / "cell.spice"
    path.write_text(path.read_text().replace("l=10 ", "l=12 "))
    results = command(built, jobs=1)
    assert "LVS" in results.failures() and results.metrics["power"].post_layout is None
    assert not Results.read(built).passed and "l=12 " in path.read_text()


def test_a_failed_sign_off_is_not_cleared_by_leaving_it_out(built):
    results = Results.read(built)
    results.signoff = [Signoff(tool="Magic", version="8", passed=False)]
    results.write(built)
    assert measure(built, jobs=1, force=True).failures() == ["Magic"]


def test_a_folder_with_no_built_cell_is_refused(built):
    (built / "cell.gds").unlink()
    with pytest.raises(InputError, match=r"holds no cell\.gds"):
        measure(built)


def test_corners_that_give_the_same_circuit_are_run_once(built, monkeypatch):
    made, make = [], Evaluation._make

    def counting(self, subject, cases):
        make(self, subject, cases)
        made[:] = [case for case in self._made if case.corner != self.spec.nominal]

    monkeypatch.setattr(Evaluation, "_make", counting)
    results = characterize(built, grid=Corners(process=("ss",)), passives=True, jobs=1)
    assert len(results.corners) == 6 > len(made) + 1


@pytest.fixture(scope="module")
def ringing(tmp_path_factory):
    """Two stages with too little compensation, and a spec that says nothing of it."""
    folder = tmp_path_factory.mktemp("ringing")
    keys = {"targets": {"yield": Target(min=50)}, "corners": Corners(process=("tt",))}
    return folder, store(folder, *small_ota(circuits.miller(24), load=16e-12), **keys)


@pytest.mark.slow
def test_a_loop_of_thirty_degrees_fails_everywhere_alike(ringing, tmp_path, monkeypatch):
    folder, judged = ringing
    assert math.isclose(judged.metrics["phase_margin"].post_layout, 30, abs_tol=8)
    again = characterize(shutil.copytree(folder, tmp_path / "cell"), monte_carlo=2, corners=False)
    with pytest.raises(InputError, match="not fit to submit"):
        export_tinytapeout(folder, tmp_path / "tile")
    monkeypatch.setattr("flow.export.tinytapeout._read_cell", Results.read)
    tile = export_tinytapeout(folder, tmp_path / "tile", pull_down=None)
    for each in (judged, again, tile):
        assert each.failures() == ["Loops", "yield"]
        assert each.monte_carlo_yield.misses == {"Loops": len(each.monte_carlo)}


def test_a_draft_is_judged_in_full_on_request(built):
    results = Results.read(built)
    assert headline(results).startswith("Draft: ")
    targets = {"offset": Target(max=1e-4), "yield": Target(min=50)}
    results.spec = replace(results.spec, targets=targets, corners=Corners(process=("tt", "ss")))
    results.write(built)
    full = measure(built, full=True, force=True)
    assert headline(full).startswith("Failed: Input offset, Yield. It was judged at 2 corners and")
    assert all("Start-up" in die.faults for die in full.monte_carlo)


def test_a_restored_layout_does_not_keep_the_area_of_a_broken_one(built):
    def cut_in_half(cell):
        (_, bottom), (_, top) = cell.flatten().bounding_box()
        cell.remove(*(p for p in cell.polygons if p.bounding_box()[1][1] > (bottom + top) / 2))
        cell.remove(*(label for label in cell.labels if label.origin[1] > (bottom + top) / 2))

    whole, good = Results.read(built).layout.area, (built / "cell.gds").read_bytes()
    edit_layout(built, cut_in_half)
    assert measure(built, jobs=1).layout.area < 0.9 * whole
    (built / "cell.gds").write_bytes(good)
    assert measure(built, jobs=1).metrics["area"].post_layout == pytest.approx(whole)
