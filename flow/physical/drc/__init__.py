"""Design rules, checked in this process: those of the KLayout deck and Magic, and antennas."""

from flow.physical.drc.deck import run_drc
from flow.physical.drc.result import DrcResult, RuleViolation

__all__ = ["DrcResult", "RuleViolation", "run_drc"]
