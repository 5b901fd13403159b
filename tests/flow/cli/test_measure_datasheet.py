"""`measure` on a CACE project, through the command line."""

import json
import shutil
import statistics
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from flow.errors import MissingToolError
from flow.results import Results, Signoff
from flow.simulation import xschem

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs the ngspice program")

SHEET = """\
name: opamp
PDK: sky130A
cace_format: 5.2
paths: {root: .., layout: gds, netlist: netlist}
pins:
  VDD: {type: power}
default_conditions:
  vdd: {unit: V, typical: 1.8}
  ib: {unit: µA, typical: 5}
  corner: {typical: tt}
  temperature: {unit: °C, typical: 27}
  unused: {enumerate: [1, 2, 3]}
parameters:
  dc:
    spec:
      bias:
        unit: nA
        minimum: {value: 3000}
        maximum: {value: 5000, calculation: maximum, limit: above}
      idd:
        unit: µA
        typical: {value: 1}
        maximum: {value: 90}
    tool:
      ngspice: {template: dc.spice, format: ascii, suffix: .data, variables: [bias, null, idd]}
    plot:
      current: {xaxis: ib, yaxis: idd}
    conditions:
      ib: {minimum: 4, maximum: 6, step: linear}
"""
DRAWN = """\
  size:
    spec: {area: {unit: µm², maximum: {value: 1e5}}, width: {maximum: {value: any}}}
    tool: magic_area
  drc:
    spec: {drc_errors: {maximum: {value: 0}}}
    tool: {klayout_drc: {args: [-rd, feol=true]}}
  lvs:
    spec: {lvs_errors: {maximum: {value: 0}}}
    tool: Netgen.LVS
  antenna:
    spec: {antenna_violations: {maximum: {value: 0}}}
    tool: magic_antenna_check
"""
CIRCUIT = """\
Vdd VDD 0 CACE{vdd}
Vmeter pin IBIAS 0
Vin in 0 CACE[CACE{vdd} / 2]
"""
SETUP = """\
.lib CACE{PDK_ROOT}/CACE{PDK}/libs.tech/combined/sky130.lib.spice CACE{corner}
.include CACE{DUT_path}
X1 in out out IBIAS VDD 0 CACE{DUT_name}
.temp CACE{temperature}
.option seed=CACE[CACE{seed=7} + CACE{iterations=0}]
.control
op
let bias = i(vmeter)
let offset = v(out) - v(in)
let idd = -i(vdd)
echo $&bias $&offset $&idd > CACE{simpath}/CACE{filename}_CACE{N}.data
.endc
"""
TEMPLATE = f"* dc\n{CIRCUIT}Ib 0 pin CACE{{ib}}\n{SETUP}.end\n"


@pytest.fixture
def measure(microvolt, repository, tmp_path):
    root = tmp_path / "my project"
    for folder in ("cace/templates", "cace/scripts", "netlist/schematic", "gds"):
        (root / folder).mkdir(parents=True)
    example = repository / "docs/examples/opamp"
    shutil.copy(example / "opamp.spice", root / "netlist/schematic")

    def run(sheet=SHEET, template=TEMPLATE, files=(), layout=False, wire="met1", flags=()):
        files = {"cace/opamp.yaml": sheet, "cace/templates/dc.spice": template, **dict(files)}
        for name, text in files.items():
            (root / name).write_text(text)
        if layout:
            design = shutil.copytree(example, tmp_path / "design")
            subprocess.run([sys.executable, design / "draw.py", wire], check=True)
            shutil.copy(design / "opamp.gds", root / "gds")
        before = {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}
        ran = microvolt("measure", root / "cace/opamp.yaml", "-o", "out", "--jobs", 1, *flags)
        assert before == {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}
        return ran

    return run


def test_a_datasheet_is_judged_under_its_own_conditions_limits_and_units(measure):
    ran = measure(SHEET + DRAWN, layout=True)
    assert ran.status == 0, ran.out + ran.err
    results = Results.read("out")
    bias, idd = results.metrics["dc.bias"], results.metrics["dc.idd"]
    assert (bias.unit, bias.min, bias.worst.corner) == ("A", 3e-6, "ib 4 µA")
    assert (bias.least, bias.post_layout, bias.most) == pytest.approx((4e-6, 5e-6, 6e-6))
    assert results.metrics["dc.bias.maximum"].post_layout == pytest.approx(6e-6)
    assert idd.schematic != idd.post_layout == pytest.approx(idd.schematic, rel=0.1)
    assert results.metrics["size.area"].post_layout == pytest.approx(results.layout.area)
    for name in ("drc.drc_errors", "lvs.lvs_errors", "antenna.antenna_violations"):
        assert (results.metrics[name].post_layout, results.metrics[name].passed) == (0, True)
    assert [run.supply for run in results.datasheet.runs["dc"]] == [1.8] * 3
    assert results.datasheet.plots[0].series[""].x == (4e-6, 5e-6, 6e-6)
    assert "without klayout_drc's `args`" in Path("out/report.md").read_text().replace("\\", "")


