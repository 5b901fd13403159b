"""Against Magic's extraction. Run with -s to see the figures."""

import json
from dataclasses import replace

import numpy as np
import pytest

from flow.extract import extract
from flow.physical.parasitics import net_capacitances
from flow.physical.parasitics.wells import supplies
from flow.physical.signoff import magic_extraction
from flow.simulation.measure import measure
from flow.spice import read_netlist
from tests.flow.physical.parasitics.amplifier import BENCH, drawn_amplifier

FEMTOFARAD = 1e-15


def ours_named_as(magic, path, top=None):
    return extract(path, top, schematic=replace(magic, capacitors=()), threshold=0)


def fresh_from_magic(path, top, folder):
    (folder / "magic.spice").write_text(magic_extraction(path, top))
    return read_netlist(folder / "magic.spice")


def errors(ours, magic):
    """Of the totals of labelled signal nets. Magic ends the names that it makes up with #."""
    theirs = net_capacitances(magic).total
    signals = [net for net in theirs.keys() - supplies(theirs, "") if not net.endswith("#")]
    return [ours.get(net, 0) / theirs[net] - 1 for net in signals if theirs[net] > FEMTOFARAD]


def assert_agreement(found, least):
    median, ninth = np.percentile(np.abs(found), [50, 90])
    print(f"{len(found)} values: median {median:.1%}, nine in ten within {ninth:.1%}")
    assert len(found) >= least
    assert median < 0.05
    assert ninth < 0.15


def with_gates_emptied(ours, magic):
    """Our totals, after what the hierarchical writer of Magic 8.3.677 does to its own.

    It takes each device for a resistor whose body is the gate or top plate, and moves that net's
    whole capacitance to the substrate onto the device's two ends.
    """
    substrate = magic.capacitors[-1].b
    totals = dict(ours.total)
    grounded = {net: ours.between(net, substrate) for net in totals}
    for device in magic.instances:
        if "fet_" in device.model:
            gate, ends = device.nets[1], device.nets[:3:2]
        elif device.model.startswith("cap_"):
            gate, ends = device.nets[0], device.nets[1:2] * 2
        else:
            continue
        moved = grounded[gate]
        for end in ends:
            grounded[end] += moved / 2
        grounded[gate] = 0
    return {net: totals[net] - ours.between(net, substrate) + grounded[net] for net in totals}


@pytest.fixture(scope="module")
def layouts(outside):
    entries = json.loads((outside / "expected.json").read_text())
    return [(outside / each["folder"] / each["layout"], each["top"]) for each in entries]


@pytest.fixture(scope="module")
def stored(layouts):
    found = [(read_netlist(path.with_name("magic.pex.spice")), path, top) for path, top in layouts]
    return [(net_capacitances(ours_named_as(*each)), each[0]) for each in found]


def test_coupling_between_nets_of_outside_layouts(stored):
    """But for resistors' heads, which we put on the well under them, and Magic on the substrate."""
    found = []
    for ours, magic in stored:
        heads = {net for each in magic.instances if "res_" in each.model for net in each.nets[:2]}
        found += (
            ours.between(*pair) / value - 1
            for pair, value in net_capacitances(magic).pairs.items()
            if value > FEMTOFARAD / 10 and not {magic.capacitors[-1].b, *heads}.intersection(pair)
        )
    assert_agreement(found, 200)


def test_totals_of_outside_layouts_once_gates_are_treated_alike(stored):
    found = [e for ours, magic in stored for e in errors(with_gates_emptied(ours, magic), magic)]
    assert_agreement(found, 30)


@pytest.mark.slow
def test_totals_of_outside_layouts_against_the_flat_writer(layouts, signoff_tools, tmp_path):
    found = []
    for path, top in layouts:
        ours = net_capacitances(extract(path, top)).total
        found += errors(ours, fresh_from_magic(path, top, tmp_path))
    assert_agreement(found, 30)


@pytest.mark.slow
@pytest.mark.parametrize(("units", "fingers"), [(10, 4), (50, 20), (124, 60)])
def test_a_generated_amplifier(units, fingers, signoff_tools, tmp_path, monkeypatch):
    path = tmp_path / "amplifier.gds"
    schematic = drawn_amplifier(path, units, fingers)
    magic, ours = (
        fresh_from_magic(path, None, tmp_path),
        extract(path, None, "rc", schematic=schematic),
    )
    assert max(map(abs, errors(net_capacitances(ours).total, magic))) < 0.1

    expected, found = (measure(each, BENCH, metrics=["gain"]).metrics for each in (magic, ours))
    print(f"gain {found['gain']:.3f} dB, Magic's {expected['gain']:.3f} dB")
    assert found["gain"] == pytest.approx(expected["gain"], abs=0.1)

    # Magic couples every strap to the bottom plate, through a top plate that shields it.
    monkeypatch.setattr(
        "cells.field.capacitance._Seen.partner",
        lambda seen, _, run: (seen.owner if seen.bottom is None else seen.bottom)[run],
    )
    unshielded = extract(path, None, "rc", schematic=schematic)
    assert_agreement(errors(net_capacitances(unshielded).total, magic), 5)
