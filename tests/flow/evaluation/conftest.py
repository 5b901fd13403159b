"""A folder as `build` leaves it, about a small hand-sized amplifier."""

import shutil
from dataclasses import replace

import gdstk
import pytest

from cells.netlist import Parasitic, WellDiode
from flow.results import Drc, Lvs, Results, bias_of, metric_table
from flow.simulation.measure import measure
from flow.spec import Spec, Target
from tests.flow.simulation.testbenches import circuits


@pytest.fixture(scope="session")
def pristine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    netlist, bench = circuits.amplifier("pfet_01v8_lvt", noise_band=(300, 3000))
    netlist = replace(
        netlist,
        capacitors=(Parasitic("gp", "vss", 2e-14), Parasitic("gn", "vss", 2.1e-14)),
        diodes=(WellDiode("well", "well_ps2nw", "vss", "out", 9, 12),),
    )
    nominal = measure(netlist, bench)
    bench = replace(bench, node_guess=nominal.nodes)
    gain = nominal.metrics["gain"]
    targets = {
        "gain": Target(min=gain - 0.001),  # about half of the dies miss it
        "low_cutoff": Target(max=1.2 * nominal.metrics["low_cutoff"], typical=True),
        "power": Target(max=1e-5),
        "area": Target(max=1e5),
    }
    Results(
        name="cell",
        ports=list(netlist.ports),
        bias=bias_of(bench),
        drc=Drc(violations=0),
        lvs=Lvs(match=True),
        metrics=metric_table(targets, post_layout={**nominal.metrics, "area": 100.0}),
        spec=Spec(name="cell", cell="amplifier", targets=targets),
        bench=bench,
    ).write(folder)
    (folder / "cell.pex.spice").write_text(netlist.spice())
    library = gdstk.Library()
    library.new_cell("cell").add(gdstk.rectangle((0, 0), (10, 10), layer=68, datatype=20))
    library.write_gds(folder / "cell.gds")
    return folder


@pytest.fixture
def built(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "a cell")
