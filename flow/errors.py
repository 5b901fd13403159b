"""Failures that reach the user as one message and an exit status, and text that is safe to show."""

import re

# Control characters, Unicode's line breaks, and the marks that reverse the order of text.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
# How a CI runner's commands begin. Wrapping can bring any part of a text to the start of a line.
_COMMANDS = re.compile(r":(?=:[A-Za-z])|#(?=#(?:vso)?\[)")


def plain(text: str) -> str:
    """As one line that steers neither a terminal nor a CI runner, whatever names it holds."""
    return _COMMANDS.sub(r"\g<0> ", _CONTROLS.sub(" ", text))


class MicrovoltError(Exception):
    exit_status = 2


class InputError(MicrovoltError):
    """A spec, layout, netlist or argument that cannot be used."""


class MissingToolError(MicrovoltError):
    """A simulator, model set or sign-off tool that is not installed."""


class SimulationError(MicrovoltError):
    """A simulation that gave no answer, so that the cell is not verified."""

    exit_status = 1
