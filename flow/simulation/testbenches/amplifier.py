"""The testbench of an AC-coupled amplifier."""

import math
from statistics import fmean

from cells.noise import efficiency_band, efficiency_factor
from cells.response import CUTOFF_DB
from flow.simulation.testbenches import (
    distortion,
    noise,
    recovery,
    scripts,
    small_signal,
    stimulus,
    sweeps,
    waveforms,
)
from flow.simulation.testbenches.lumping import lumped
from flow.simulation.testbenches.operating_point import (
    OperatingPoint,
    measure_operating_point,
    require_headroom,
)
from flow.simulation.testbenches.probes import Probe
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.response import LOWEST_FREQUENCY, Grid, Response
from flow.simulation.testbenches.simulation import Dut, Simulation, Testbench
from flow.simulation.testbenches.stability import measure_loops, require_gain
from flow.spec.bench import Bench, Corner, Measurement
from flow.spec.metrics import BETWEEN_CHANNELS
from pdk_sky130.physics import ZERO_CELSIUS

GAIN_GRID = Grid(LOWEST_FREQUENCY, 1e8, 6)
BAND = ("gain", "low_cutoff", "high_cutoff")
SIGNAL_LOOP = "signal"  # how the name of the loop about a stage's OTA ends

_USUAL_BAND = {"low_cutoff": 1.0, "high_cutoff": GAIN_GRID.stop}  # for a plot, where it has none
_AT_REST = ("power", "output_level")
_OF_LOOPS = ("phase_margin", "open_loop_gain")
_OF_EFFICIENCY = ("nef", "pef", "model_nef")
_OF_NOISE = ("model_noise", "model_nef", *noise.PHYSICAL)


def _band(found: Readings) -> tuple[float, float]:
    return found["low_cutoff"], found["high_cutoff"]


def _mid_band(found: Readings) -> float:
    return math.sqrt(math.prod(_band(found)))


def measure_band(gain: Response, found: Readings, *, may_pass_dc: bool) -> None:
    """One that passes DC has the lowest frequency simulated as the bound of its low cutoff."""
    centre, peak = gain.peak()
    if peak <= 0:
        raise UnmeasurableError(f"the amplifier has no gain: its response peaks at {peak:.1f} dB")
    found["gain"], found.frequencies["gain"] = peak, centre
    crossings = gain.crossings(peak - CUTOFF_DB)
    lowest = GAIN_GRID.start if may_pass_dc else None
    for metric, edge, end in (
        ("low_cutoff", max((f for f in crossings if f < centre), default=lowest), GAIN_GRID.start),
        ("high_cutoff", min((f for f in crossings if f > centre), default=None), GAIN_GRID.stop),
    ):
        if edge is None:
            found.unmeasured[metric] = f"the gain is still within 3 dB of its peak at {end:g} Hz"
        else:
            found[metric] = found.frequencies[metric] = edge


def _efficiency_band(found: Readings) -> tuple[tuple[float, float], float]:
    band, width = efficiency_band(*_band(found), found.conditions.noise_band)
    if width <= 0:
        raise UnmeasurableError("the noise band begins above the high cutoff")
    return band, width


def _measure_noise(sim: Simulation, point: OperatingPoint, gain: Response, found: Readings) -> None:
    span = band = found.conditions.noise_band or _band(found)
    passed = None  # the band of all the noise that the amplifier passes
    if found.wants(*_OF_EFFICIENCY):
        with found.attempt(*_OF_EFFICIENCY):
            passed, width = _efficiency_band(found)
            span = min(band[0], passed[0]), max(band[1], passed[1])
    spectra = noise.Spectra(sim, point, gain, span, found, peak=10 ** (found["gain"] / 20))
    noise.measure_noise(spectra, band, found)
    if passed is None:
        return
    current = point.current / sim.dut.bench.channels
    per_volt = efficiency_factor(1.0, current, width, sim.dut.corner.temperature + ZERO_CELSIUS)
    total = spectra.total(passed)
    found["model_nef"] = per_volt * math.sqrt(total)
    if found.wants("nef", "pef"):
        found["nef"] = per_volt * math.sqrt(total + sum(spectra.shortfalls(passed).values()))
        found["pef"] = found["nef"] ** 2 * sim.dut.supply


