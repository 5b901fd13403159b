import json
import re

import pytest
import yaml
from jsonschema import Draft7Validator

from flow.errors import InputError
from flow.spec import parse_spec
from flow.spec.schema import schema_text
from flow.spec.user_circuit import Drive

SPEC = """\
name: sky130_ef_ip__opamp
cell: ota
netlist: xschem/opamp.spice
layout: ../gds/opamp.gds
supply: 3.3V
pins: {inp: VP, inn: VN, out: "ua[0]", vdd: VPWR, vss: VGND}
drive:
  IBIAS: -5 uA
  VCASC: 900mV
  EN: vdd
  ui_in[0]: VGND
  MONITOR: open
"""
TOPOLOGY = "cell: ota\nota: folded_cascode\ntargets: {power: {max: 1mW}}\n"


def test_a_netlist_stands_in_for_a_topology():
    spec = parse_spec(SPEC, "specs/opamp.yaml")
    assert (spec.name, spec.ota, spec.supply) == ("sky130_ef_ip__opamp", None, 3.3)
    assert spec.circuit.netlist == "specs/xschem/opamp.spice"
    assert spec.circuit.layout == "specs/../gds/opamp.gds"
    assert spec.circuit.pins["out"] == "ua[0]"
    assert spec.circuit.drive == {
        "IBIAS": Drive(current=-5e-6),
        "VCASC": Drive(voltage=0.9),
        "EN": Drive(tie="vdd"),
        "ui_in[0]": Drive(tie="vss"),
        "MONITOR": Drive(tie="open"),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SPEC + "variables: {w: {min: 2}}", ":13: variables.w: needs a min and a max"),
        (SPEC + "ota: folded_cascode", ":13: ota: is for a cell that microvolt designs"),
        (SPEC.replace("inp:", "in_p:"), ":6: pins.in_p: is not a known key. Did you mean 'inp'?"),
        (SPEC.replace("-5 uA", "5u"), ":8: drive.IBIAS: '5u' is no current, voltage or rail"),
        (SPEC.replace("-5 uA", "5A"), ":8: drive.IBIAS: 5 A is outside the limits"),
        (SPEC.replace("3.3V", "6V"), ":5: supply: 6 V is outside the limits"),
        (SPEC.replace("sky130_ef", "../ef"), ":1: name: '../ef_ip__opamp' cannot name a cell"),
        (SPEC.replace("ota", "two_stage_amplifier"), ":2: cell: with a `netlist`, write amplifier"),
        (TOPOLOGY + "layout: a.gds", ":4: layout: describes your own circuit"),
        (TOPOLOGY + "supply: 3.3V", ":4: supply: 3.3 V is outside the limits"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_spec(text)


def test_the_schema_tells_a_netlist_from_a_topology():
    valid = Draft7Validator(json.loads(schema_text())).is_valid
    own, topology = yaml.safe_load(SPEC), yaml.safe_load(TOPOLOGY)
    assert valid(own) and valid(topology)
    assert not valid(own | {"ota": "folded_cascode"})
    assert not valid(own | {"drive": {"IBIAS": 5e-6}})
    assert not valid(topology | {"layout": "a.gds"})
    assert valid({"cell": "ota", "targets": topology["targets"]})
    assert not valid({"cell": "ota"})
