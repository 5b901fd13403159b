from dataclasses import replace
from types import SimpleNamespace

import pytest

from cells.netlist import Parasitic
from flow.errors import SimulationError
from flow.evaluation import journal as module
from flow.evaluation.journal import JOURNAL_FILE, Journal
from flow.evaluation.plan import Case
from flow.evaluation.runner import Runner
from flow.evaluation.subject import Answer, Subject, ngspice_version
from flow.results import Run
from flow.spec import Spec
from flow.spec.bench import Corner
from tests.flow.simulation.testbenches import circuits

NETLIST, BENCH = circuits.ota()
SUBJECT = Subject(Spec(name="cell", cell="ota"), NETLIST, {"": BENCH})
MODELS = SimpleNamespace(digest="one set")


def answered(corner, power, version=39):
    run = Run.at(corner, 1.8, metrics={"power": power}, unmeasured={"psrr": "µ\n"})
    return Case("", corner, ("power", "psrr")), Answer(run, None, version)


RUNS = dict(answered(Corner(seed=seed), 1 / (seed + 3)) for seed in range(3))


@pytest.fixture
def journal(tmp_path):
    kept = Journal(tmp_path, MODELS)
    for case, answer in RUNS.items():
        kept.add(SUBJECT, case, answer)
    return kept


def test_cut_at_any_byte_it_gives_whole_runs_only_and_can_go_on(journal, tmp_path):
    path, later = tmp_path / JOURNAL_FILE, answered(Corner(process="ss"), 2.0)
    whole = path.read_bytes()
    assert journal.read(SUBJECT) == RUNS
    for size in range(0, len(whole), 7):
        path.write_bytes(whole[:size])
        journal.add(SUBJECT, *later)
        count = whole[: size + 1].count(b"\n") - 1
        assert list(journal.read(SUBJECT).items()) == [*list(RUNS.items())[:count], later]


def test_an_altered_figure_or_rubbish_is_not_trusted(journal, tmp_path):
    path = tmp_path / JOURNAL_FILE
    path.write_bytes(b"\0\xff {" + path.read_bytes().replace(b"0.25", b"0.26"))
    assert [case.corner.seed for case in journal.read(SUBJECT)] == [0, 2]


def test_another_netlist_bench_model_set_or_code_finds_nothing(journal, tmp_path, monkeypatch):
    assert Journal(tmp_path, MODELS).read(SUBJECT) == RUNS
    for other in (
        replace(SUBJECT, netlist=replace(NETLIST, capacitors=(Parasitic("out", "vss", 1e-18),))),
        replace(SUBJECT, benches={"": replace(BENCH, load=1e-9)}),
    ):
        assert not journal.read(other)
    assert not Journal(tmp_path, SimpleNamespace(digest="another")).read(SUBJECT)
    monkeypatch.setattr(module, "code_digest", lambda: "edited")
    assert not Journal(tmp_path, MODELS).read(SUBJECT)


def answers(journal, cases, outcome, version=39):
    def as_finished(job, cases):
        return ((case, version if job is ngspice_version else outcome) for case in cases)

    runner = Runner(SimpleNamespace(as_finished=as_finished), journal=journal)
    return {case: answer.run for case, answer in runner.answers(SUBJECT, cases)}


def test_runs_of_another_ngspice_or_of_other_figures_are_made_again(journal):
    _, fresh = answered(Corner(), 7.0, 46)
    assert answers(journal, [*RUNS], fresh) == {case: each.run for case, each in RUNS.items()}
    other = replace(next(iter(RUNS)), metrics=("slew_rate",))
    assert answers(journal, [other], fresh) == {other: fresh.run}
    assert answers(journal, [*RUNS], fresh, 46) == dict.fromkeys(RUNS, fresh.run)


def test_a_crashed_run_is_shown_but_not_kept(tmp_path):
    journal, case = Journal(tmp_path, MODELS), next(iter(RUNS))
    run = answers(journal, [case], SimulationError("crashed"))[case]
    assert (run.error, run.metrics, run.unmeasured["power"]) == ("crashed", {}, "crashed")
    assert not journal.read(SUBJECT)
