from .cell import BuiltCell, build_cell, open_cell
from .errors import InputError, MicrovoltError, MissingToolError, SimulationError
from .results import Results
from .spec import Spec, load_spec, parse_spec

__all__ = [
    "BuiltCell",
    "InputError",
    "MicrovoltError",
    "MissingToolError",
    "Results",
    "SimulationError",
    "Spec",
    "build_cell",
    "load_spec",
    "open_cell",
    "parse_spec",
]
