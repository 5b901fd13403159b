"""Someone else's op-amp: our report against plain ngspice, the stock models and Magic's netlist."""

import re
import subprocess

import pytest

from flow import load_spec
from flow.measure import measure_spec
from flow.simulation.model_store import find_models
from pdk_sky130.corners import library_section

pytestmark = pytest.mark.slow

SPEC = """\
name: p3_opamp
cell: ota
netlist: {folder}/schematic.spice
layout: {folder}/tt_um_psychogenic_wowa.gds
pins: {{inp: PLUS, inn: MINUS, out: VOUT}}
load: 5pF
corners: {{process: ss, supply: [1.71V], temperature: 50, passives: false}}
targets:
  open_loop_gain: {{min: 45dB}}
  unity_gain_frequency: {{min: 10MHz}}
"""
# One copy is a follower at DC alone. The other is a follower, with a source in its loop.
DECK = """\
* p3_opamp
.lib "{library}" {section}
.include "{netlist}"
.temp {celsius}
vdd vdd 0 {supply}
vplus plus 0 dc 0.9 ac 0.5
vminus minus 0 dc 0 ac 0.5 180
xopen vdd 0 plus back out p3_opamp
cload out 0 5p
lback out back 1e6
cback back minus 1
vother other 0 {supply}
vstep step 0 dc 0.9 pwl(0 0.9 1n 0.901)
xclosed other 0 step cut follows p3_opamp
vcut cut follows dc 0 ac 1
cfollows follows 0 5p
.control
op
let power = -i(vdd) * {supply}
print power
ac dec 50 10 1e9
let lead = 180 + cph(out) * 180 / pi
meas ac open_loop_gain find vdb(out) at=10
meas ac unity_gain_frequency when vdb(out)=0
meas ac phase_margin find lead when vdb(out)=0
let loop_gain = db(follows / cut)
let loop_lead = 180 + cph(-follows / cut) * 180 / pi
meas ac follower find loop_lead when loop_gain=0
tran 0.5n 200n
meas tran ripple pp v(follows) from=150n to=200n
quit
.endc
.end
"""
TOLERANCES = {
    "open_loop_gain": {"abs": 0.5},
    "unity_gain_frequency": {"rel": 0.03},
    "phase_margin": {"abs": 2},
    "power": {"rel": 0.03},
}


@pytest.fixture(scope="module")
def results(outside, tmp_path_factory):
    spec = tmp_path_factory.mktemp("p3") / "p3.yaml"
    spec.write_text(SPEC.format(folder=outside / "tt06_wowa"))
    return measure_spec(load_spec(spec), spec.parent / "out", jobs=1)


def test_it_is_clean_and_meets_its_targets_but_fails_as_unstable(results):
    assert results.failures() == ["Loops", "yield"]
    assert "follower is unstable" in next(c.detail for c in results.checks if c.name == "Loops")


@pytest.mark.parametrize("label", ["tt, 1.8 V, 27 °C", "ss, 1.71 V, 50 °C"])
def test_plain_ngspice_agrees_and_sees_it_oscillate(
    results, outside, ngspice_program, tmp_path, label
):
    run = next(each for each in results.corners if each.label == label)
    deck = DECK.format(
        library=find_models().stock_library,
        section=library_section(run.process, run.resistors or "nom", run.capacitors or "nom"),
        netlist=outside / "tt06_wowa/magic.pex.spice",
        celsius=run.temperature,
        supply=run.supply,
    )
    (tmp_path / "deck.spice").write_text(deck)
    (tmp_path / ".spiceinit").write_text("set ngbehavior=hsa\nset ng_nomodcheck\n")
    command = [ngspice_program, "-b", "deck.spice"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    plain = {name: float(value) for name, value in re.findall(r"(?m)^(\w+) *= +(\S+)", said)}
    for name, tolerance in TOLERANCES.items():
        assert run.metrics[name] == pytest.approx(plain[name], **tolerance), name
    if run is results.corners[0]:
        assert results.explanations.loop_margins["follower"] == pytest.approx(
            plain["follower"], abs=2
        )
    assert plain["follower"] < 0 and plain["ripple"] > 0.02
