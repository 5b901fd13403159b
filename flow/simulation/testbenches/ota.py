"""The testbench of an OTA: open loop into its load, with a servo that holds the output at DC."""

from functools import partial

import numpy as np

from flow.simulation.testbenches import large_signal, noise, scripts, small_signal, stimulus, sweeps
from flow.simulation.testbenches.follower import follower_loop
from flow.simulation.testbenches.operating_point import (
    OperatingPoint,
    measure_operating_point,
    require_headroom,
)
from flow.simulation.testbenches.probes import Probe
from flow.simulation.testbenches.readings import Readings, UnmeasurableError
from flow.simulation.testbenches.response import Grid, Response
from flow.simulation.testbenches.simulation import Dut, Simulation, Testbench
from flow.simulation.testbenches.stability import (
    measure_loops,
    phase_margin,
    require_gain,
    worst_crossing,
)
from flow.spec.bench import Bench, Corner, Measurement
from flow.spec.limits import FOLLOWER

GAIN_GRID = Grid(1e-6, 1e10, 4)  # 120 dB and 1 kHz put the first pole at 1 mHz
NOISE_BAND = (1.0, 1e4)
REJECTION_FREQUENCY = 10.0

_MAX_OFFSET = 0.1  # an input this far off balance has turned the pair off
_ROLL_OFF_POINTS = 400


def _measure_roll_off(gain: Response, found: Readings) -> None:
    unity = found["unity_gain_frequency"]
    beyond = np.geomspace(min(2 * unity, GAIN_GRID.stop), GAIN_GRID.stop, _ROLL_OFF_POINTS)
    below, above = unity / 2, float(beyond[gain.magnitudes(beyond).argmax()])
    found.frequencies |= {"below": below, "above": above}
    found.roll_off = {"below": gain.level(below), "above": -gain.level(above)}


def _measure_margin(sim: Simulation, gain: Response, probes: list[Probe], found: Readings) -> None:
    measure_loops(sim, probes, found)
    found.require_stable_loops()
    require_gain(sim.dut.bench.loops, found)
    if sim.dut.own_names and "out" in sim.dut.ports:  # the user's own, which may be of any kind
        found.follower_margin = phase_margin(wired := follower_loop(sim, GAIN_GRID))
        found.frequencies |= worst_crossing(wired, FOLLOWER)
        _measure_roll_off(gain, found)
    found.frequencies |= worst_crossing(gain, "phase_margin")
    found["phase_margin"] = phase_margin(gain)


def _measure_response(
    sim: Simulation, point: OperatingPoint, probes: list[Probe], found: Readings
) -> None:
    gain, admittance = small_signal.differential_gain(sim, GAIN_GRID)
    if gain.decibels[0] <= 0:
        raise UnmeasurableError(f"the OTA has no gain: {gain.decibels[0]:.1f} dB at DC")
    found["open_loop_gain"] = gain.decibels[0]
    with found.attempt("unity_gain_frequency", "phase_margin"):
        if not (crossings := gain.crossings(0.0)):
            raise UnmeasurableError(f"the gain is still above one at {GAIN_GRID.stop:g} Hz")
        found["unity_gain_frequency"] = found.frequencies["unity_gain_frequency"] = crossings[0]
        if found.wants("phase_margin"):
            _measure_margin(sim, gain, probes, found)
    if found.wants("transconductance"):
        (impedance,) = sim.ac_at(stimulus.OUTPUT_CURRENT, GAIN_GRID.start, stimulus.OUTPUT)
        found["transconductance"] = abs(gain.values[0] / impedance)
    band = found.conditions.noise_band or NOISE_BAND
    if found.wants("model_noise", "noise"):
        with found.attempt("model_noise", "noise"):
            spectra = noise.Spectra(sim, point, gain, band, found, peak=None)
            noise.measure_noise(spectra, band, found)
    if found.wants(*small_signal.AT_ONE_FREQUENCY):
        frequency = found.conditions.rejection_frequency or REJECTION_FREQUENCY
        found.record(rejection_frequency=frequency)
        with found.attempt(*small_signal.AT_ONE_FREQUENCY):
            small_signal.measure_at(sim, gain, admittance, frequency, found)
    unity = found.metrics.get("unity_gain_frequency", GAIN_GRID.stop)
    if found.draws("gain"):
        pole = min(gain.crossings(gain.decibels[0] - 3), default=unity)
        sweeps.plot_gain(gain, (pole / 100, unity * 30), found)
    if found.draws(*small_signal.INTERFERERS):
        sweeps.plot_rejection(sim, gain, admittance, (NOISE_BAND[0], unity), found)
    if found.detail:
        span = sweeps.within(gain, *band, unity)
        sweeps.plot_noise(noise.Spectra(sim, point, gain, span, found, peak=None), found)


def _measure(dut: Dut, found: Readings) -> None:
    sim, probes = small_signal.load(
        dut, loops=found.wants("phase_margin"), tracers=found.wants(*noise.PHYSICAL)
    )
    point = measure_operating_point(sim, found)
    with found.attempt(*found.wanted):
        require_headroom(dut, point.voltages)
        offset = point.voltages[stimulus.INPUT]
        if abs(offset) > _MAX_OFFSET:
            raise UnmeasurableError(f"{offset:+.3f} V at the input does not centre the output")
        found.signed_offset = -offset  # positive where the output is too high, as an amplifier's
        found["offset"] = abs(offset)
        if found.detail or found.asked or set(found.wanted) - {"power", "offset"}:
            _measure_response(sim, point, probes, found)
        if found.wants(*large_signal.METRICS):
            found.require_stable_loops()
            large_signal.measure_large_signal(sim.dut, offset, found)


def _script(bench: Bench, corner: Corner, measured: Measurement) -> scripts.Script:
    yield from scripts.power(bench, corner)
    yield from scripts.ac(stimulus.DIFFERENTIAL, GAIN_GRID)
    yield from (f"let level = db({scripts.OUT})", f"let lead = 180 + cph({scripts.OUT}) * 180 / pi")
    yield from scripts.show("open_loop_gain", "level[0]")
    yield "meas ac unity_gain_frequency when level=0 fall=1"
    yield "meas ac phase_margin find lead when level=0 fall=last"
    yield from scripts.ac(stimulus.OUTPUT_CURRENT, GAIN_GRID.start)
    yield from scripts.show(
        "transconductance", f"10 ^ ($open_loop_gain_value / 20) / mag({scripts.OUT})"
    )
    if "model_noise" in measured.metrics:
        yield from scripts.noise(measured.conditions.noise_band, "inoise_spectrum")
        yield from scripts.show("model_noise", "total")
    yield from scripts.rejection(bench, measured)


TESTBENCH = Testbench(
    signals=stimulus.ota,
    measure=_measure,
    script=_script,
    following=partial(stimulus.ota, steps=""),
)
