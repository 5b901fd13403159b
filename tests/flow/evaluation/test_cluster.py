"""A real Dask scheduler on the loopback interface, with workers that have no models."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

import flow
from flow.characterize import characterize
from flow.errors import InputError, MissingToolError
from flow.evaluation import cluster
from flow.evaluation.journal import JOURNAL_FILE
from flow.evaluation.subject import ngspice_version
from flow.files import CACHE_VARIABLE
from flow.simulation.model_store import WHEEL_VARIABLE, find_models
from flow.spec.bench import Corner
from pdk_sky130.model_files import PDK_MODELS

distributed = pytest.importorskip("distributed")

LOOPBACK = "127.0.0.1"
DIES = {"monte_carlo": 16, "seed": 3, "corners": False}


@pytest.fixture
def scheduler():
    with distributed.LocalCluster(
        n_workers=0,
        host=LOOPBACK,
        scheduler_port=0,
        dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
    ) as running:
        yield running


@pytest.fixture
def start_worker(scheduler, tmp_path):
    def start(name):
        home = tmp_path / name
        home.mkdir()
        environment = os.environ | {
            "PDK_ROOT": "",
            CACHE_VARIABLE: str(home),
            WHEEL_VARIABLE: str(home / "no wheel to be had"),
            "PYTHONPATH": str(Path(flow.__file__).parents[1]),
        }
        command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
        command += ["--host", LOOPBACK, "--dashboard-address", f"{LOOPBACK}:0", "--no-dashboard"]
        command += ["--no-nanny", "--nthreads", "1", "--name", name, "--local-directory", home]
        worker = stack.enter_context(subprocess.Popen(command, cwd=home, env=environment))
        stack.callback(worker.kill)
        return worker

    with ExitStack() as stack:
        yield start


def test_two_workers_one_stopped_midway_give_the_local_results(
    built, tmp_path, scheduler, start_worker
):
    workers = {name: start_worker(name) for name in ("first", "second")}
    local = characterize(shutil.copytree(built, tmp_path / "local"), jobs=1, **DIES)
    with distributed.Client(scheduler, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    stopped = []

    def progress(done, _total):
        if done == 4:  # a worker that holds the payload
            busiest = max(scheduler.scheduler.workers.values(), key=lambda each: len(each.has_what))
            stopped.append(len(busiest.processing))
            workers[busiest.name].kill()

    remote = characterize(built, scheduler=scheduler.scheduler_address, progress=progress, **DIES)
    assert stopped[0] > 0 and len(scheduler.scheduler.workers) == 1
    assert not remote.monte_carlo_yield.failed_runs
    assert remote == local


@pytest.mark.slow
def test_a_worker_with_other_code_is_refused(built, scheduler, start_worker, monkeypatch):
    start_worker("older")
    monkeypatch.setattr(cluster, "code_digest", lambda: "the client's")
    with pytest.raises(MissingToolError, match="another version of microvolt"):
        characterize(built, scheduler=scheduler.scheduler_address, **DIES)


@pytest.mark.slow
def test_a_job_outlives_its_scheduler_by_resuming(built, scheduler, start_worker):
    start_worker("only")
    with pytest.raises(MissingToolError, match="resume"):
        characterize(
            built,
            scheduler=scheduler.scheduler_address,
            progress=lambda done, _: done == 3 and scheduler.close(),
            **DIES | {"monte_carlo": 200},
        )
    assert (built / JOURNAL_FILE).exists()
    seen = []
    characterize(built, progress=lambda done, _: seen.append(done), **DIES)
    assert seen[0] >= 3


def test_a_scheduler_with_no_worker_is_not_waited_on_for_ever(built, scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.1)
    with pytest.raises(MissingToolError, match="has no worker"):
        characterize(built, scheduler=scheduler.scheduler_address, **DIES)


def test_an_address_with_no_scheduler(built, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind((LOOPBACK, 0))
        port = deaf.getsockname()[1]
        for address in (f"tcp://{LOOPBACK}:{port}", f"nonsense://{LOOPBACK}:{port}"):
            with pytest.raises(InputError, match="no Dask scheduler answers"):
                characterize(built, scheduler=address, **DIES)


def test_without_dask_the_message_names_the_extra(built, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(MissingToolError, match="`cluster` extra"):
        characterize(built, scheduler="unused", **DIES)


@pytest.mark.parametrize("fets_apart", [False, True], ids=["one file", "a folder of FETs"])
def test_the_workers_get_all_that_the_models_include(
    fets_apart, built, scheduler, start_worker, tmp_path, monkeypatch
):
    start_worker("only")
    dies = DIES | {"monte_carlo": 1}
    local = characterize(shutil.copytree(built, tmp_path / "local"), **dies)
    stock, folder = find_models(), tmp_path / "pdk" / PDK_MODELS
    for part in ("continuous", "rescap"):
        shutil.copytree(stock.folder / part, folder / part)
    shutil.copy(stock.stock_library, folder)
    if fets_apart:
        index = folder / "continuous/models_fet.spice"
        head, *devices = re.split(r"(?im)^(?=\.subckt)", index.read_text("latin-1"))
        index.with_suffix("").mkdir(exist_ok=True)
        for number, text in enumerate(devices):
            (index.with_suffix("") / f"fet{number}.spice").write_text(text, "latin-1")
            head += f'.include "models_fet/fet{number}.spice"\n'
        index.write_text(head, "latin-1")
    monkeypatch.setenv("PDK_ROOT", str(tmp_path / "pdk"))
    assert find_models().folder == folder
    remote = characterize(built, scheduler=scheduler.scheduler_address, **dies)
    assert remote.monte_carlo == local.monte_carlo and not remote.monte_carlo[0].error


def test_a_finished_run_is_not_lost_with_its_worker(scheduler, start_worker):
    worker, dies = start_worker("only"), [Corner(seed=seed) for seed in range(3)]
    with cluster.Cluster(scheduler.scheduler_address, find_models()) as workers:
        finished = workers.as_finished(ngspice_version, dies)
        first = next(finished)
        tasks = scheduler.scheduler.tasks
        while any(task.state not in ("memory", "released") for task in list(tasks.values())):
            time.sleep(0.01)
        worker.kill()
        worker.wait()
        assert {corner for corner, _ in (first, *finished)} == set(dies)
