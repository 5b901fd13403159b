"""The judge, on runs that are made up."""

from dataclasses import replace

import pytest

from flow.evaluation import plan
from flow.evaluation.judge import NO_ANSWER, die_faults, judge_runs
from flow.results import Run
from flow.spec import Corners, Spec, Target
from flow.spec.bench import Bench, Corner

TARGETS = {"gain": Target(min=39), "low_cutoff": Target(max=1, typical=True)}
SPEC = Spec(name="cell", cell="amplifier", targets=TARGETS, corners=Corners(process=("tt", "ss")))
BENCH = Bench(kind="amplifier", voltages={"vdd": 1.8}, saturated=("m1",))
GOOD = dict.fromkeys(plan.quick_figures(SPEC), 80.0) | {"gain": 40, "low_cutoff": 0.9}
SOUND = {"Regions": [], "Loops": [], "Start-up": []}


def run(corner, **found):
    return Run.at(corner, 1.8, **{"metrics": GOOD, "faults": SOUND} | found)


def failures(runs, spec=SPEC, bench=BENCH):
    found = judge_runs(spec, {"": bench}, runs, None)
    checks = {each.name: each.detail for each in found.checks if not each.passed}
    return checks | {name: "" for name, each in found.metrics[""].items() if each.passed is False}


def evidence(spec=SPEC, dies=90, **found):
    return [
        *map(run, spec.corner_list()),
        *(run(die, **found) for die in plan.draws(spec, dies, 1)),
    ]


def test_a_die_counts_only_if_it_meets_every_target_and_passes_every_check():
    dies = [
        ([], {}),
        (["low_cutoff"], {"metrics": GOOD | {"low_cutoff": 9}}),
        (["gain"], {"metrics": {"low_cutoff": 0.9}, "unmeasured": {"gain": "saturated"}}),
        (["fast.Loops"], {"faults": {"fast.Loops": ["signal has a phase margin of only 30°"]}}),
        (["Regions", "Start-up"], {"faults": {"Regions": ["m1"], "Start-up": ["it latches"]}}),
        ([NO_ANSWER], {"error": "the operating point did not converge"}),
        ([NO_ANSWER], {"fall_backs": ["coarser tolerances"]}),
    ]
    runs = [run(Corner(seed=seed), **die) for seed, (_, die) in enumerate(dies)]
    assert [die_faults(SPEC, each) for each in runs] == [faults for faults, _ in dies]
    found = judge_runs(SPEC, {"": BENCH}, runs, None).dies
    assert (found.runs, found.passes, found.failed_runs, found.judged) == (7, 1, 1, [*TARGETS])
    assert found.misses[NO_ANSWER] == 2


def test_whole_evidence_passes_and_any_less_does_not():
    assert failures(evidence()) == {}
    assert failures(evidence(dies=70)).keys() == {"yield"}
    assert failures(evidence(dies=0)).keys() == {"yield"}
    assert failures(evidence(faults={"Regions": [], "Loops": []})).keys() == {"yield"}
    nominal, _, *dies = evidence()
    assert failures([nominal, *dies]).keys() == {"Simulations", *SOUND, "gain"}


def test_a_draft_needs_the_typical_die_alone_and_other_runs_do_not_judge_it():
    bad = {"metrics": GOOD | {"gain": 3}, "fall_backs": ["coarser tolerances"]}
    runs = [run(Corner()), run(Corner(process="ss"), **bad), run(Corner(seed=1), **bad)]
    assert failures(runs, replace(SPEC, draft=True)) == {}
    assert failures(runs).keys() == {"Simulations", "gain", "yield"}


@pytest.mark.parametrize(
    ("found", "check", "detail"),
    [
        ({"fall_backs": ["looser ways"]}, "Simulations", "fell back to looser ways at ss"),
        ({"error": "it did not converge"}, "Simulations", "no answer at ss"),
        ({"faults": SOUND | {"Loops": ["signal is unstable"]}}, "Loops", "is unstable at ss"),
        ({"faults": SOUND | {"x.Start-up": ["it rings"]}}, "Start-up", "the setting x at ss"),
    ],
)
def test_a_fault_at_a_corner_fails_with_no_target_and_says_where(found, check, detail):
    nominal, _, *dies = evidence()
    assert detail in failures([nominal, run(Corner(process="ss"), **found), *dies])[check]


def test_a_slow_target_counts_on_every_die_unless_its_margin_is_wide():
    spec = replace(SPEC, targets=TARGETS | {"thd": Target(max=1, typical=True)})

    def judged(least, most):
        runs = evidence(spec, 100)
        for index, each in enumerate([runs[0], *runs[2:14]]):
            each.metrics = GOOD | {"thd": most if index % 2 else least}
        return judge_runs(spec, {"": BENCH}, runs, None)

    wide, narrow = judged(0.10, 0.11), judged(0.5, 0.9)
    assert (wide.dies.bounded, wide.dies.passes, wide.metrics[""]["yield"].passed) == (
        {"thd": 12},
        100,
        True,
    )
    assert (narrow.dies.bounded, narrow.dies.passes) == ({}, 12)


def test_regions_that_nothing_declares_are_not_called_sound():
    found = judge_runs(SPEC, {"": replace(BENCH, saturated=None)}, evidence(), None)
    assert [each.name for each in found.checks if each.passed is None] == ["Regions"]
