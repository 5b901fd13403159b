"""What a spec may say: its keys, their units and their limits. The reader and schema share it."""

from dataclasses import dataclass
from typing import get_args

from flow.spec.metrics import METRICS
from flow.spec.model import BiasSource, Cell
from pdk_sky130.devices import MAX_SUPPLY, MAX_THICK_OXIDE_SUPPLY

MAX_BYTES = 100_000
MAX_CAPACITORS = 32
MAX_BITS = 12
MAX_UNITS = 2**MAX_BITS
MAX_SETTINGS = 16
MAX_CHANNELS, MAX_MULTIPLEXED = 64, 16
MAX_BLOCKS = 1000  # of a floorplan
MAX_TESTBENCHES = 64
MAX_CORNER_VALUES = 8  # on each axis
MAX_YIELD = 99.99  # per cent; to show more would take over 100,000 dies
MAX_NAME = 64
NAME_PATTERN = "[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*"
CELL_NAME_PATTERN = "[A-Za-z0-9_][A-Za-z0-9_+-]{0,99}"  # of the user's own subcircuit
STAGES = 2


@dataclass(frozen=True)
class Range:
    unit: str
    low: float
    high: float
    qualifier: str = ""  # may follow the unit, as in uVrms
    integer: bool = False


@dataclass(frozen=True)
class SpecKey:
    doc: str
    cells: tuple[Cell, ...]
    required: tuple[Cell, ...] = ()


CELLS: tuple[Cell, ...] = get_args(Cell)
BIAS_SOURCES: tuple[BiasSource, ...] = get_args(BiasSource)
_AMPLIFIERS: tuple[Cell, ...] = ("amplifier", "two_stage_amplifier")
_ACTIVE: tuple[Cell, ...] = (*_AMPLIFIERS, "ota")
_ONE_OTA: tuple[Cell, ...] = ("amplifier", "ota")
_TWO_STAGE: tuple[Cell, ...] = ("two_stage_amplifier",)
_ARRAY: tuple[Cell, ...] = ("capacitor_array",)
_CUSTOM: tuple[Cell, ...] = ("custom",)
_BENCHED: tuple[Cell, ...] = (*_ACTIVE, "pseudo_resistor", *_ARRAY)

KEYS = {
    "name": SpecKey("Names the cell and its files; the spec file's name if left out", CELLS),
    "cell": SpecKey("What to build", CELLS, CELLS),
    "netlist": SpecKey("Your own circuit, in place of a topology: a SPICE file", CELLS, _CUSTOM),
    "layout": SpecKey("Your own circuit's GDS or OASIS file", CELLS),
    "pins": SpecKey("Which pin of your netlist each pin of the testbench is", CELLS),
    "drive": SpecKey(
        "For each other pin: a current into it, a voltage, vdd, vss or open", _BENCHED
    ),
    "testbenches": SpecKey("Your own ngspice decks, whose results take targets", CELLS, _CUSTOM),
    "variables": SpecKey("The netlist's parameters that `build` may size, with ranges", CELLS),
    "ota": SpecKey("The OTA's topology, unless the flow is to choose", _ONE_OTA),
    "pseudo_resistor": SpecKey(
        "The pseudo-resistor's topology, unless the flow is to choose",
        ("amplifier", "pseudo_resistor"),
    ),
    "output": SpecKey("One output, or two", _ACTIVE),
    "stages": SpecKey("The differential stage, then the single-ended stage", _TWO_STAGE),
    "supply": SpecKey("Supply voltage", CELLS),
    "load": SpecKey("Capacitance on each output", _ACTIVE),
    "load_resistance": SpecKey("Resistance from each output to ground", _ACTIVE),
    "electrode": SpecKey("The electrode in series with each input", _AMPLIFIERS),
    "temperature": SpecKey("Nominal temperature", CELLS),
    "bias": SpecKey("Whether vref and the currents come from pins or from inside", _AMPLIFIERS),
    "buffer": SpecKey(
        "Adds an output stage, so that the load sets neither gain nor band", _AMPLIFIERS
    ),
    "reset": SpecKey("Adds a pin that shorts the feedback resistors", _AMPLIFIERS),
    "channels": SpecKey("Copies of the amplifier, on one bias", _AMPLIFIERS),
    "shared_reference": SpecKey("One inn for all channels", _AMPLIFIERS),
    "multiplexer": SpecKey("One output for all channels, chosen by sel0, sel1 ...", _AMPLIFIERS),
    "max_width": SpecKey("The layout's greatest width", CELLS),
    "max_height": SpecKey("The layout's greatest height", CELLS),
    "unit": SpecKey("The unit capacitor", _ARRAY, _ARRAY),
    "capacitors": SpecKey("Each capacitor's number of units", _ARRAY, _ARRAY),
    "bits": SpecKey("A binary array with one top plate, in place of `capacitors`", _ARRAY),
    "switched": SpecKey("Adds a switch and a control pin to each capacitor", _ARRAY),
    "fixed": SpecKey(
        "Design variables that the sizer must not change", (*_ONE_OTA, "pseudo_resistor")
    ),
    "sized": SpecKey("What else a build chose; it writes this", (*_ACTIVE, "pseudo_resistor")),
    "measure": SpecKey("Test conditions", (*_ACTIVE, "pseudo_resistor")),
    "draft": SpecKey("Judge the typical die alone, for a quick trial", CELLS),
    "corners": SpecKey("Where the targets must hold, in place of the default corners", CELLS),
    "trim": SpecKey(
        "Figures that are tuned once for each chip, each by one pin", (*_ACTIVE, "pseudo_resistor")
    ),
    "targets": SpecKey(
        "What the cell must do after layout: a min, a max or both for each figure", CELLS, _ACTIVE
    ),
    "settings": SpecKey("Further states of the control pins, each with its targets", _AMPLIFIERS),
    "published": SpecKey("Figures to show beside the results; never judged", CELLS),
}
OF_A_NETLIST = ("layout", "pins", "drive", "testbenches", "variables")
OF_A_TOPOLOGY = (
    *("ota", "pseudo_resistor", "output", "stages", "bias", "buffer", "reset"),
    *("channels", "shared_reference", "multiplexer"),
    *("unit", "switched", "fixed", "sized", "settings", "trim"),
)
NOT_NEEDED_WITH_A_NETLIST = (*OF_A_TOPOLOGY, "targets")
STAND_INS = {"targets": ("fixed", "stages"), "capacitors": ("bits",)}  # for a required key
FLAGS = ("reset", "buffer", "shared_reference", "multiplexer", "switched", "draft")
# What a spec must say before it can have each of these keys and targets.
NEEDS = {
    **dict.fromkeys(("inl", "dnl"), "bits"),
    **dict.fromkeys(("shared_reference", "multiplexer", "crosstalk", "gain_mismatch"), "channels"),
    "settling_time": "multiplexer",
}

