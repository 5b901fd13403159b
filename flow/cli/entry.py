"""The `microvolt` command. Each command imports its work when it runs, for a quick start."""

import atexit
import gc
import signal
import sys


def main() -> None:
    # Searching freshly imported modules for garbage, and again at exit, costs a sixth of a check.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # A cancelled CI job unwinds as Ctrl-C does, so that no worker outlives it.
    signal.signal(signal.SIGTERM, lambda number, _frame: sys.exit(128 + number))
    try:
        from flow.cli.app import run

        run(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