def test_one_run_past_a_limit_fails_the_job_on_its_line(measure, monkeypatch):
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    monkeypatch.setenv("GITHUB_WORKSPACE", str(Path.cwd()))
    ran = measure(SHEET.replace("value: 3000", "value: 4500") + DRAWN)
    assert ran.status == 1
    assert "Schematic only, failed: dc.bias." in ran.out
    assert "file=my project/cace/opamp.yaml,line=16::" in ran.out
    cases = ElementTree.parse("out/junit.xml").iter("testcase")
    outcomes = {case.get("name"): case[0].tag for case in cases}
    assert (outcomes["dc.bias"], outcomes["lvs"]) == ("failure", "skipped")
    assert (
        "post_layout" not in json.loads(Path("out/results.json").read_text())["metrics"]["dc.idd"]
    )


@pytest.mark.slow
def test_a_layout_that_fails_lvs_is_simulated_and_fails(measure, repository):
    wider = (repository / "docs/examples/opamp/opamp.spice").read_text().replace("W=28", "W=29")
    ran = measure(SHEET + DRAWN, files={"netlist/schematic/opamp.spice": wider}, layout=True)
    results = Results.read("out")
    assert (ran.status, results.failures()) == (1, ["LVS", "lvs.lvs_errors"])
    assert results.metrics["dc.bias"].post_layout == pytest.approx(5e-6)


def test_a_lost_value_is_a_miss_and_never_shifts_its_row(measure):
    sheet = SHEET.replace("minimum: {value: 3000}", "minimum: {value: any}")
    ran = measure(sheet, TEMPLATE.replace("let offset = v(out)", "let offset = v(nowhere)"))
    results = Results.read("out")
    assert ran.status == 1
    assert {"Simulations", "dc.idd"} <= set(results.failures())
    assert results.metrics["dc.bias"].post_layout is None
    assert "2 values for 3 variables" in results.metrics["dc.bias"].note


def test_the_templates_corner_holds_over_one_left_in_the_cell(measure, repository):
    cell = (repository / "docs/examples/opamp/opamp.spice").read_text()
    cell = cell.replace(".ends", ".lib /pdk/sky130A/libs.tech/combined/sky130.lib.spice tt\n.ends")
    sheet = SHEET.replace("corner: {typical: tt}", "corner: {enumerate: [ss, ff_hl]}")
    measure(sheet, TEMPLATE.replace("combined", "ngspice"), {"netlist/schematic/opamp.spice": cell})
    record = Results.read("out").datasheet
    runs = record.runs["dc"]
    assert {(run.process, run.resistors) for run in runs} == {("ss", "nom"), ("ff", "high")}
    assert len({run.metrics["dc.idd"] for run in runs}) == 6
    assert "binned models" in record.notes[0]


def test_a_run_that_fell_back_is_no_pass(measure):
    ran = measure(template=TEMPLATE.replace(".control", "Cf out floats 1p\n.control"))
    assert (ran.status, Results.read("out").failures()) == (1, ["Simulations"])


def with_dies(corner, more=""):
    sheet = SHEET[: SHEET.index("parameters:")]
    return f"""{sheet}parameters:
  dies:
    spec: {{offset: {{unit: mV, maximum: {{value: any}}}}}}
    tool:
      ngspice: {{template: dc.spice, collate: iterations, variables: [null, offset, null]{more}}}
    conditions:
      corner: {{typical: {corner}}}
      iterations: {{minimum: 1, maximum: 8, step: linear}}
"""


@pytest.mark.parametrize(("corner", "low", "high"), [("tt_mm", 5e-4, 1e-2), ("mc", 1e-7, 5e-4)])
def test_monte_carlo_draws_what_the_section_names(measure, corner, low, high):
    assert measure(with_dies(corner)).status == 0
    record = Results.read("out").datasheet
    runs = record.runs["dies"]
    assert any("no mismatch" in note for note in record.notes) == (corner == "mc")
    assert [run.seed for run in runs] == list(range(8, 16))
    assert low < statistics.stdev(run.metrics["dies.offset"] for run in runs) < high


def test_a_script_is_given_the_collated_runs(measure):
    sheet = with_dies("tt", ", script: count.py, script_variables: [count]")
    script = """def postprocess(results, conditions):
    print(results)
    return {"count": [len(results["offset"]) * sum(conditions["iterations"]) * float(conditions["vdd"])]}
"""  # noqa: E501
    sheet = sheet.replace("{offset: {unit: mV,", "{count: {")
    assert measure(sheet, files={"cace/scripts/count.py": script}).status == 0
    assert Results.read("out").metrics["dies.count"].post_layout == pytest.approx(8 * 36 * 1.8)
    failing = "def postprocess(results, conditions):\n    raise ValueError('no codes')\n"
    ran = measure(sheet, files={"cace/scripts/count.py": failing})
    assert ran.status == 1
    assert "count.py, line 2: ValueError: no codes" in Path("out/results.json").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CACE{ib}", "CACE{ibb}", "dc.spice, line 5: for dc, CACE{ibb} has no value"),
        ("Vmeter pin IBIAS 0", "R1 pin IBIAS {oops}", "dc.spice, line 3: ngspice rejects"),
        ("spice CACE{corner}", "spice leak", "dc.spice, line 6: the corner leak is not supported"),
    ],
)
def test_a_bad_template_is_named_with_its_line(measure, old, new, message):
    ran = measure(template=TEMPLATE.replace(old, new))
    assert ran.status == 2 and message in ran.err
    assert not Path("out/results.json").exists()


