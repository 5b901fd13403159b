"""The official KLayout deck, Magic and Netgen, from $PDK_ROOT and PATH."""

from flow.physical.signoff.installation import missing_signoff_tools, require_signoff_tools
from flow.physical.signoff.tools import ToolVerdict
from flow.physical.signoff.verdicts import SignoffResult, magic_extraction, run_signoff

__all__ = [
    "SignoffResult",
    "ToolVerdict",
    "magic_extraction",
    "missing_signoff_tools",
    "require_signoff_tools",
    "run_signoff",
]
