"""A testbench that shares nothing with microvolt's: results.json, a netlist and plain ngspice.

    python -m tests.flow.build.outside_judge BUILD [--dies 60] [--no-corners] [--transients]

judges Magic's extraction of an amplifier that was built into the folder BUILD. Where the
datasheet has a trim, each corner's chip and each die is first tuned by its steps.
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import constants

from tests.flow.build.outside_bench import OutsideBench

_BAND = 0.05  # volts about the output's rest
_NEAR, _TURNS = 0.08, 8  # from so near its reading, one last turn brings a figure within 1 %
_LEAST_FED = 1e-9  # amperes that a bench can put into a pin
_CYCLES = 12  # of the tone for THD


def merged(netlist):
    """Equal devices in parallel as one, which ngspice solves several times as fast.

    `mult` keeps their mismatch that of the mean of as many draws.
    """
    lines, counts = netlist.replace("\n+", " ").splitlines(), Counter()
    for line in lines:
        counts[line.partition(" ")[2]] += line.startswith("X")
    kept = []
    for line in lines:
        if not line.startswith("X"):
            kept.append(line)
        elif count := counts.pop(line.partition(" ")[2], 0):
            kept.append(f"{line} m={count} mult={count}" if count > 1 else line)
    return "\n".join(kept)


class Judge(OutsideBench):
    """The trims and the measurements of an amplifier."""

    def _band(self, number):
        frequencies, gain, *_ = self._data(number, "gain")
        places, levels, top = np.log(frequencies), 20 * np.log10(gain), gain.argmax()
        low = np.exp(np.interp(levels[top] - 3, levels[: top + 1], places[: top + 1]))
        past = top + 1 + np.argmax(levels[top:] < levels[top] - 3)
        high = np.exp(np.interp(3 - levels[top], -levels[top:past], places[top:past]))
        return {"gain": levels[top], "low_cutoff": low, "high_cutoff": high}

    def tune(self, places):
        """Turn each pin until its cutoff reads what the datasheet says, on the nominal bench."""

        def script(number):
            yield from ("alter vin ac=1", f"ac dec 12 {low / 50} {high * 50}", "alter vin ac=0")
            yield f"wrdata {number}_gain.data mag({self.probe})"

        cutoffs = (self.results["metrics"][f"{end}_cutoff"] for end in ("low", "high"))
        low, high = (each["post_layout"] for each in cutoffs) if self.trims else (0, 0)
        chips = [c for c in dict.fromkeys(map(self._chip, places)) if c not in self.pins]
        typical, aims = (np.array([s[key] for s in self.trims]) for key in ("typical", "aim"))
        currents = np.array([step["unit"] == "A" for step in self.trims])
        tries = {chip: [] for chip in chips if self.trims}  # each turn, with its error
        turns = {chip: np.zeros(len(aims)) for chip in tries}  # a factor of e, or 40 mV
        self.pins |= dict.fromkeys(turns, typical)
        for _ in range(_TURNS):
            bands = self._figures([*turns], script, lambda n, _: self._band(n)) if turns else {}
            for chip, band in bands.items():
                turn, slope = turns.pop(chip), np.ones(len(aims))
                error = np.log([band.get(step["figure"], np.nan) for step in self.trims] / aims)
                for earlier, then in tries[chip][-1:]:
                    moved = np.abs(turn - earlier) > _NEAR / 10
                    slope[moved] = (error - then)[moved] / (turn - earlier)[moved]
                tries[chip].append((turn, error))
                turn = turn - np.nan_to_num(np.clip(error / slope, -2, 2))
                self.pins[chip] = np.where(currents, typical * np.exp(turn), typical + 0.04 * turn)
                if np.abs(error).max() > _NEAR:
                    turns[chip] = turn

    def small_signal(self, places):
        """Gain, cutoffs, noise, NEF, power, rejection and input impedance."""
        self.tune(places)
        band, mains = (self.spec["measure"].get(k) for k in ("noise_band", "rejection_frequency"))
        electrode = self.spec.get("electrode")
        spots = f"lin 1 {mains} {mains}" if mains else "dec 4 0.01 1e5"

        def ac(number, name, source, sweep, vectors=f"mag({self.probe})"):
            yield from (f"alter {source} ac=1", f"ac {sweep}", f"alter {source} ac=0")
            yield f"wrdata {number}_{name}.data {vectors}"

        def script(number):
            yield from ("op", f"wrdata {number}_current.data i(vvdd)")
            vectors = f"mag({self.probe}) mag(i(einp)-i(einn))"
            yield from ac(number, "gain", "vin", "dec 12 1e-4 1e7", vectors)
            yield from ac(number, "psrr", "vsupply", spots)
            yield from ["alter reinn=1"] if electrode else []
            yield from ac(number, "cmrr", "vcm", spots)
            yield from [f"alter reinn={electrode['resistance'] or 1}"] if electrode else []
            if band:
                yield from ("alter vin ac=1", f"noise {self.probe} vin dec 10 {band[0]} 1e7")
                yield from ("alter vin ac=0", "setplot previous")
                yield f"wrdata {number}_noise.data onoise_spectrum"

        def at(frequency, frequencies, values):
            return np.exp(np.interp(np.log(frequency), np.log(frequencies), np.log(values + 1e-30)))

        def output_noise(number, start, stop):
            fine = np.geomspace(start, stop, 2000)
            squares = at(fine, *self._data(number, "noise")) ** 2
            return np.sqrt(np.diff(fine) @ (squares[1:] + squares[:-1]) / 2)

        def read(number, place):
            frequencies, gain, current = self._data(number, "gain")
            figures, top = self._band(number), gain.argmax()
            low, high = figures["low_cutoff"], figures["high_cutoff"]
            spot = mains or np.sqrt(low * high)
            pins = (step["pin"] for step in self.trims)
            tuned = dict(zip(pins, self.pins.get(self._chip(place), ()), strict=True))
            biases = ((port, bias.get("current", 0)) for port, bias in self.results["bias"].items())
            fed = sum(tuned.get(port, current) for port, current in biases if current > 0)
            drawn = fed - self._data(number, "current")[1][0]
            figures |= tuned | {
                "power": self.spec["supply"] * place.scale * drawn,
                "input_impedance": 2 / at(spot, frequencies, current),
            }
            for name in ("cmrr", "psrr"):
                leak = at(spot, *self._data(number, name))
                figures[name] = 20 * np.log10(at(spot, frequencies, gain) / leak)
            if band:
                figures["model_noise"] = output_noise(number, *band) / gain[top]
                start, kt = max(low, band[0]), constants.k * (place.celsius + 273.15)
                passed = output_noise(number, start, 10 * high) / gain[top]
                thermal = np.pi * kt / constants.e * 4 * kt
                figures["model_nef"] = passed * np.sqrt(2 * drawn / thermal / (high - start))
            return figures

        return self._figures(places, script, read)

    def times(self, places, span):
        """Recovery from a step with a 1 ms edge, and power-up. Infinite beyond `span` seconds."""
        self.tune(places)
        offset = self.spec["measure"].get("electrode_offset") or 0.3
        nets = " ".join([self.probe, *(f"v({net})" for net in self.outputs)])

        def upset(number, name, source, level, cold=""):
            yield f"alter @{source}[pwl] = [ 0 0 1e-3 {level} ]"
            yield f"tran 1e-6 {span} 0 {span / 150} {cold}"
            yield f"wrdata {number}_{name}.data {nets}"

        def steps(number):
            yield from ("op", f"wrdata {number}_rest.data {nets}")
            yield from (*upset(number, "up", "vin", offset), *upset(number, "down", "vin", -offset))

        def taken(number, name):
            time, *course = self._data(number, name)
            distances = np.abs(np.array(course) - self._data(number, "rest")[1:])
            away = np.flatnonzero((distances > _BAND).any(axis=0))
            if time[-1] < 0.99 * span:
                return np.nan
            return np.append(time[1:], np.inf)[away[-1]] if away.size else 0.0

        def read(number, _):
            recovery = np.max([taken(number, "up"), taken(number, "down")])
            return {"recovery_time": recovery, "power_up_time": taken(number, "power")}

        return self._figures(places, steps, read, lambda n: upset(n, "power", "vramp", 1, "uic"))

    def thd(self, places=None):
        """Of the last cycle of a short tone; by default, at the nominal corner."""
        self.tune(places := places or [self.nominal])
        level, frequency = (self.spec["measure"][f"thd_{k}"] for k in ("input", "frequency"))

        def script(number):
            yield f"alter @vin[sin] = [ 0 {level / 2} {frequency} ]"
            yield f"tran 1e-6 {_CYCLES / frequency} 0 {0.01 / frequency}"
            yield f"wrdata {number}_tone.data {self.probe}"

        def read(number, _):
            instants = (_CYCLES - 1 + np.arange(65) / 64) / frequency
            wave = np.interp(instants, *self._data(number, "tone"))
            lines = np.abs(np.fft.rfft((wave - np.linspace(wave[0], wave[-1], 65))[:-1]))
            return {"thd": 100 * np.linalg.norm(lines[2:10]) / lines[1]}

        return self._figures(places, script, read)

    def misses(self, place, figures):
        """The targets that these figures miss. The models' noise is held to the physical limit."""
        missed = [] if figures else ["no answer"]
        fed = (step["pin"] for step in self.trims if step["unit"] == "A")
        missed += [f"{pin} {figures[pin]:.3g}" for pin in fed if figures.get(pin, 1) < _LEAST_FED]
        for name, target in self.results["metrics"].items():
            value = figures.get(name, figures.get(f"model_{name}"))
            if value is None or (target.get("typical") and place._replace(die=0) != self.nominal):
                continue
            low, high = target.get("min"), target.get("max")
            if not ((low is None or value >= low) and (high is None or value <= high)):
                missed.append(f"{name} {value:.4g}")
        return missed


