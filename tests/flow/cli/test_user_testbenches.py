"""A spec's `testbenches`, through the command line."""

import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from flow.results import Results
from flow.spec import parse_spec

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs the ngspice program")

CELL = """.subckt divider top out gnd
XR1 top out gnd sky130_fd_pr__res_high_po W=1 L=20
XR2 out gnd gnd sky130_fd_pr__res_high_po W=1 L=20
.ends
"""
DECK = """A divider
.lib sky130.lib.spice tt
.include divider.spice
Vtop top 0 3.3
X1 top out 0 divider
.control
op
let gain = v(out) / v(top)
let offset = v(out) - 1.65
print gain offset
.endc
"""
SPEC = """name: divider
cell: custom
netlist: divider.spice
pins: {vdd: top}
testbenches: tb.spice
corners: {process: [tt], supply: 5%}
targets:
  Gain: {min: 0.45, max: 0.55}
"""


@pytest.fixture
def measure(microvolt):
    def run(*flags, spec=SPEC, deck=DECK):
        for name, text in {"s.yaml": spec, "tb.spice": deck, "divider.spice": CELL}.items():
            Path(name).write_text(text)
        return microvolt("measure", "s.yaml", "-o", "out", "--jobs", 1, *flags)

    return run


@pytest.mark.slow
def test_a_result_is_judged_at_every_corner_and_on_dies(measure):
    ran = measure(spec=SPEC + "  offset: {min: -50mV, max: 100m}\n")
    results = Results.read("out")
    assert (ran.status, results.metrics["gain"].passed) == (1, True)
    offset = results.metrics["offset"]
    assert (offset.passed, offset.unit, offset.max) == (False, "V", 0.1)
    assert offset.worst.value == pytest.approx(-0.05 * 3.3 / 2, rel=1e-3)
    assert "3.135 V" in offset.worst.corner
    assert len({die.metrics["gain"] for die in results.monte_carlo}) > 50
    assert results.monte_carlo_yield.judged == ["gain", "offset"]


def test_a_measurement_with_no_value_is_a_miss_even_with_no_target(measure):
    deck = DECK.replace(".endc", "tran 1n 5n\nmeas tran never when v(out)=9\n.endc")
    ran = measure("--draft", deck=deck)
    results = Results.read("out")
    assert (ran.status, results.failures()) == (1, ["Testbenches"])
    assert results.metrics["gain"].post_layout == pytest.approx(0.5, rel=1e-3)
    assert (results.metrics["gain"].unit, results.spec.supply) == ("", 3.3)
    failure = next(ElementTree.parse("out/junit.xml").iter("failure")).get("message")
    assert "never: the measurement failed: out of interval (tb.spice, line 12)" in failure


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("tb.spice", "[gone.spice]", "s.yaml:5: testbenches[1]: gone.spice is no file"),
        ("Gain:", "gian:", "s.yaml:8: targets.gian: no testbench measures it. Did you mean 'gain'"),
        ("testbenches: tb.spice\n", "", "custom needs the key 'testbenches'"),
        ("{vdd: top}", "{vdd: tap}", "s.yaml:4: pins.vdd: divider has no pin tap"),
        ("targets:", "supply: 1.8V\ntargets:", "tb.spice, line 4: it drives top at 3.3 V"),
        ("Vtop top 0 3.3", "Itop 0 top 1u", "no voltage source at the top level of tb.spice"),
        ("\nop\n", "\nopp\n", "tb.spice, line 7: ngspice rejects `opp`"),
        ("print gain offset", "", "tb.spice: it measures nothing"),
    ],
)
def test_bad_input_is_named_with_its_line_and_writes_nothing(measure, old, new, message):
    ran = measure(spec=SPEC.replace(old, new), deck=DECK.replace(old, new))
    assert ran.status == 2 and message in ran.err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("200ns", 2e-7, "s"),
        ("2mS", 2e-3, "S"),
        ("20n", 2e-8, ""),
        ("1meg", 1e6, ""),
        ("-3 dB", -3, "dB"),
        ("10V/us", 1e7, "V/s"),
        ("5%", 5, "%"),
        ("3fF", 3e-15, "F"),
    ],
)
def test_a_target_on_a_result_takes_its_unit_from_how_it_is_written(text, value, unit):
    spec = parse_spec(f"{SPEC}  x: {{max: {text}}}\n")
    assert (spec.deck_targets["x"].max, spec.deck_units["x"]) == (value, unit)


@pytest.fixture
def opamp(repository, tmp_path):
    design = shutil.copytree(repository / "docs/examples/opamp", tmp_path / "design")
    subprocess.run([sys.executable, design / "draw.py", "met1"], check=True)
    return design


@pytest.mark.slow
def test_a_deck_runs_beside_our_testbench_on_both_netlists(microvolt, opamp):
    deck, spec = opamp / "tb/step.spice", opamp / "opamp.yaml"
    deck.write_text(deck.read_text().replace(".end", ".meas tran offset min v(out)\n.end"))
    more = "  rise_time: {max: 1us}\n  step.offset: {min: 2V}\ntestbenches: [tb/step.spice]\n"
    spec.write_text(spec.read_text() + more)
    for command in ((spec, "-o", "out", "--draft"), ("out",)):
        ran = microvolt("measure", *command, "--jobs", 1)
        results = Results.read("out")
        assert (ran.status, results.failures()) == (1, ["step.offset"])
        rise = results.metrics["rise_time"]
        assert rise.schematic != rise.post_layout == pytest.approx(rise.schematic, rel=0.2)
        assert abs(results.metrics["offset"].post_layout) < 0.01


@pytest.mark.slow
def test_the_manuals_example_passes(microvolt, opamp, repository):
    page = (repository / "docs/testbenches.md").read_text()
    assert all((opamp / name).read_text() in page for name in ("step.yaml", "tb/step.spice"))
    ran = microvolt("measure", opamp / "step.yaml", "--jobs", 1)
    assert ran.status == 0, ran.out


def test_check_runs_no_control_block(microvolt, opamp):
    netlist = opamp / "opamp.spice"
    netlist.write_text(f"{netlist.read_text()}.control\necho ran > {opamp / 'ran'}\n.endc\n")
    assert microvolt("check", opamp / "opamp.gds", "--netlist", netlist).status == 0
    assert not (opamp / "ran").exists()
