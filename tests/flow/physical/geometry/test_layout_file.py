import gzip

import gdstk
import pytest
from klayout import db

from flow.errors import InputError
from flow.physical.drc import run_drc
from flow.physical.geometry import layout_file
from flow.physical.geometry.layout_file import load_layout
from pdk_sky130.layers import MET1


def wire(name, width=0.135):
    """Too narrow by default, so that a reader that loses it shows as a pass."""
    return gdstk.Cell(name).add(gdstk.rectangle((0, 0), (width, 2), layer=68, datatype=20))


def write(path, *cells, precision=1e-9):
    library = gdstk.Library(precision=precision).add(*cells)
    library.write_oas(path) if path.suffix == ".oas" else library.write_gds(path)
    return path


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("suffix", [".gds", ".oas"])
def test_formats_are_told_by_content(tmp_path, suffix, zipped):
    content = write(tmp_path / f"a{suffix}", wire("a")).read_bytes()
    path = tmp_path / "µ layout.bin"
    path.write_bytes(gzip.compress(content) if zipped else content)
    (found,) = run_drc(load_layout(path)).violations
    assert (found.rule, found.box, found.measured) == ("m1.1", (0, 0, 135, 2000), 0.135)


@pytest.mark.parametrize("precision", [5e-9, 1e-10])
def test_other_database_units(tmp_path, precision):
    child = wire("child")
    top = gdstk.Cell("top").add(gdstk.Reference(child, (1, 0), columns=2, spacing=(3, 0)))
    loaded = load_layout(write(tmp_path / "a.gds", child, top, precision=precision))
    assert loaded.region(MET1).bbox() == db.Box(1000, 0, 4135, 2000)


def test_a_violation_at_the_bottom_of_a_deep_hierarchy(tmp_path):
    cells = [wire("level0")]
    for level in range(1, 501):
        cells.append(gdstk.Cell(f"level{level}").add(gdstk.Reference(cells[-1], (0.01, 0))))
    (found,) = run_drc(load_layout(write(tmp_path / "a.gds", *cells))).violations
    assert found.box == (5000, 0, 5135, 2000)


def test_cells_that_are_clean_alone_and_not_together(tmp_path):
    child = wire("child", 0.2)
    top = gdstk.Cell("top").add(gdstk.Reference(child))
    top.add(gdstk.Reference(child, (0.335, 2), x_reflection=True))
    path = write(tmp_path / "a.gds", child, top)
    assert run_drc(load_layout(path, "child")).by_rule == {}
    assert run_drc(load_layout(path)).by_rule == {"m1.2": 1}


def test_a_path_is_a_shape(tmp_path):
    route = gdstk.FlexPath([(0, 0), (3, 0)], 0.13, simple_path=True, layer=68, datatype=20)
    loaded = load_layout(write(tmp_path / "a.gds", gdstk.Cell("a").add(route)))
    assert run_drc(loaded).by_rule == {"m1.1": 1}


def test_several_top_cells(tmp_path):
    cells = wire("amp"), wire("bias"), gdstk.Cell("blank")
    assert load_layout(write(tmp_path / "bias.gds", *cells)).top.name == "bias"
    path = write(tmp_path / "chip.gds", *cells)
    assert load_layout(path, "amp").top.name == "amp"
    with pytest.raises(InputError, match=r"several top cells \(amp, bias\).*--top"):
        load_layout(path)
    with pytest.raises(InputError, match="no cell is named bais; did you mean bias"):
        load_layout(path, "bais")
    with pytest.raises(InputError, match="cell blank is empty"):
        load_layout(path, "blank")


@pytest.mark.parametrize("kind", ["gds", "oas", "gz"])
def test_no_truncation_is_read(tmp_path, kind):
    whole = write(tmp_path / ("a.oas" if kind == "oas" else "a.gds"), wire("a")).read_bytes()
    whole = gzip.compress(whole) if kind == "gz" else whole
    padding = 2 if kind == "oas" else 0  # after OASIS's end record has been read
    for size in range(len(whole) - padding):
        (tmp_path / "cut").write_bytes(whole[:size])
        with pytest.raises(InputError, match=r"empty|not a GDS|truncated"):
            load_layout(tmp_path / "cut")


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "the file is empty"),
        (b"magic\ntech sky130A\n", "not a GDS or OASIS file"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
)
def test_files_that_are_no_layout(tmp_path, content, reason):
    (tmp_path / "a.gds").write_bytes(content)
    with pytest.raises(InputError, match=reason):
        load_layout(tmp_path / "a.gds")


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "absent.gds", tmp_path):
        with pytest.raises(InputError, match="cannot read the layout"):
            load_layout(path)


@pytest.mark.parametrize(
    ("element", "reason"),
    [
        (gdstk.Label("out", (0, 0), layer=68, texttype=5), "is empty"),
        (gdstk.rectangle((0, 0), (1, 1), layer=235, datatype=4), "no area on a SKY130 mask"),
        (gdstk.rectangle((0, 0), (0, 1), layer=68, datatype=20), "no area on"),
        (gdstk.Reference("lost"), "placed but not in the file: lost"),
        (gdstk.Reference("a"), "contains itself"),
        (gdstk.rectangle((0, 0), (31_000, 1), layer=68, datatype=20), "limit of 30,000"),
    ],
)
def test_cells_that_cannot_be_checked(tmp_path, element, reason):
    with pytest.raises(InputError, match=reason):
        load_layout(write(tmp_path / "a.gds", gdstk.Cell("a").add(element)))


def test_the_flat_size_is_judged_without_flattening(tmp_path):
    cells = [wire("level0")]
    for level in range(1, 5):
        array = gdstk.Reference(cells[-1], columns=1000, rows=1000, spacing=(0.005, 0.005))
        cells.append(gdstk.Cell(f"level{level}").add(array))
    with pytest.raises(InputError, match="past the limit of 5,000,000"):
        load_layout(write(tmp_path / "a.gds", *cells))


def test_the_size_limit_holds_after_unzipping(tmp_path, monkeypatch):
    monkeypatch.setattr(layout_file, "MAX_FILE_BYTES", 10**6)
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(10**6 + 1)))
    with pytest.raises(InputError, match="past the limit of 1 MB"):
        load_layout(tmp_path / "a.gz")
