"""The output buffer: a two-stage Miller OTA as a follower, outside the amplifier's loop.

Its PFET gives whatever a resistor to ground draws, so its own current need only keep it stable.
Its noise and offset are divided by the gain, so its transistors are small and need no variables.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from cells.bias import Bias
from cells.noise import Noise, Reals
from cells.otas.two_stage_miller import MillerModel
from cells.response import FREQUENCIES, Phasors, S, unity_gain
from cells.sheet import Sheet
from cells.transistor import Transistor
from cells.units import Unit
from cells.variables import Variable, copies
from pdk_sky130.devices import MIN_FINGER_WIDTH

HEAVIEST_LOAD = 3.0  # it is stable from no load to this many times the spec's
INPUT = "core"  # how the name of the net that it follows begins
LOOP = "buffer"  # how the name of each buffer's loop begins

VARIABLES = (
    Variable(
        "buffer_tail", "", 1, 32, 1, "Its pair's current, in quarter references", integer=True
    ),
    copies("buffer_output", "Current of the buffer's output stage", 20, 400),
    Variable("buffer_compensation", "F", 50e-15, 20e-12, 2e-12, "The buffer's Miller capacitor"),
)

# Low thresholds leave the most swing: the pair's sets its lower end, and the PFETs' its upper.
_NFET, _PFET = "nfet_01v8_lvt", "pfet_01v8_lvt"
_PAIR_INVERSION, _PAIR_LENGTH = 0.004, 2_000
_MIRROR_INVERSION = 0.3  # any less, and a hot diode has too little voltage to saturate
_DRIVER_INVERSION, _DRIVER_LENGTH = 0.3, 1_000
_MIRROR_WIDTH = 4 * MIN_FINGER_WIDTH
_TAIL_DIVISOR = 4  # a weak pair needs only a small Miller capacitor
_WIRING = 30e-15  # on the inner node
_HEAVY_MARGIN = 54.0  # degrees, which the corners bring down to no less than 45
_LEAST_BAND = 4.0  # its own over the amplifier's


@dataclass(frozen=True)
class BufferModel:
    loops: tuple[str, ...]
    loaded: MillerModel
    unloaded: MillerModel  # with no resistor, the output PFET has its least current and gm
    load: float
    load_conductance: float
    limits: tuple[Transistor, ...]  # the transistors that a swing takes out of saturation

    @property
    def _loop(self) -> Phasors:
        return _loop(self.loaded, self.load, self.load_conductance)

    @property
    def gain(self) -> Phasors:
        loop = self._loop
        return loop / (1 + loop)

    @property
    def noise(self) -> Reals:
        """The power density at its input, of both buffers where there are two."""
        return len(self.loops) * self.loaded.noise.density(FREQUENCIES)

    @property
    def loop_margins(self) -> dict[str, float]:
        return dict.fromkeys(self.loops, unity_gain(self._loop)[1])

    def require_any_load(self, sheet: Sheet, high_cutoff: float) -> None:
        """The worst load is the most capacitance with no resistor."""
        band, margin = unity_gain(_loop(self.unloaded, HEAVIEST_LOAD * self.load, 0.0))
        sheet.require("buffer_heavy_load", (margin - _HEAVY_MARGIN) / 10)
        sheet.require("buffer_band", math.log(band / high_cutoff / _LEAST_BAND))


def _loop(ota: MillerModel, capacitance: float, conductance: float) -> Phasors:
    return ota.transconductance(S) / (ota.admittance(S) + S * capacitance + conductance)


def _units(sheet: Sheet, half: float, idle: float) -> tuple[Unit, Unit, Unit]:
    """The pair and its mirror for the current `half`, and the output PFET for `idle`."""
    n, p = (sheet.contents.tables.specific_current(model) for model in (_NFET, _PFET))
    pair, driver = half / n / _PAIR_INVERSION, idle / p / _DRIVER_INVERSION
    mirror = half / p / _MIRROR_INVERSION
    length = math.hypot(_MIRROR_WIDTH / mirror, _PAIR_LENGTH)
    longer = max(_MIRROR_WIDTH / driver, _DRIVER_LENGTH)  # where even the least width is too much
    return (
        sheet.sized("input", _NFET, pair * _PAIR_LENGTH, _PAIR_LENGTH),
        sheet.sized("load", _PFET, mirror * length, length),
        sheet.sized("driver", _PFET, driver * longer, longer),
    )


def describe(
    sheet: Sheet,
    bias: Bias,
    inputs: Mapping[str, str],
    load: float,
    conductance: float,
    title: str = "Output buffer",
) -> BufferModel:
    """One follower for each output, from the net that `inputs` gives for it."""
    level, sinking = sheet.voltage("vref"), sheet["buffer_output_copies"]
    tails = bias.mirror_of(+1).divided(_TAIL_DIVISOR)
    half, idle = sheet["buffer_tail"] * tails.reference / 2, sinking * bias.current
    pair, mirror, driver = _units(sheet.part(LOOP), half, idle)
    sheet.hold(level, *inputs)
    names = {output: LOOP + output.removeprefix("out") for output in inputs}
    for output, name in names.items():
        part = sheet.part(name, inp=inputs[output], out=output).titled(title, "amplifier")
        m3 = part.fet("m3", mirror, "diode", "diode", "vdd", half)
        m6 = part.fet("m6", driver, "out", "inner", "vdd", idle + level * conductance, group="")
        m4 = part.fet("m4", mirror, "inner", "diode", "vdd", half)
        m1 = part.fet("m1", pair, "diode", "out", "tail", half)
        m2 = part.fet("m2", pair, "inner", "inp", "tail", half)
        m5 = tails.source(part, "m5", "tail", sheet["buffer_tail"])
        m7 = bias.source(part, "m7", +1, "out", sinking)
        compensation = part.bulk_capacitor("cc", "inner", "out", sheet["buffer_compensation"])
        # Cut at its input too, or its open gain closes a loop through the supply wires' drop.
        sheet.loop(name, (m1,), (m2,))

    def model(output: Transistor) -> MillerModel:
        pole = m3.gm / (m3.cgg + m4.cgg + m3.cdd + m1.cdd)
        return MillerModel(
            gm=m1.gm,
            conductance=output.gds + m7.gds,
            capacitance=output.cdd + m7.cdd + m1.cgg,
            input_capacitance=m2.cgg,
            noise=Noise.of(m1.gm, ((m1, 2), (m3, 2))),
            slew_current=idle + level * conductance,
            inputs=((m2,), (m1,)),
            poles=(pole,),
            zeros=(2 * pole,),
            second_gm=output.gm,
            inner_conductance=m2.gds + m4.gds,
            inner_capacitance=output.cgg + m2.cdd + m4.cdd + _WIRING,
            compensation=compensation,
            nulling=0.0,
            tail_current=2 * half,
        )

    unloaded = model(replace(m6, current=idle))
    loops = tuple(sheet.prefix + name for name in names.values())
    return BufferModel(loops, model(m6), unloaded, load, conductance, (m5, m2, m6))
