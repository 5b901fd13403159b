"""Magic's extraction of every channel at once, in plain ngspice with the stock models.

    python -m tests.flow.channels.outside_array BUILD

gives each channel's gain, the worst crosstalk, and what a 300 mV step does to the other channels.
"""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.flow.build.outside_judge import Judge, merged


class ArrayJudge(Judge):
    def __init__(self, folder, scratch):
        super().__init__(folder, scratch)
        self.netlist = merged(self.netlist)
        self.ports = self.results["ports"]
        self.channels = range(1, self.spec["channels"] + 1)
        self.selects = sorted(port for port in self.ports if port.startswith("sel"))
        self.selected = 1

    def output(self, channel):
        own = (f"{port}{channel * (not self.selects) or ''}" for port in ("out", "outp", "outn"))
        return f"v({','.join(port for port in own if port in self.ports)})"

    def _circuit(self):
        name, electrode = self.results["name"], self.spec.get("electrode")
        ports = re.search(rf"^\.subckt {name} (.*)", self.netlist, re.M | re.I)[1]
        yield from (self.netlist, f"x1 {ports} {name}", "vsupply vdd 0 dc 1")
        for port in self.ports:
            bias = self.results["bias"].get(port, {})
            if port in self.selects:
                yield f"e{port} {port} 0 vdd 0 {(self.selected - 1) >> int(port[3:]) & 1}"
            elif "current" in bias:
                yield f"i{port} 0 {port} {bias['current']}"
            elif bias and port != "vdd":
                yield f"v{port} {port} 0 {bias['voltage']}"
            elif port.startswith("out"):
                yield f"c{port} {port} 0 {self.results['load']}"
                yield f"r{port} {port} 0 {self.spec.get('load_resistance') or 1e15}"
            elif port.startswith("in"):
                yield f"v{port} {'body' * bool(electrode)}{port} 0 dc 0"
                if electrode:
                    yield f"rs{port} body{port} skin{port} {electrode['series'] or 1}"
                    yield f"re{port} skin{port} {port} {electrode['resistance'] or 1}"
                    yield f"ce{port} skin{port} {port} {electrode['capacitance']}"
        yield ".option gmin=1e-18 abstol=1e-15 itl1=500 itl4=50 method=gear"

    def _reading(self, channel, script, read):
        if self.selects and channel != self.selected:
            self.selected, self._start = channel, ""
        return self._figures([self.nominal], script, read)[self.nominal]

    def gains_and_crosstalk(self):
        """In dB: by channel, and of the worst pair between the report's cutoffs."""
        low, high = (self.results["metrics"][f"{k}_cutoff"]["post_layout"] for k in ("low", "high"))
        seen = {}
        for group in ([k] for k in self.channels) if self.selects else [list(self.channels)]:
            vectors = " ".join(f"mag({self.output(k)})" for k in group)

            def script(number, vectors=vectors):
                for k in self.channels:
                    yield from (
                        f"alter vinp{k} ac=1",
                        f"ac dec 6 {low} {high}",
                        f"alter vinp{k} ac=0",
                    )
                    yield f"wrdata {number}_from{k}.data {vectors}"

            def read(number, _, group=group):
                tables = ((k, self._data(number, f"from{k}")[1:]) for k in self.channels)
                return {(k, to): v for k, own in tables for to, v in zip(group, own, strict=True)}

            seen |= self._reading(group[0], script, read)
        leak = max((v / seen[k, k]).max() for (k, to), v in seen.items() if k != to)
        return [20 * np.log10(seen[k, k].max()) for k in self.channels], 20 * np.log10(leak)

    def beside_a_step(self, frequency, volts=0.3, tone=1e-3):
        """Channel 2 carries a tone, and channel 1 gets a step after four of its eight cycles.

        Gives the most by which a later cycle departs from the fourth, and that one's swing.
        """
        period = 1 / frequency

        def script(number):
            yield f"alter @vinp2[sin] = [ 0 {tone / 2} {frequency} ]"
            yield f"alter @vinp1[pwl] = [ 0 0 {4 * period} 0 {4 * period + 1e-4} {volts} ]"
            yield "option abstol=1e-8 vntol=1e-4"
            yield f"tran 3e-5 {8 * period} 0 {period / 30}"
            yield f"wrdata {number}_step.data {self.output(2)}"

        def read(number, _):
            time, course = self._data(number, "step")
            assert time[-1] > 7.9 * period
            before, *after = np.interp(period * (3 + np.arange(500) / 100), time, course).reshape(
                5, -1
            )
            return {"departure": np.abs(np.array(after) - before).max(), "swing": np.ptp(before)}

        return self._reading(2, script, read)


def _main():
    with tempfile.TemporaryDirectory() as scratch:
        judge = ArrayJudge(Path(sys.argv[1]), Path(scratch))
        ours = {name: each.get("post_layout") for name, each in judge.results["metrics"].items()}
        gains, crosstalk = judge.gains_and_crosstalk()
        print(f"Gain: {', '.join(f'{each:.2f}' for each in gains)} dB; ours {ours['gain']:.2f} dB")
        print(f"Crosstalk: {crosstalk:.1f} dB; ours {ours['crosstalk']:.1f} dB", flush=True)
        step = judge.beside_a_step(np.sqrt(ours["low_cutoff"] * ours["high_cutoff"]))
        print(f"Beside a step: {step['departure']:.2g} V off, in a tone of {step['swing']:.3g} V")


if __name__ == "__main__":
    _main()
