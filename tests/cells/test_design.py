"""What every description must hold to, whatever its sizes."""

import math
from dataclasses import replace
from itertools import product

import pytest

from cells import catalog
from flow.sizing.problem import Problem
from flow.spec import load_spec, parse_spec
from flow.spec.metrics import MAIN

FORMS = [(name, output) for name, ota in catalog.OTAS.items() for output in ota.outputs]


def _amplifier(more="", ota="folded_cascode", **values):
    text = f"cell: amplifier\nota: {ota}\ntargets: {{gain: {{min: 30}}}}\n{more}"
    spec = parse_spec(text)
    problem = Problem(replace(spec, pseudo_resistor=spec.pseudo_resistor or "tunable"))
    start = problem.start()
    for name, value in values.items():
        start = start.with_value(MAIN, name, value)
    return problem.describe(start, drawn=True)


@pytest.mark.parametrize(("form", "resistor"), list(product(FORMS, catalog.PSEUDO_RESISTORS)))
def test_any_ota_takes_any_resistor_and_has_only_the_pins_allowed(form, resistor):
    ota, output = form
    circuit = _amplifier(f"output: {output}\npseudo_resistor: {resistor}", ota)[MAIN].circuit
    outputs = {"out"} if output == "single" else {"outp", "outn"}
    biases = {"vref", "ibias"} if catalog.OTAS[ota].reads_vref else {"ibias"}
    assert set(circuit.ports) - {"vgm"} == {"inp", "inn", "vdd", "vss", *biases, *outputs}
    netlist = circuit.netlist()
    assert not (netlist.resistors or netlist.capacitors)
    ends = [net for each in netlist.instances for net in each.nets]
    assert all(ends.count(net) > 1 for net in set(ends) - set(circuit.ports))


def test_the_analytic_figures_are_the_textbook_ones():
    design = _amplifier("load: 20pF", capacitor_ratio=40.0, feedback_capacitor=2e-12)[MAIN]
    figures, resistance = design.figures, design.outline.pseudo_resistor.resistance
    assert figures["gain"] == pytest.approx(20 * math.log10(40), abs=0.3)
    assert figures["low_cutoff"] == pytest.approx(1 / (2 * math.pi * resistance * 2e-12), rel=0.1)
    gm = next(each.gm for each in design.contents.transistors if each.fet.name == "m1")
    assert figures["high_cutoff"] == pytest.approx(gm / (2 * math.pi * 40 * 23e-12), rel=0.25)


def test_recycling_multiplies_the_transconductance_by_one_plus_k():
    problem = Problem(load_spec("recycling_ota"))
    design = problem.describe(problem.start())[MAIN]
    quarter = next(each.gm for each in design.contents.transistors if each.fet.name == "m1a")
    assert design.figures["transconductance"] == pytest.approx(4 * quarter, rel=0.03)


def test_a_setting_changes_pins_and_no_device():
    designs = _amplifier("reset: true\nsettings: {loud: {gain: {min: 40}}}")
    assert designs["loud"].circuit.devices == designs[MAIN].circuit.devices
    assert designs["loud"].figures["gain"] > designs[MAIN].figures["gain"] + 3
    assert [d.contents.pin_voltages["gain1"] for d in designs.values()] == [0, 1.8]
    assert designs[MAIN].contents.logic_pins == ["gain1", "reset"]
