"""The datasheet's format: its conditions, units and placeholders, and what is refused."""

import pytest

from flow.errors import InputError
from flow.spec.cace import template
from flow.spec.cace.datasheet import is_datasheet, read_datasheet
from flow.spec.cace.units import in_si, shown_unit
from flow.spice.expressions import Scope

SHEET = """\
name: cell
PDK: sky130A
cace_format: 5.2
paths: {root: ., templates: ., netlist: ., layout: .}
default_conditions:
  load: {unit: pF, minimum: 1, typical: 2}
  b[2:0]: {typical: 4}
parameters:
  ac:
    spec:
      gain: {minimum: {value: 1}}
    tool: {ngspice: {template: ac.spice, variables: [gain]}}
    conditions:
      other: {typical: 1}
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "schematic").mkdir()
    for name in ("schematic/cell.spice", "ac.spice", "cell.mag"):
        (tmp_path / name).touch()

    def sheet_with(old="", new=""):
        (tmp_path / "cell.yaml").write_text(SHEET.replace(old, new))
        assert is_datasheet(tmp_path / "cell.yaml")
        return read_datasheet(tmp_path / "cell.yaml")

    return sheet_with


@pytest.mark.parametrize(
    ("condition", "picofarads"),
    [
        ("{maximum: 3}", [3]),
        ("{note: as usual}", [1, 2]),
        ("{enumerate: [1, 7], typical: 2}", [1, 7, 2]),
        ("{enumerate: [0b11, 0x10, 3], maximum: 16}", [3, 16, 3]),
        ("{enumerate: 1 2 3}", [1, 2, 3]),
        ("{minimum: 0.1, maximum: 0.3, step: linear, stepsize: 0.1}", [0.1, 0.2, 0.3]),
        ("{minimum: 1, typical: 3, maximum: 9, step: logarithmic}", [1, 2, 4, 8, 3, 9]),
        ("{unit: fF, typical: 1e3}", [1]),
    ],
)
def test_a_parameters_values_replace_the_defaults_and_keep_its_unit(read, condition, picofarads):
    (parameter,) = read("other: {typical: 1}", f"load: {condition}").parameters
    runs = template.combinations(parameter, "CACE{load}")
    assert [float(run["load"]) * 1e12 for run in runs] == pytest.approx(picofarads)


@pytest.mark.parametrize(
    ("placeholder", "text"),
    [
        ("CACE{load}", "2e-12"),
        ("CACE\\{load=5\\}", "2e-12"),
        ("CACE{absent=5}", "5"),
        ("CACE{load|minimum}", "1e-12"),
        ("CACE{load|maximum}", "2e-12"),
        ("CACE{load|steps}", "2"),
        ("CACE{load|stepsize}", "1e-12"),
        ("CACE[CACE{b[2]} * 3 / 2 + CACE{b[1]}]", "1.5"),
        ("CACE[2 ** CACE{b}]", "16"),
    ],
)
def test_a_placeholder(read, placeholder, text):
    conditions = read().parameters[0].conditions
    assert template.PLACEHOLDER.fullmatch(placeholder)
    values = {"load": "2e-12", "b": "4"}
    assert template.filled(placeholder, values, conditions, Scope({}, {}).evaluate) == text


@pytest.mark.parametrize(
    ("unit", "size", "shown"),
    [
        ("MΩ", 1e6, "Ohm"),
        ("V/µs", 1e6, "V/s"),
        ("nV/√Hz", 1e-9, "nV/√Hz"),
        ("mV/°C", 1e-3, "mV/°C"),
        ("ppm/°C", 1e-6, "ppm/°C"),
        ("%FSR", 1e-2, "%FSR"),
        ("µm²", 1e-12, "um2"),
        ("m", 1, "m"),
        ("dB", 1, "dB"),
        ("°", 1, "deg"),
    ],
)
def test_a_unit(unit, size, shown):
    assert (in_si(1, unit), shown_unit(unit)[0]) == (size, shown)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sky130A", "gf180mcuD", ":2: PDK: gf180mcuD is not supported"),
        ("5.2", "4.0", ":3: cace_format: 4 is not supported"),
        ("parameters:", "electrical_parameters:", ":8: electrical_parameters: is of a format"),
        ("{ngspice:", "{xyce:", ":12: .*the tool xyce is not supported"),
        ("[gain]", "[gain], format: binary", ":12: .*'binary' is not known"),
        ("[gain]", "[gain], spiceinit_path: x", ":12: .*spiceinit_path: is not supported"),
        ("[gain]", "[gian]", ":11: .*gain: is not among the tool's results"),
        ("ac.spice", "dc.spice", ":12: .*dc.spice does not exist"),
        ("{value: 1}", "{value: 1, calculation: std3p}", ":11: .*'std3p' is not known"),
        ("{value: 1}", "{value: 1k}", ":11: .*'1k' is not a number"),
        ("{minimum: {value", "{minimun: {value", ":11: .*Did you mean 'minimum'"),
        ("{typical: 1}", "{minimum: 1, maximum: 1e9, step: linear}", ":14: .*100,000 steps"),
        ("name: cell", "name: other", ":4: paths: there is no .*other.spice"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(read, old, new, message):
    with pytest.raises(InputError, match=f"cell.yaml{message}"):
        read(old, new)


def test_a_key_that_cace_ignores_is_passed_over_with_a_note(read):
    sheet = read("{value: 1}", "{value: 1, measurement: std3n-above}")
    assert sheet.parameters[0].figures["ac.gain"].min == 1
    assert "`measurement`" in sheet.notes[0]


def test_a_limit_under_no_name_is_on_the_only_result(read):
    sheet = read("gain: {minimum: {value: 1}}", "minimum: {value: '2'}")
    assert sheet.parameters[0].figures["ac.gain"].min == 2