SIDE = Range("m", 1e-6, 1e-2)  # of a layout
QUANTITIES = {
    "supply": Range("V", 0.5, MAX_SUPPLY),
    "load": Range("F", 0, 10e-9),
    "load_resistance": Range("Ohm", 100, 1e13),
    "temperature": Range("C", -40, 125),
    "unit": Range("F", 5e-15, 2e-12),
    "max_width": SIDE,
    "max_height": SIDE,
}
# A netlist's own devices may set a lower limit.
NETLIST_QUANTITIES = QUANTITIES | {"supply": Range("V", 0.5, MAX_THICK_OXIDE_SUPPLY)}
DRIVE_CURRENT = Range("A", -0.1, 0.1)
DRIVE_VOLTAGE = Range("V", -MAX_THICK_OXIDE_SUPPLY, MAX_THICK_OXIDE_SUPPLY)
ELECTRODE = {
    "series": Range("Ohm", 0, 1e9),
    "resistance": Range("Ohm", 0, 1e12),
    "capacitance": Range("F", 0, 1e-3),
}
UNITS = Range("", 1, MAX_UNITS, integer=True)
BITS = Range("", 2, MAX_BITS, integer=True)
CHANNELS = Range("", 1, MAX_CHANNELS, integer=True)
THRESHOLD = Range("F", 0, 1e-9)  # of `extract`
TIME_LIMIT = Range("s", 1e-3, 1e9)  # of `build`
SUPPLY_SPREAD = Range("%", 0, 20)

_FREQUENCY = Range("Hz", 1e-4, 1e9)
BANDS = ("noise_band", "im3_tones")  # conditions that are two rising values
CONDITIONS = {
    "noise_band": _FREQUENCY,
    "thd_input": Range("V", 1e-6, 2, "pp"),
    "thd_frequency": _FREQUENCY,
    "im3_tones": _FREQUENCY,
    "rejection_frequency": _FREQUENCY,
    "swing": Range("V", 1e-3, 2),
    "electrode_offset": Range("V", 1e-4, 2),
}
NEEDED_CONDITIONS = {
    "noise": {"noise_band": "[1Hz, 10kHz]"},
    "thd": {"thd_input": "1mV", "thd_frequency": "1kHz"},
    "im3": {"im3_tones": "[1kHz, 1.1kHz]"},
    "iip3": {"im3_tones": "[1kHz, 1.1kHz]"},
}

# Wide enough for any wish: they catch a lost prefix, and leave what is possible to the sizer.
_TARGET_LIMITS = {
    "dB": (-60, 300),
    "Hz": (1e-9, 1e11),
    "S": (1e-15, 1),
    "V/s": (1e-3, 1e12),
    "V": (1e-12, 11),
    "Ohm": (1, 1e18),
    "%": (1e-9, 100),
    "LSB": (1e-6, MAX_UNITS),
    "W": (1e-18, 0.5),
    "deg": (0, 180),
    "s": (1e-6, 1000),
    "um2": (1, 1e7),
}
_SPECIAL_TARGETS = {
    "noise": Range("V", 1e-12, 0.1, "rms"),
    "model_noise": Range("V", 1e-12, 0.1, "rms"),
    "crosstalk": Range("dB", -200, 0),
    "yield": Range("%", 1, MAX_YIELD),
    "offset": Range("V", -0.5, 0.5),
    "output_swing": Range("V", 1e-6, 11, "pp"),
}
TARGETS = {
    name: _SPECIAL_TARGETS.get(name)
    or Range(metric.unit, *_TARGET_LIMITS.get(metric.unit, (1e-3, 1e30)))
    for name, metric in METRICS.items()
}
