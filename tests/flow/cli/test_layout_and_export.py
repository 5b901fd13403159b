import json
from collections import Counter
from pathlib import Path

import pytest

from flow.spice import read_netlist


def test_layout_draws_the_sizes_given_and_export_takes_its_folder(microvolt, repository):
    netlist = repository / "docs" / "examples" / "comparator.spice"
    ran = microvolt("layout", netlist)
    assert ran.status == 0 and "differential pair" in ran.out
    given = read_netlist(netlist).instances
    written = read_netlist("out/comparator/comparator.spice").instances
    assert written[: len(given)] == given
    assert all(each.name.startswith("dummy") for each in written[len(given) :])
    drawn = Counter()
    for each in read_netlist("out/comparator/comparator.pex.spice").instances:
        drawn[each.name.rpartition("__")[0], each.params["l"]] += each.params["w"]
    for each in given:
        assert drawn[each.name, each.params["l"]] == pytest.approx(each.params["w"])

    ran = microvolt(
        "export", "out/comparator", "--to", "tinytapeout", "--digital", "CLK", "-o", "tt"
    )
    assert ran.status == 0 and "not simulated" in ran.out
    assert (
        json.loads(Path("tt/results.json").read_text())["tinytapeout"]["pins"]["clk"] == "ui_in[0]"
    )
    assert microvolt("export", "out/comparator", "--to", "elsewhere").status == 2
