"""The `microvolt` command. Each command imports its work when it runs, for a quick start."""

import atexit
import gc
import sys

from flow.cli.interrupts import Interrupts


def main() -> None:
    # Searching freshly imported modules for garbage, and again at exit, costs a sixth of a check.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    with Interrupts():
        from flow.cli.app import run

        run(sys.argv[1:])