def _measure_response(sim: Simulation, point: OperatingPoint, found: Readings) -> None:
    dut = sim.dut
    gain, admittance = small_signal.differential_gain(sim, GAIN_GRID)
    measure_band(gain, found, may_pass_dc=bool(dut.own_names))
    first, *other = (point.voltages[net] for net in stimulus.outputs(dut.ports))
    shift = first - sum(other) - stimulus.output_level(dut.ports, dut.bench, found.nodes)
    found.signed_offset = shift / 10 ** (found["gain"] / 20)
    found["offset"] = abs(found.signed_offset)
    if found.wants(*_OF_NOISE):
        with found.attempt(*_OF_NOISE):
            _measure_noise(sim, point, gain, found)
    if found.wants(*small_signal.AT_ONE_FREQUENCY):
        with found.attempt(*small_signal.AT_ONE_FREQUENCY):
            frequency = found.conditions.rejection_frequency or _mid_band(found)
            found.record(rejection_frequency=frequency)
            small_signal.measure_at(sim, gain, admittance, frequency, found)
    low, high = (found.metrics.get(k, f) for k, f in _USUAL_BAND.items())
    if found.draws("gain"):
        sweeps.plot_gain(gain, (low / 100, high * 100), found)
    if found.draws(*small_signal.INTERFERERS):
        sweeps.plot_rejection(sim, gain, admittance, (low / 10, high * 10), found)
    if found.detail:
        span = sweeps.within(gain, low / 10, high * 10, *(found.conditions.noise_band or ()))
        peak = 10 ** (found["gain"] / 20)
        sweeps.plot_noise(noise.Spectra(sim, point, gain, span, found, peak=peak), found)


def _measure_loops(sim: Simulation, probes: list[Probe], found: Readings) -> None:
    if not probes:
        raise UnmeasurableError("the circuit declares no loop to cut")
    gains = measure_loops(sim, probes, found)
    with found.attempt("phase_margin"):
        require_gain(sim.dut.bench.loops, found)
        if not (phases := [m.phase for m in found.loops.values() if m.phase is not None]):
            raise UnmeasurableError("no loop's gain reaches one")
        found["phase_margin"] = min(phases)
    signal = next((gain for name, gain in gains.items() if name.endswith(SIGNAL_LOOP)), None)
    if signal is None:
        raise UnmeasurableError(f"the circuit declares no loop named {SIGNAL_LOOP}")
    # At DC the pseudo-resistor feeds the whole output back.
    found["open_loop_gain"] = signal


def _measure(dut: Dut, found: Readings) -> None:
    found.unmeasured |= dict.fromkeys(BETWEEN_CHANNELS, "one channel alone has no such figure")
    if found.wanted and set(found.wanted) <= set(BETWEEN_CHANNELS):
        return
    if found.wants(*recovery.METRICS):
        recovery.measure_times(dut, found)
        if not found.detail and set(found.wanted) <= set(recovery.METRICS):
            return
    # Loops take many sweeps, which repay a circuit of their own if it can do without the wires.
    loops, apart = found.wants(*_OF_LOOPS), bool(dut.netlist.resistors)
    sim, probes = small_signal.load(
        dut, loops=loops and not apart, tracers=found.wants(*noise.PHYSICAL)
    )
    point = measure_operating_point(sim, found)
    found["output_level"] = fmean(point.voltages[net] for net in stimulus.outputs(dut.ports))
    with found.attempt(*found.wanted):
        require_headroom(dut, point.voltages)
        small = lumped(sim.dut, point.voltages, point.current)
        try:
            if found.detail or found.asked or set(found.wanted) - {*_AT_REST, *_OF_LOOPS}:
                _measure_response(sim, point, found)
        finally:  # an amplifier with no gain still has loops
            with found.attempt(*_OF_LOOPS):
                if loops and apart:
                    sim, probes = small_signal.load_loops(small)
                elif loops and small.bare:
                    sim.drop_terminals()
                _measure_loops(sim, probes, found)
        if found.wants(*distortion.METRICS):
            found.require_stable_loops()
            distortion.measure_distortion(small, found)
        waveforms.plot_waveforms(small, found)


def _script(bench: Bench, corner: Corner, measured: Measurement) -> scripts.Script:
    yield from scripts.power(bench, corner)
    yield from scripts.ac(stimulus.DIFFERENTIAL, GAIN_GRID)
    yield f"let level = db({scripts.OUT})"
    yield from scripts.show("gain", "vecmax(level)")
    yield f"let edge = gain - {CUTOFF_DB:g}"
    cutoffs = {"low_cutoff": "rise=1", "high_cutoff": "fall=1"}
    for metric, which in cutoffs.items():
        if metric in measured.metrics:
            yield f"meas ac crossing when level=edge {which}"
            yield from scripts.show(metric, "crossing")
    if "model_noise" in measured.metrics:
        yield from scripts.noise(measured.conditions.noise_band, "onoise_spectrum")
        yield from scripts.show("model_noise", "total / 10 ^ ($gain_value / 20)")
    if {"model_nef", *cutoffs} <= measured.metrics.keys():
        low, high = (measured.metrics[metric] for metric in cutoffs)
        band, _ = efficiency_band(low, high, measured.conditions.noise_band)
        scale = efficiency_factor(1.0, 1 / bench.channels, 1.0, corner.temperature + ZERO_CELSIUS)
        yield from scripts.noise(band, "onoise_spectrum")
        yield "let passed = total / 10 ^ ($gain_value / 20)"
        width = f"$high_cutoff_value - {band[0]:.9g}"
        yield from scripts.show(
            "model_nef", f"{scale:.9g} * passed * sqrt($current_value / ({width}))"
        )
    yield from scripts.rejection(bench, measured)


TESTBENCH = Testbench(signals=stimulus.amplifier, measure=_measure, script=_script)
