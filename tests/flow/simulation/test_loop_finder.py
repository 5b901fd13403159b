"""The loops that are found, against those that topologies declare and against transients."""

from dataclasses import replace

import pytest

from cells.circuit import Resistor
from flow.simulation.loop_finder import find_loops
from flow.simulation.measure import measure
from flow.simulation.start_up import start_up_fault
from flow.spec.limits import LEAST_MODULUS_MARGIN, LEAST_PHASE_MARGIN, regulating
from tests.cells.described import example
from tests.flow.simulation.testbenches import circuits
from tests.flow.simulation.testbenches.circuits import N, P, capacitor, fet


def found(netlist, bench, mirrored=()):
    blind = replace(bench, loops=())
    loops = find_loops(netlist, blind, measure(netlist, blind, metrics=()), mirrored)
    return replace(bench, loops=loops)


def margins(netlist, bench):
    return measure(netlist, bench, metrics=["phase_margin"]).loops


def with_gain(loops):
    """Each loop's peak gain and phase margin, in an order that owes nothing to their names."""
    return sorted((each.gain, each.phase) for each in loops.values() if each.phase is not None)


@pytest.mark.parametrize(
    "name",
    [
        "recycling_ota",
        "implant_amp",
        "spike_amp",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in (
                *("cardiac_ota", "ecg_amp", "ecg_front_end", "eeg_front_end", "ieeg_preamp"),
                "low_noise_preamp",
                *("programmable_amp", "rail_to_rail_ota", "two_stage_amp"),
            )
        ),
    ],
)
def test_the_loops_that_a_topology_declares_are_found_with_their_margins(name):
    problem = example(name)
    design = problem.describe(problem.start(), drawn=True)[""]
    netlist, bench = design.netlist(), problem.bench(design)
    declared, inferred = margins(netlist, bench), margins(netlist, found(netlist, bench))
    assert len(declared) == len(bench.loops)
    assert len(with_gain(inferred)) == len(with_gain(declared))
    for ours, theirs in zip(with_gain(inferred), with_gain(declared), strict=True):
        assert ours == pytest.approx(theirs, abs=1.5)


def test_a_miller_capacitor_is_no_loop():
    assert found(*circuits.ota(circuits.miller())).loops == ()


def test_an_amplifier_is_cut_at_its_inputs_and_only_that_loop_must_have_gain():
    loops = found(*circuits.amplifier(differential_output=True)).loops
    assert loops[0] == circuits.SIGNAL
    assert [each.name for each in loops] == ["signal", "input_common_mode", "cm_loop"]
    assert regulating(loops) == ["signal"]


def resistor(a, b, microns):
    size = {"width": 350, "length": 1000 * microns}
    return Resistor(name=f"r{a}", model="res_xhigh_po", a=a, b=b, bulk="vss", **size)


def regulator(units):
    """Three stages in a loop beside the OTA. About 30 units of capacitance make it stable."""
    stages = (("r0", "r1"), ("r1", "r2"), ("r2", "r0"))
    return circuits.ota(
        [
            *circuits.five_transistor(),
            *(fet(f"n{a}", N, f"{b} {a} vss", 2, 0.5) for a, b in stages),
            *(fet(f"p{a}", P, f"{b} ibias vdd", 2, 4) for a, b in stages),
            *(resistor(b, "vref", 300) for _, b in stages),
            capacitor("slow", "r0", "vss", units),
        ]
    )


def late_common_mode(units):
    """The differential OTA, with two more poles in its common-mode loop."""
    sinks = ("m3", "m4")
    devices = [replace(d, g="late") if d.name in sinks else d for d in circuits.differential()]
    devices += [resistor("cm", "half", 3000), resistor("half", "late", 3000)]
    devices += [capacitor(f"c{net}", net, "vss", units) for net in ("half", "late")]
    netlist = circuits.netlist("inp inn outp outn vref ibias vdd vss", devices)
    return netlist, circuits.ota()[1]


def ring(_):
    return circuits.ota([*circuits.five_transistor(), *circuits.ring()])


@pytest.mark.parametrize(
    ("circuit", "units", "stable"),
    [
        (ring, 0, False),
        (regulator, 22, False),
        pytest.param(regulator, 38, True, marks=pytest.mark.slow),
        (late_common_mode, 200, False),
    ],
)
def test_a_found_loop_is_unstable_where_a_kicked_transient_oscillates(circuit, units, stable):
    netlist, bench = circuit(units)
    (loop,) = margins(netlist, found(netlist, bench)).values()
    assert (loop.modulus > 0) == stable
    assert ("oscillat" not in (start_up_fault(netlist, bench, starts=0) or "")) == stable


def boosted(units):
    """Cascodes on the differential OTA's sinks, whose gates a differential amplifier drives."""
    devices = [d for d in circuits.differential() if d.name not in ("m3", "m4")]
    for side in "pn":
        devices += [
            fet(f"sink{side}", N, f"low{side} cm vss", 4, 20),
            fet(f"cascode{side}", N, f"out{side} gate{side} low{side}", 8, 1),
            fet(f"boost{side}", P, f"gate{side} low{side} shared", 20, 1),
            resistor(f"gate{side}", "vss", 400),
            capacitor(f"c{side}", f"gate{side}", "vss", units),
        ]
    devices += [fet("feed", P, "shared ibias vdd", 2, 4, fingers=5)]
    netlist = circuits.netlist("inp inn outp outn vref ibias vdd vss", devices)
    return netlist, circuits.ota()[1]


def test_a_loop_with_two_like_halves_is_measured_in_both_of_its_modes():
    netlist, bench = boosted(10)
    loops = margins(netlist, found(netlist, bench))
    assert set(loops) == {"cm_loop", "lown_lowp_differential", "lown_lowp_common_mode"}
    assert loops["lown_lowp_differential"].gain > 10 > loops["lown_lowp_common_mode"].gain
    assert all(each.modulus > LEAST_MODULUS_MARGIN for each in loops.values())


def cross_coupled(fingers):
    """An OTA whose loads are diodes of ten fingers, beside a cross-coupled pair of `fingers`."""
    return circuits.ota(
        [
            *circuits.five_transistor()[:2],
            fet("m1", P, "y inp tail", 20, 1, fingers=10),
            fet("m2", P, "x inn tail", 20, 1, fingers=10),
            *(fet(f"d{a}", N, f"{a} {a} vss", 1, 4, fingers=10, by_finger=True) for a in "xy"),
            *(
                fet(f"c{a}", N, f"{a} {b} vss", 1, 4, fingers=fingers, by_finger=True)
                for a, b in ("xy", "yx")
            ),
            fet("m5", N, "z x vss", 1, 4, fingers=10),
            fet("m6", N, "out y vss", 1, 4, fingers=10),
            fet("m7", P, "z z vdd", 2, 4),
            fet("m8", P, "out z vdd", 2, 4),
        ]
    )


def test_positive_feedback_passes_until_it_latches():
    netlist, bench = cross_coupled(9)
    (boost,) = margins(netlist, found(netlist, bench)).values()
    assert -3 < boost.gain < 0 and boost.modulus > LEAST_MODULUS_MARGIN
    netlist, bench = cross_coupled(12)
    (latch,) = margins(netlist, found(netlist, bench)).values()
    assert latch.modulus < 0 and latch.phase < LEAST_PHASE_MARGIN
