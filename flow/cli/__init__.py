"""The `microvolt` command: arguments and printing."""

from flow.cli.entry import main

__all__ = ["main"]
