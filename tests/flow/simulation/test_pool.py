"""Workers import their jobs, so these are made of the standard library's functions."""

import operator
import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import pytest

from flow.errors import InputError, MissingToolError, SimulationError
from flow.evaluation.subject import ngspice_version
from flow.simulation import pool as module
from flow.simulation.ngspice import LIBRARY_VARIABLE
from flow.simulation.pool import Pool, core_count, worker_count

ROOT = Path(module.__file__).parents[2]
PID = "__import__('os').getpid()"
SPICE = "__import__('flow.simulation.ngspice').simulation.ngspice.simulator()"


@pytest.fixture(scope="module")
def pool():
    with Pool(2) as workers:
        yield workers


def test_results_come_in_order_from_other_processes(pool):
    assert pool.map(partial(operator.mul, 3), range(50)) == list(range(0, 150, 3))
    assert pool.map(partial(operator.mul, 2), range(3)) == [0, 2, 4]
    assert os.getpid() not in pool.map(eval, [PID] * 4)
    assert pool.map(abs, []) == []


def test_a_finished_run_does_not_wait_for_an_earlier_one(pool, tmp_path):
    os.mkfifo(gate := tmp_path / "gate")
    slow, quick = f"open({str(gate)!r}).read()", "'quick'"
    finished = pool.as_finished(eval, [slow, quick])
    assert next(finished) == (quick, "quick")
    gate.write_text("slow")
    assert list(finished) == [(slow, "slow")]


def test_what_a_job_prints_does_not_spoil_its_answer(pool):
    assert pool.map(eval, ["__import__('os').write(1, b'noise')"]) == [5]


def test_a_crash_costs_one_run(pool):
    first, crashed, last = pool.attempt(eval, ["1", "__import__('os')._exit(139)", "3"])
    assert (first, last) == (1, 3)
    assert isinstance(crashed, SimulationError)
    with pytest.raises(SimulationError, match="crashed"):
        pool.map(os._exit, [1])
    assert pool.map(abs, [-1, -2, -3]) == [1, 2, 3]


def test_a_bug_is_raised_and_not_counted_as_a_failed_run(pool):
    with pytest.raises(ZeroDivisionError) as caught:
        list(pool.attempt(eval, ["1 / 0"]))
    assert "In a worker" in caught.value.__notes__[0]


def test_a_hung_run_is_given_up():
    with Pool(1, timeout=0.2) as pool, pytest.raises(SimulationError, match=r"no answer in 0\.2 s"):
        pool.map(time.sleep, [60])


def test_a_worker_whose_ngspice_is_lost_is_replaced():
    with Pool(1) as pool:
        lose = f"setattr({SPICE}, 'lost', True)"
        before, same, _, after = pool.map(eval, [PID, PID, lose, PID])
    assert before == same != after


def test_a_missing_ngspice_ends_the_job(tmp_path):
    environment = {LIBRARY_VARIABLE: str(tmp_path / "absent.so")}
    with Pool(1, environment=environment) as pool, pytest.raises(MissingToolError, match="absent"):
        list(pool.attempt(ngspice_version, [None]))


def test_the_number_of_jobs():
    assert worker_count(None) == core_count() >= 1
    for jobs in (0, -1, 10**6):
        with pytest.raises(InputError, match="number of jobs"):
            Pool(jobs)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_an_unguarded_script_runs_once_and_leaves_no_worker(how, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import signal, time\nfrom flow.simulation.pool import Pool\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "with Pool(1) as pool:\n"
        f"    print(*pool.map(eval, [{PID!r}]), flush=True)\n"
        "    pool.map(time.sleep, [600] * 5)\n"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, script], env=environment, **pipes) as parent:
        assert int(parent.stdout.readline()) != parent.pid
        parent.send_signal(how)
        printed, _ = parent.communicate(timeout=60)  # the worker holds stderr open while it lives
    assert printed == b""


INTERRUPTED_AT_EACH_STEP = """
import itertools, sys, time, psutil
from flow.simulation.pool import Pool

def interrupt_at(step):
    steps = itertools.count()
    def trace(frame, _event, _argument):
        if next(steps) == step:
            raise KeyboardInterrupt
        return trace
    return trace

for step in itertools.count():
    with Pool(1) as pool:
        try:
            sys.settrace(interrupt_at(step))
            pool.attempt(time.sleep, [600] * 2)
            sys.settrace(None)
            break
        except KeyboardInterrupt:
            pass
    assert not psutil.Process().children()
print(step)
"""


def test_an_interrupt_at_any_step_of_handing_out_work_leaves_no_worker():
    """An executor of `concurrent.futures` deadlocks here."""
    command = [sys.executable, "-c", INTERRUPTED_AT_EACH_STEP]
    assert int(subprocess.check_output(command, cwd=ROOT, timeout=120)) > 10


def test_a_signal_that_another_thread_takes_still_ends_the_wait():
    def ring():
        signal.pthread_kill(threading.get_ident(), signal.SIGUSR1)

    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), Pool(1) as pool:
            threading.Timer(0.2, ring).start()
            pool.map(time.sleep, [6000])
    finally:
        signal.signal(signal.SIGUSR1, before)


def test_runs_that_nobody_will_read_are_not_made(tmp_path):
    with Pool(1) as pool:
        late = f"open({str(tmp_path / 'made')!r}, 'w').close()"
        with pytest.raises(ZeroDivisionError):
            pool.map(eval, ["1 / 0", "__import__('time').sleep(0.5)", late])
        assert pool.map(abs, [-1]) == [1]
    assert not (tmp_path / "made").exists()
