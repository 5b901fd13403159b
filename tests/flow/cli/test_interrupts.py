"""Whatever a command is doing, a signal ends it, its workers too, and its outputs stay whole."""

import os
import random
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress

import psutil
import pytest

from flow.results import Results

STUBBORN = {
    "dropped in a finaliser": """
        class Late:
            def __del__(self):
                signal.raise_signal(signal.SIGINT)
        try:
            Late()
            for _ in range(60_000):
                time.sleep(0.01)
        finally:
            print("unwound")
    """,
    "sent twice": """
        try:
            signal.raise_signal(signal.SIGINT)
        finally:
            signal.raise_signal(signal.SIGINT)
            print("unwound")
    """,
    "turned into another error": """
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            print("unwound")
            raise ImportError
    """,
    "raised inside an exec": """
        try:
            exec("signal.raise_signal(signal.SIGINT)")
        finally:
            print("unwound")
    """,
    "caught by a library": """
        interrupts.GRACE_SECONDS = 0.1
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            print("unwound", flush=True)
        time.sleep(600)
    """,
}
SPEC = """
name: cell
cell: pseudo_resistor
pseudo_resistor: conventional
targets: {resistance: {min: 1GOhm}}
"""


def in_the_foreground():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.mark.parametrize("case", STUBBORN)
def test_an_interrupt_ends_the_command_though_it_is(case, repository):
    script = "import signal, time\nfrom flow.cli import interrupts\nwith interrupts.Interrupts():"
    command = [sys.executable, "-c", script + STUBBORN[case]]
    ran = subprocess.run(
        command, cwd=repository, capture_output=True, timeout=60, preexec_fn=in_the_foreground
    )
    assert (ran.returncode, ran.stdout, ran.stderr) == (130, b"unwound\n", b"")


def outputs(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    names = {str(path.relative_to(folder)): path for path in paths}
    return {name: path.read_bytes() for name, path in names.items() if ".microvolt" not in name}


def survivors(mark):
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.environ().get("TMPDIR") == str(mark):
                found.append(process)
    return found


def wait_until(condition, process):
    while not condition() and process.poll() is None:
        time.sleep(0.001)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["build", "characterize"])
def test_a_hundred_interrupts_at_random_moments(command, repository, tmp_path):
    """Most come at any time. The rest are aimed at the few moments in which outputs are written."""
    out, earlier, scratch = (tmp_path / name for name in ("out", "earlier", "scratch"))
    scratch.mkdir()

    def start(*arguments):
        return subprocess.Popen(
            [sys.executable, "-m", "flow.cli", *arguments, "--jobs", "2"],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(repository), "TMPDIR": str(scratch)},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=in_the_foreground,
        )

    def finish(process):
        _, printed = process.communicate()
        assert process.returncode == 0, printed

    (tmp_path / "spec.yaml").write_text(SPEC)
    finish(start("build", "spec.yaml", "-o", "earlier"))
    (tmp_path / "spec.yaml").write_text(SPEC.replace("name: cell", "name: other"))
    arguments = {
        "build": ("build", "spec.yaml", "-o", "out"),
        "characterize": ("characterize", "out", "--monte-carlo", "10"),
    }[command]
    shutil.copytree(earlier, out)
    began = time.monotonic()
    finish(start(*arguments))
    duration, old, new = time.monotonic() - began, outputs(earlier), outputs(out)

    chance, ends, slowest = random.Random(1), Counter(), 0.0
    while ends["old"] + ends["new"] < 100:
        shutil.rmtree(out)
        shutil.copytree(earlier, out)
        number = chance.choice([signal.SIGINT, signal.SIGTERM])
        moment = chance.choices(["any", "writing", "publishing"], [7, 2, 1])[0]
        with start(*arguments) as process:
            if moment == "any":
                time.sleep(chance.uniform(0, duration))
            elif moment == "writing":
                wait_until(lambda: any(out.glob(".microvolt/staging/files/*")), process)
                time.sleep(chance.uniform(0, duration / 10))
            else:
                wait_until(lambda: any(out.glob(".microvolt/*/plan.json")), process)
            process.send_signal(number)
            sent = time.monotonic()
            try:
                _, printed = process.communicate(timeout=5)
            finally:
                process.kill()
        slowest = max(slowest, time.monotonic() - sent)
        assert not survivors(scratch)
        # Python itself is starting or ending, or the signal came too late.
        assert process.returncode in (128 + number, -number, 0) or "Fatal Python" in printed
        assert "_Interrupt" not in printed and "a fault in microvolt" not in printed
        if (left := outputs(out)) != old:
            assert left.keys() == new.keys() and Results.read(out).passed
            assert all(left[name] != old.get(name) for name in new if new[name] != old.get(name))
        ends["too late" if process.returncode == 0 else "old" if left == old else "new"] += 1
    print(f"{dict(ends)}; the slowest took {slowest:.2f} s")
    assert ends["old"] and ends["new"]
