from dataclasses import replace
from types import SimpleNamespace

import pytest

from cells.netlist import Parasitic
from flow.errors import SimulationError
from flow.evaluation import journal as module
from flow.evaluation.journal import JOURNAL_FILE, Journal
from flow.evaluation.runner import run_all
from flow.simulation.batch import Batch, RunResult, State
from flow.spec.bench import Corner
from tests.flow.simulation.testbenches import circuits

NETLIST, BENCH = circuits.ota()
BATCH = Batch(NETLIST, (State("", BENCH, ("power",)),))
MODELS = SimpleNamespace(digest="one set")
RUNS = {
    Corner(seed=i): RunResult({"power": 1 / (i + 3)}, {"psrr": "µ\n"}, "", 39) for i in range(3)
}


@pytest.fixture
def journal(tmp_path):
    kept = Journal(tmp_path, BATCH, MODELS)
    for corner, outcome in RUNS.items():
        kept.add(corner, outcome)
    return kept


def test_cut_at_any_byte_it_gives_whole_runs_only_and_can_go_on(journal, tmp_path):
    path, later = tmp_path / JOURNAL_FILE, (Corner(process="ss"), RunResult({"power": 2.0}))
    whole = path.read_bytes()
    assert journal.read() == RUNS
    for size in range(0, len(whole), 7):
        path.write_bytes(whole[:size])
        journal.add(*later)
        count = whole[: size + 1].count(b"\n") - 1
        assert list(journal.read().items()) == [*list(RUNS.items())[:count], later]


def test_an_altered_figure_or_rubbish_is_not_trusted(journal, tmp_path):
    path = tmp_path / JOURNAL_FILE
    path.write_bytes(b"\0\xff {" + path.read_bytes().replace(b"0.25", b"0.26"))
    assert list(journal.read()) == [Corner(seed=0), Corner(seed=2)]


def test_another_netlist_bench_model_set_or_code_finds_nothing(journal, tmp_path, monkeypatch):
    assert Journal(tmp_path, BATCH, MODELS).read() == RUNS
    for other in (
        replace(BATCH, netlist=replace(NETLIST, capacitors=(Parasitic("out", "vss", 1e-18),))),
        replace(BATCH, states=(State("", replace(BENCH, load=1e-9), ("power",)),)),
        replace(BATCH, states=(State("", BENCH, ("power", "slew_rate")),)),
    ):
        assert not Journal(tmp_path, other, MODELS).read()
    assert not Journal(tmp_path, BATCH, SimpleNamespace(digest="another")).read()
    monkeypatch.setattr(module, "code_digest", lambda: "edited")
    assert not Journal(tmp_path, BATCH, MODELS).read()


def workers(outcome):
    return SimpleNamespace(as_finished=lambda _, corners: ((each, outcome) for each in corners))


def test_runs_of_another_ngspice_are_made_again(journal):
    same, newer = (RunResult({"power": 7.0}, ngspice=version) for version in (39, 46))
    assert run_all(BATCH, list(RUNS), workers(same), journal) == RUNS
    assert run_all(BATCH, list(RUNS), workers(newer), journal) == dict.fromkeys(RUNS, newer)


def test_a_crashed_run_is_shown_but_not_kept(tmp_path):
    journal = Journal(tmp_path, BATCH, MODELS)
    outcomes = run_all(BATCH, [Corner()], workers(SimulationError("crashed")), journal)
    assert outcomes == {Corner(): RunResult(error="crashed")}
    assert not journal.read()