def schematic(setup):
    def escaped(text):
        return text.replace("{", "\\{").replace("}", "\\}")

    return f"""v {{xschem version=3.4.5 file_version=1.2
}}
C {{devices/isource.sym}} 0 0 0 0 {{name=Ib value={escaped("CACE[2 * CACE{ib} / 2]")}}}
C {{devices/lab_pin.sym}} 0 -30 0 0 {{name=p1 lab=0}}
C {{devices/lab_pin.sym}} 0 30 0 0 {{name=p2 lab=pin}}
C {{devices/code_shown.sym}} 100 0 0 0 {{name=SETUP value="
{escaped(CIRCUIT + setup)}"}}
"""


@pytest.fixture
def drawn(measure):
    try:
        xschem.find_xschem(), xschem.find_symbols()
    except MissingToolError as error:
        pytest.skip(str(error))
    sheet = SHEET.replace("dc.spice", "dc.sch")
    return lambda text, sheet=sheet: measure(sheet, files={"cace/templates/dc.sch": text})


def test_xschem_netlists_a_template_once_for_all_its_runs(drawn, monkeypatch):
    calls, netlist_of = [], xschem.netlist_of
    monkeypatch.setattr(xschem, "netlist_of", lambda *a: calls.append(a) or netlist_of(*a))
    assert drawn(schematic(SETUP)).status == 0
    bias = Results.read("out").metrics["dc.bias"]
    assert (bias.least, bias.most, len(calls)) == pytest.approx((4e-6, 6e-6, 1))


@pytest.mark.slow
def test_format_5_0_has_placeholders_with_no_prefix(drawn):
    sheet = SHEET.replace("dc.spice", "dc.sch").replace("5.2", "5.0")
    assert drawn(schematic(SETUP).replace("CACE", ""), sheet).status == 0
    assert Results.read("out").metrics["dc.bias"].most == pytest.approx(6e-6)


@pytest.mark.slow
def test_a_fault_in_a_schematic_is_named_with_its_line(drawn):
    ran = drawn(schematic(SETUP.replace("\nop\n", "\nopp\n")))
    assert ran.status == 2 and "dc.sch, line 16: ngspice rejects `opp`" in ran.err
    ran = drawn(schematic(SETUP).replace("devices/isource", "mine/pump"))
    assert ran.status == 2 and "does not find the symbol pump.sym" in ran.err


def test_without_xschem_the_message_and_doctor_say_how_to_get_it(measure, microvolt, monkeypatch):
    tools = Path("bin").absolute()
    tools.mkdir()
    (tools / "ngspice").symlink_to(shutil.which("ngspice"))
    monkeypatch.setenv("PATH", str(tools))
    xschem.find_xschem.cache_clear()
    sheet = SHEET.replace("dc.spice", "dc.sch")
    ran = measure(sheet, files={"cace/templates/dc.sch": schematic(SETUP)})
    assert ran.status == 2 and "StefanSchippers/xschem" in ran.err
    assert "StefanSchippers/xschem" in microvolt("doctor").out


def test_the_report_names_the_wire_that_makes_a_follower_ring(measure):
    sheet = SHEET.partition("  dc:")[0] + (
        "  ac:\n    spec: {peak: {unit: dB, maximum: {value: 1}}}\n"
        "    tool:\n      ngspice:\n"
        "        {template: dc.spice, format: ascii, suffix: .data, variables: [peak]}\n"
    )
    template = (
        TEMPLATE.replace("/ 2]", "/ 2] ac 1\nCl out 0 5p")
        .replace("let bias = i(vmeter)", "ac dec 20 1k 100meg\nlet peak = vecmax(db(out))")
        .replace("let offset = v(out) - v(in)\nlet idd = -i(vdd)\n", "")
        .replace("$&bias $&offset $&idd", "$&peak")
    )
    ran = measure(sheet, template, layout=True, wire="li1")
    assert ran.status == 1, ran.out + ran.err
    results = Results.read("out")
    peak, cause = results.metrics["ac.peak"], results.explanations.layout_cost["ac.peak"][0]
    assert (cause.parasitic, cause.value) == ("wire of VOUT", pytest.approx(5e3, rel=0.1))
    assert cause.change == pytest.approx(peak.post_layout - peak.schematic, rel=0.1)
    assert "wire of VOUT" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_failed_sign_off_is_not_cleared_by_leaving_it_out(measure):
    assert measure(layout=True).status == 0
    results = Results.read("out")
    results.signoff = [Signoff(tool="Magic", version="8", passed=False)]
    results.write(Path("out"))
    assert measure(flags=["--force"]).status == 1
    assert Results.read("out").failures() == ["Magic"]
