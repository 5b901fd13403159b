"""Whatever a command is doing, a signal ends it, its workers too, and its outputs stay whole."""

import os
import random
import re
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import suppress
from itertools import pairwise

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


def phases_begun(log, out):
    """In order: the steps that the command has announced, and what it is doing to its folder."""
    steps = re.findall(r"^(?: *[\d.]+ s  )?([A-Z][^(\n]*?)(?: \(.*)?\n", log.read_text(), re.M)
    files = {"writing": "staging/files/*.html", "publishing": "ready"}
    return ["starting", *steps, *(k for k, v in files.items() if any(out.glob(f".microvolt/{v}")))]


def watch(process, log, out, until=None):
    """When each phase began, up to the one named or to the end of the command."""
    began = {}
    while until not in began and process.poll() is None:
        for phase in phases_begun(log, out):
            began.setdefault(phase, time.monotonic())
        time.sleep(0.0005 if "writing" in began else 0.02)
    return began


@pytest.mark.slow
@pytest.mark.parametrize("command", ["build", "characterize"])
def test_a_hundred_interrupts_at_random_moments(command, repository, tmp_path):
    """Each phase gets three. The rest fall mostly in the early ones, which are quick to reach."""
    out, earlier, scratch, log = (tmp_path / n for n in ("out", "earlier", "scratch", "log"))
    scratch.mkdir()

    def start(*arguments):
        with log.open("w") as file:
            return subprocess.Popen(
                [sys.executable, "-m", "flow.cli", *arguments, "--jobs", "2"],
                cwd=tmp_path,
                env=os.environ | {"PYTHONPATH": str(repository), "TMPDIR": str(scratch)},
                stdout=subprocess.DEVNULL,
                stderr=file,
                preexec_fn=in_the_foreground,
            )

    (tmp_path / "spec.yaml").write_text(SPEC)
    assert start("build", "spec.yaml", "-o", "earlier").wait() == 0, log.read_text()
    (tmp_path / "spec.yaml").write_text(SPEC.replace("name: cell", "name: other"))
    arguments = {
        "build": ("build", "spec.yaml", "-o", "out"),
        "characterize": ("characterize", "out", "--monte-carlo", "10"),
    }[command]
    shutil.copytree(earlier, out)
    began = watch(process := start(*arguments), log, out)
    assert process.returncode == 0, log.read_text()
    spans = pairwise([*began.values(), time.monotonic()])
    lengths = {phase: end - first for phase, (first, end) in zip(began, spans, strict=True)}
    lengths["publishing"] = 0.002  # too short to time, and the command's end follows it
    old, new = outputs(earlier), outputs(out)

    chance, hits, ends, slowest = random.Random(1), Counter(), Counter(), 0.0
    aims, weights = [*lengths] * 3, [1 / (2 + rank) ** 2 for rank in range(len(lengths))]
    while ends["old"] + ends["new"] < 100:
        shutil.rmtree(out)
        shutil.copytree(earlier, out)
        number = chance.choice([signal.SIGINT, signal.SIGTERM])
        aim = aims.pop() if aims else chance.choices([*lengths], weights)[0]
        with start(*arguments) as process:
            watch(process, log, out, until=aim)
            time.sleep(chance.uniform(0, lengths[aim]))
            hits[phases_begun(log, out)[-1]] += 1
            process.send_signal(number)
            sent = time.monotonic()
            try:
                process.wait(timeout=5)
            finally:
                process.kill()
        slowest, printed = max(slowest, time.monotonic() - sent), log.read_text()
        assert not survivors(scratch)
        # Python itself is starting or ending, or the signal came too late.
        assert process.returncode in (128 + number, -number, 0) or "Fatal Python" in printed
        assert "_Interrupt" not in printed and "a fault in microvolt" not in printed
        if (left := outputs(out)) != old:
            assert left.keys() == new.keys() and Results.read(out).passed
            assert all(left[name] != old.get(name) for name in new if new[name] != old.get(name))
        ends["too late" if process.returncode == 0 else "old" if left == old else "new"] += 1
    print(f"{dict(hits)}\n{dict(ends)}; the slowest took {slowest:.2f} s")
    assert ends["old"] and ends["new"]
