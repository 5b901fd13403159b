from dataclasses import replace

import pytest

from flow import load_spec
from flow.errors import InputError
from flow.spec import vary
from flow.studies import build_cache, gallery
from flow.studies.build_cache import BuildCache


def test_the_gallery_shows_each_cell_and_builds_only_what_has_changed(tmp_path, monkeypatch):
    drafts = {"pseudo_resistor": replace(load_spec("pseudo_resistor"), draft=True)}
    monkeypatch.setattr(build_cache, "load_spec", lambda name: drafts.get(name) or load_spec(name))
    built = []
    cache = BuildCache(tmp_path / "builds", 1, built.append)
    for _ in range(2):
        gallery.write_gallery(cache, tmp_path / "page", ["ratio_array", "pseudo_resistor"])
    assert built == ["Building pseudo_resistor", "Building ratio_array"]
    page = (tmp_path / "page" / gallery.PAGE).read_text()
    assert "1 of 2 examples pass" in page  # a draft is no pass
    assert "leaves out `cardiac_ota`, " in page and "`ratio_array`" not in page
    draft, full = (line for line in page.splitlines() if line.startswith(("| pseudo_", "| ratio_")))
    worst = cache.cell("ratio_array").results.metrics["ratio_error"].worst
    assert "| draft |" in draft
    assert "| pass | 81 of 81 | Ratio error" in full and f"| {worst.corner} |" in full
    assert (tmp_path / "page/ratio_array.png").read_bytes().startswith(b"\x89PNG")
    cache.cell(vary(drafts["pseudo_resistor"], "resistance", "1TOhm"))
    assert len(built) == 3


def test_a_spec_that_leaves_its_topology_open_is_built_once(tmp_path):
    spec = replace(load_spec("pseudo_resistor"), draft=True, pseudo_resistor=None)
    built = []
    cache = BuildCache(tmp_path, 1, built.append)
    assert cache.cell(spec).results.spec == cache.cell(spec).results.spec != spec
    assert len(built) == 1


def test_a_name_that_is_no_example_is_refused_before_any_build(tmp_path):
    with pytest.raises(InputError, match="'ecg' is no example"):
        gallery.write_gallery(BuildCache(tmp_path), tmp_path / "page", ["ratio_array", "ecg"])
    assert not any(tmp_path.iterdir())
