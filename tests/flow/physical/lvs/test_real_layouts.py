import json
import random
from collections import Counter
from dataclasses import replace

import pytest

from cells.layout import draw
from cells.netlist import origin
from flow.physical.geometry.layout_file import load_layout
from flow.physical.geometry.tracing import trace
from flow.physical.lvs import run_lvs
from flow.physical.parasitics import extract_traced
from flow.spice import read_netlist
from tests.cells.layout.samples import amplifier
from tests.flow.physical.lvs.circuits import compare

FOLDERS = ("tt06_wowa", "tt06_r2r_dac", "tt08_vco", "jku_comp_latch", "ef_rc_osc_500k")


@pytest.fixture(scope="module", params=FOLDERS)
def case(request, outside):
    cases = json.loads((outside / "expected.json").read_text())
    expected = next(each for each in cases if each["folder"] == request.param)
    folder = outside / request.param
    return expected, folder, trace(load_layout(folder / expected["layout"], expected["top"]))


def test_the_verdict_is_netgens(case):
    expected, folder, layout = case
    result = run_lvs(layout, read_netlist(folder / "schematic.spice", expected["top"]))
    assert result.match is expected["lvs_match"]
    if not result.match:
        (message,) = result.mismatches
        assert "perimeter = 1.8 um in the layout, but 4 um in the schematic" in message


def test_devices_wiring_and_junctions_are_magics(case):
    expected, folder, layout = case
    magics = replace(read_netlist(folder / "magic.pex.spice"), capacitors=())
    assert Counter(device.model for device in layout.devices) == expected["devices"]
    result = run_lvs(layout, magics)
    assert result.mismatches == ()
    ours, theirs = junctions(layout.netlist(), result.net_names), junctions(magics, {})
    # Magic miscounts the diffusion of a transistor whose source is on its drain's net.
    tied = {d.nets[0] for d in magics.instances if "ad" in d.params and d.nets[0] == d.nets[2]}
    for key in theirs:
        assert key[0] in tied or ours[key] == pytest.approx(theirs[key], rel=0.01)


def junctions(netlist, names):
    """The area and the perimeter of each net's diffusions."""
    totals = Counter()
    for each in netlist.instances:
        for net, end in zip(each.nets[::2], "ds", strict=False) if "ad" in each.params else ():
            for measure in "ap":
                totals[names.get(net, net), measure] += each.params[measure + end]
    return totals


def test_a_terminal_cut_off_is_reported_on_its_own_net(case):
    expected, folder, _ = case
    schematic = read_netlist(folder / "schematic.spice", expected["top"])
    load = Counter(net for each in schematic.instances for net in each.nets)
    victims = [each for each in schematic.instances if load[each.nets[0]] > 2]
    for victim in random.Random(1).sample(victims, 3):
        cut = replace(victim, nets=("loose", *victim.nets[1:]))
        drawn = tuple(cut if each is victim else each for each in schematic.instances)
        mismatches = compare(replace(schematic, instances=drawn), schematic).mismatches
        assert any(victim.nets[0] in each or victim.name in each for each in mismatches)


def test_a_generated_amplifier_is_extracted_under_its_schematics_names(tmp_path):
    layout = draw(amplifier(units=8, fingers=8))
    (tmp_path / "amp.gds").write_bytes(layout.gds())
    schematic = layout.circuit.netlist()
    traced = trace(load_layout(tmp_path / "amp.gds"))
    result = run_lvs(traced, schematic)
    assert (result.mismatches, result.warnings) == ((), ())
    wanted = {each.name: each for each in schematic.instances}
    counts = Counter()
    for piece in extract_traced(traced, names=result, schematic=schematic).instances:
        name = piece.name.rpartition("__")[0]
        assert tuple(map(origin, piece.nets)) == wanted[name].nets
        counts[name] += 1
    assert counts == {n: d.params.get("nf", d.params.get("m", 1)) for n, d in wanted.items()}
