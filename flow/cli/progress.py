"""Progress on standard error: live in a terminal, and plain lines in a log."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from flow.cli.terminal import console, plain

_LOG_LINES = 10
_LONGEST_SILENCE = 10.0  # seconds


@contextmanager
def _repeating(show: Callable[[str], None]) -> Iterator[Callable[[str], None]]:
    """Gives a function that shows a line, and shows it again for as long as no other follows."""
    last, shown, over = "", time.monotonic(), threading.Event()

    def say(text: str) -> None:
        nonlocal last, shown
        last, shown = text, time.monotonic()
        show(text)

    def repeat() -> None:
        while not over.wait(_LONGEST_SILENCE / 20):
            if last and time.monotonic() - shown > _LONGEST_SILENCE:
                say(last)

    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield say
    finally:
        over.set()


@contextmanager
def steps() -> Iterator[Callable[[str], None]]:
    """Gives a function that announces each step, with the time since the start."""
    out, start = console(stderr=True), time.monotonic()

    def announce(text: str) -> None:
        out.print(f"{time.monotonic() - start:6.1f} s  {plain(text)}", style="dim", soft_wrap=True)

    with out.status(""), _repeating(announce) as say:
        yield say


@contextmanager
def counter(label: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function that takes how many runs are done, and how many there are."""
    if not sys.stderr.isatty():
        latest = ""
        with _repeating(lambda _: print(latest, file=sys.stderr)) as say:

            def log(done: int, total: int) -> None:
                nonlocal latest
                latest = f"{label}: {done} of {total}"
                if done == total or done % max(1, total // _LOG_LINES) == 0:
                    say(latest)

            yield log
        return
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