def amplifier_figures(folder, netlist, scratch):
    """The small-signal figures of `netlist`, biased as the folder's results.json says."""
    judge = Judge(folder, scratch, netlist)
    return judge.small_signal([judge.nominal])[judge.nominal]


def _show(judge, title, found):
    missed = {place: m for place, figures in found.items() if (m := judge.misses(place, figures))}
    print(
        f"{title}: {len(found) - len(missed)} of {len(found)} meet every target judged", flush=True
    )
    for name in dict.fromkeys(name for figures in found.values() for name in figures):
        values = [figures[name] for figures in found.values() if figures]
        print(f"  {name}: {np.min(values):.4g} to {np.max(values):.4g}")
    for place, names in missed.items():
        print(f"  MISSED at {place}: {', '.join(names)}", flush=True)


def _main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--dies", type=int, default=0)
    parser.add_argument("--corners", action=argparse.BooleanOptionalAction, default=True)
    parser.add_argument("--transients", action="store_true", help="THD and the two times")
    parser.add_argument("--distortion", action="store_true", help="THD at extremes and on dies")
    parser.add_argument("--span", type=float, default=20.0, help="seconds to wait for the output")
    parser.add_argument("--merge", action="store_true", help="parallel fingers as one device")
    parser.add_argument("--apart", action="store_true", help="solve each corner once, from 0 V")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        judge = Judge(given.build, Path(scratch))
        judge.netlist = merged(judge.netlist) if given.merge else judge.netlist
        _show(judge, "Nominal", judge.small_signal([judge.nominal]))
        if given.corners and judge.corners():
            judge.apart = given.apart
            _show(judge, "Corners", judge.small_signal(judge.corners()))
            judge.apart = False
        if given.dies:
            _show(judge, "Dies", judge.small_signal(judge.dies(given.dies)))
        if given.transients:
            places = [judge.nominal, *(judge.corners(extremes=True) if given.corners else ())]
            _show(judge, "Times", judge.times(places, given.span))
            if judge.spec["measure"].get("thd_frequency"):
                _show(judge, "Distortion", judge.thd())
        if given.distortion:
            places = [*judge.corners(extremes=True)] * given.corners + judge.dies(given.dies)
            _show(judge, "Distortion", judge.thd(places))


if __name__ == "__main__":
    _main()
