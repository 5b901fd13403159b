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
targets:
  open_loop_gain: {{min: 45dB}}
  unity_gain_frequency: {{min: 10MHz}}
"""
# One copy is a follower at DC alone, and the other is a follower that takes a step of 1 mV.
DECK = """\
* p3_opamp
.lib "{library}" {section}
.include "{netlist}"
.temp {celsius}
vdd vdd 0 {supply}
vin in 0 dc 0.9 ac 1
xopen vdd 0 in back out p3_opamp
cload out 0 5p
lback out back 1e6
cback back 0 1
vother other 0 {supply}
vstep step 0 pwl(0 0.9 1n 0.901)
xclosed other 0 step follows follows p3_opamp
cfollows follows 0 5p
.control
op
let power = -i(vdd) * {supply}
print power
ac dec 100 10 1e9
let lead = 180 + cph(out) * 180 / pi
meas ac open_loop_gain find vdb(out) at=10
meas ac unity_gain_frequency when vdb(out)=0
meas ac phase_margin find lead when vdb(out)=0
tran 0.2n 1u
meas tran ripple pp v(follows) from=0.9u to=1u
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


@pytest.mark.parametrize("label", ["tt, 1.8 V, 27 °C", "ss, 1.89 V, 0 °C, R low, C low"])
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
    print(label, plain, {name: run.metrics[name] for name in TOLERANCES})
    for name, tolerance in TOLERANCES.items():
        assert run.metrics[name] == pytest.approx(plain[name], **tolerance), name
    assert plain["phase_margin"] < 0 and plain["ripple"] > 0.02
