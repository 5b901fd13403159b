"""Runs a built amplifier in plain ngspice on the stock models, at corners and on dies."""

import json
import re
import subprocess
from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np

from flow.physical.signoff import magic_extraction
from flow.simulation.model_store import find_models

# Searches for the operating point, in which no transient stands in.
_NEWTON, _STEPPING = "optran 1 1 1 0 0 0", "optran 0 1 1 0 0 0"
_SETTINGS = "set ngbehavior=hsa\nset enable_noisy_r\nset ng_nomodcheck\nset num_threads=1\n"
_MODELS = ("global", "fet", "diodes", "resistors", "capacitors")


class Place(NamedTuple):
    process: str = "tt"
    resistors: str = "nom"
    capacitors: str = "nom"
    scale: float = 1.0
    celsius: float = 27.0
    die: int = 0  # its seed, if it is drawn

    def __str__(self):
        if self.die:
            return f"die {self.die}"
        passives = f"R {self.resistors}, C {self.capacitors}"
        return f"{self.process}, {passives}, supply x {self.scale:g}, {self.celsius:g} C"


def _solve(number):
    """`wrnodev` would leave out every net that Magic has named."""
    return ["op", "set filetype=ascii", f"write {number}_start.data all"]


class OutsideBench:
    """Inputs about 0 V, every other port from `bias`, and no hint of the operating point."""

    def __init__(self, folder, scratch, netlist=None):
        self.results = json.loads((folder / "results.json").read_text())
        self.spec, self.scratch, name = self.results["spec"], scratch, self.results["name"]
        self.netlist = netlist or magic_extraction(folder / f"{name}.gds")
        self.outputs = ["out"] if "out" in self.results["ports"] else ["outp", "outn"]
        self.probe = f"v({','.join(self.outputs)})"
        self.nominal = Place(celsius=self.spec["temperature"])
        self._start = ""
        self.trims = [step for step in self.results.get("trim", ()) if not step.get("setting")]
        self.pins = {}  # by chip, the level at which each of those was left
        self.apart = False  # whether each place is solved first, and then run from that solution

    def corners(self, *, extremes=False):
        """The spec's. Passive corners are taken at the extremes of supply and temperature."""
        if self.results.get("draft"):
            return []
        celsius = self.spec["temperature"]
        axes = self.spec.get("corners") or {
            "process": ("tt", "ss", "ff", "sf", "fs"),
            "supply_scale": (0.95, 1.0, 1.05),
            "temperature": (min(celsius, 0), celsius, max(celsius, 50)),
            "passives": True,
        }
        scales = [volts / self.spec["supply"] for volts in axes.get("supply", ())]
        grid = list(product(scales or axes["supply_scale"], axes["temperature"] or [celsius]))
        ends = list(product(*({min(a), max(a)} for a in zip(*grid, strict=True))))
        skews = list(product(("low", "high"), repeat=2)) if axes.get("passives") else []
        return [
            Place(process, *skew, *point)
            for process in axes["process"]
            for skew in (("nom", "nom"), *skews)
            for point in (ends if extremes or skew[0] != "nom" else grid)
        ]

    def dies(self, count):
        """With mismatch alone: the stock process spreads are drawn anew for each instance."""
        return [self.nominal._replace(die=1 + index) for index in range(count)]

    def _models(self, place):
        """The stock files of the devices that a cell can hold."""
        folder = find_models().stock_library.parent
        skews = zip(("fet", "res", "cap"), place[:3], strict=True)
        return [
            f".param MC_MM_SWITCH={int(place.die > 0)} MC_PR_SWITCH=0",
            ".param corner_factor=1 process_mc_factor=1 mismatch_factor=1",
            *(f'.include "{folder}/continuous/parameters_{k}_{v}.spice"' for k, v in skews),
            *(f'.include "{folder}/continuous/models_{kind}.spice"' for kind in _MODELS),
            f'.include "{folder}/rescap/sky130_fd_pr__model__res.model.spice"',
        ]

    def _circuit(self):
        name, flat = self.results["name"], self.netlist.replace("\n+", " ")
        ports = re.search(rf"^\.subckt {name} (.*)", flat, re.M | re.I)[1]
        yield from (self.netlist, f"x1 {ports} {name}", "vin in 0 dc 0", "vcm cm 0 dc 0")
        yield from ("vsupply supply 0 dc 1", "vramp ramp 0 dc 1", "bvdd rail 0 v=v(supply)*v(ramp)")
        electrode = self.spec.get("electrode")
        for port, sign in (("inp", 0.5), ("inn", -0.5)):
            yield f"e{port} {'body' * bool(electrode)}{port} cm in 0 {sign}"
            if electrode:
                yield f"rs{port} body{port} skin{port} {electrode['series'] or 1}"
                yield f"re{port} skin{port} {port} {electrode['resistance'] or 1}"
                yield f"ce{port} skin{port} {port} {electrode['capacitance']}"
        for net in self.outputs:
            yield f"c{net} {net} 0 {self.results['load']}"
            if ohms := self.spec.get("load_resistance"):
                yield f"r{net} {net} 0 {ohms}"
        logic = self.results["bench"].get("logic_ports", ())
        for port, bias in self.results["bias"].items():
            if "current" in bias:
                yield f"g{port} 0 {port} ramp 0 {bias['current']}"
            elif port == "vdd" or (port in logic and bias["voltage"]):
                yield f"v{port} {port} rail 0"
            else:
                yield f"e{port} {port} 0 ramp 0 {bias['voltage']}"
        yield ".option gmin=1e-18 abstol=1e-15 itl1=500 itl4=50 method=gear"

    def _run(self, places, script, start="", search=_NEWTON):
        """One ngspice for each set of models. `script` gives the commands for a numbered place."""
        groups = defaultdict(list)
        for number, place in places:
            groups[*place[:3], place.die > 0].append((number, place))
        (self.scratch / ".spiceinit").write_text(_SETTINGS)
        for group in groups.values():
            lines = ["* an outside testbench", *self._models(group[0][1]), *self._circuit()]
            lines += [start, ".control"]
            for number, place in group:
                lines += [f"setseed {place.die}", "reset"] if place.die else []
                lines += [search, f"option temp={place.celsius}"]
                lines.append(f"alter vsupply dc={self.spec['supply'] * place.scale}")
                levels = self.pins.get(self._chip(place), [step["typical"] for step in self.trims])
                for step, level in zip(self.trims, levels, strict=True):
                    source = "g" if step["unit"] == "A" else "e"
                    lines.append(f"alter {source}{step['pin']} gain={level}")
                lines += [*script(number), "destroy all"]
            (self.scratch / "deck.sp").write_text("\n".join([*lines, "quit", ".endc", ".end\n"]))
            with (self.scratch / "log").open("w") as log:
                subprocess.run(
                    ["ngspice", "-b", "deck.sp"], cwd=self.scratch, stdout=log, stderr=log
                )

    def _data(self, number, name):
        """The scale, then each vector."""
        table = np.loadtxt(self.scratch / f"{number}_{name}.data", ndmin=2).T
        return table[0], *table[1::2]

    def _figures(self, places, script, read, cold=None):
        """By place; empty where ngspice gave no answer. The script `cold` starts from 0 V."""
        for stale in self.scratch.glob("*.data"):
            stale.unlink()
        numbered = list(enumerate(places))
        if self.apart:
            self._run(numbered, _solve, search=_STEPPING)
            for number, place in numbered:
                self._run([(number, place)], script, self._solution(number))
        else:
            if not self._start:
                self._run([(0, self.nominal)], _solve)
                self._start = self._solution(0)
            self._run(numbered, script, self._start)
        if cold:  # `uic` would take a nodeset for the state at time zero
            self._run(numbered, cold)
        found = {}
        for number, place in numbered:
            try:
                found[place] = read(number, place)
            except OSError:
                found[place] = {}
        return found

    def _solution(self, number):
        """Runs set out from the judge's own solution, which only makes them quicker."""
        path = self.scratch / f"{number}_start.data"
        if not path.exists():
            return ""
        names, _, values = path.read_text().partition("Values:")
        nodes = re.findall(r"^\s+\d+\s+(\S+)", names, re.M)
        solved = zip(nodes, values.split()[1:], strict=True)
        return "\n".join(f".nodeset {n}={v}" for n, v in solved if re.match(r"v\((x1\.|out)", n))

    def _chip(self, place):
        return place._replace(scale=1.0, celsius=self.nominal.celsius)
