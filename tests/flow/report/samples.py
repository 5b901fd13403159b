"""Made-up results that fill every part of a report, and a small layout to go with them."""

import cmath
import math
import random
from itertools import product

import gdstk

from flow import results as r
from flow.spec import parse_spec
from flow.spec.bench import Bench, Corner, Curve
from pdk_sky130 import layers

SPEC = """
name: amp
draft: true
cell: amplifier
ota: recycling_folded_cascode
measure: {noise_band: [200Hz, 600Hz]}
targets:
  gain: {min: 40dB, max: 41dB}
  noise: {max: 5uV}
  power: {max: 3uW}
settings:
  quiet: {gain: {max: 31dB}}
published: {source: A paper, gain: 39dB}
"""
FIGURES = {
    "gain": 40.3,
    "noise": 4.2e-6,
    "power": 2.5e-6,
    "high_cutoff": 812.0,
    "low_cutoff": 150.0,
    "model_noise": 3.9e-6,
    "area": 21000.0,
}


def write_layout(path, label="out"):
    """Two met1 wires 0.1 um apart, where 0.14 um is the rule, and a met2 ring."""
    library = gdstk.Library()
    cell = library.new_cell("amp")
    met1 = {"layer": layers.MET1.number, "datatype": layers.MET1.datatype}
    met2 = {"layer": layers.MET2.number, "datatype": layers.MET2.datatype}
    cell.add(gdstk.rectangle((0, 0), (4, 1), **met1), gdstk.rectangle((3, 1.1), (4, 2), **met1))
    ring = gdstk.rectangle((5, 0), (10, 5)), gdstk.rectangle((6, 1), (9, 4))
    cell.add(*gdstk.boolean(*ring, "not", **met2))
    cell.add(gdstk.Label(label, (1, 0.5), layer=layers.MET1.number, texttype=5))
    library.write_gds(path)
    return path


def curves(pole):
    x = tuple(10 ** (step / 10) for step in range(61))
    gains = [104 * (1j * f / 150) / (1 + 1j * f / 150) / (1 + 1j * f / pole) for f in x]
    return {
        "gain": Curve(x=x, y=tuple(20 * math.log10(abs(g)) for g in gains)),
        "phase": Curve(x=x, y=tuple(math.degrees(cmath.phase(g)) for g in gains)),
        "input_noise": Curve(x=x, y=tuple(1.5e-7 * math.sqrt(1 + 300 / f) for f in x)),
        "loop_gain:signal": Curve(x=x, y=tuple(-20 * math.log10(f / pole) for f in x)),
        "resistance:tuning:vtune": Curve(x=(0.2, 0.4, 0.6), y=(1e9, 5e10, 2e12)),
    }


def built(**figures):
    spec = parse_spec(SPEC)
    bench = Bench(
        kind="amplifier",
        voltages={"vdd": 1.8, "vss": 0, "vref": 0.7, "vtune": 0.4},
        currents={"ibias": 2e-8},
        conditions=spec.measure,
    )
    metrics = r.metric_table(
        spec.targets_by_setting[""],
        post_layout=FIGURES | figures,
        schematic={"gain": 40.4, "noise": 4.1e-6},
        analytic={"gain": 40.5},
        published=spec.published.values,
    )
    quiet = r.Setting(
        bias=r.bias_of(bench) | {"vtune": r.PinBias(voltage=0.25)},
        metrics=r.metric_table(spec.settings["quiet"], post_layout={"gain": 30.2}),
    )
    device = r.DeviceRow(
        name="m1a", model="pfet_01v8", size="8 × 10/2 µm", current=2e-7, gm=5e-6, noise_share=0.31
    )
    return r.Results(
        name="amp",
        spec=spec,
        bench=bench,
        ports=["inp", "inn", "out", "vref", "ibias", "vtune", "vdd", "vss"],
        bias=r.bias_of(bench),
        load=1e-12,
        drc=r.Drc(violations=0),
        lvs=r.Lvs(match=True),
        metrics=metrics,
        settings={"quiet": quiet},
        layout=r.LayoutFigures(
            box=(0, 0, 10, 5), fill=0.6, pins=[r.Pin(name="out", layer="met1", box=(0, 0, 2, 1))]
        ),
        variables={"feedback_capacitor": r.VariableRow(value=1e-13, unit="F", fixed=True)},
        explanations=r.Explanations(
            devices=[device],
            loop_margins={"signal": 88.0},
            layout_cost={"gain": [r.Cause(parasitic="sum to out", value=1.2e-15, change=-0.1)]},
            imbalance=[r.Imbalance(nets=("inp", "inn"), capacitances=(1e-13, 1.01e-13))],
            well_diodes=r.WellEffect(wells=["mid"], node_shifts={"sum": 0.004}),
        ),
        rounds=[r.Round(label="layout 1", metrics={"gain": 39.8}, misses=["gain"])],
        versions={"ngspice": "39"},
        curves={"schematic": curves(900), "post_layout": curves(812)},
    )


def characterized():
    results, draw = built(), random.Random(1)
    for process, scale, heat in product(("tt", "ss", "ff"), (0.95, 1, 1.05), (-10, 27, 50)):
        figures = {"gain": draw.gauss(40.3, 0.05), "power": 2.8e-6 * scale**2}
        corner = Corner(process=process, supply_scale=scale, temperature=heat)
        results.corners.append(r.Run.at(corner, 1.8, metrics=figures))
    for seed in range(99):
        figures = {"gain": draw.gauss(40.3, 0.1), "signed_offset": draw.gauss(0, 1e-3)}
        results.monte_carlo.append(r.Run.at(Corner(seed=seed), 1.8, metrics=figures))
    results.monte_carlo.append(r.Run.at(Corner(seed=99), 1.8, error="no operating point"))
    results.monte_carlo_yield = r.Yield(
        runs=100, passes=99, failed_runs=1, low=0.946, high=0.998, judged=["gain"]
    )
    return results


def checked(text="met1 is 0.1 um from met1, and needs 0.14 um."):
    violation = r.Violation(rule="m1.2", message=text, box=(3, 1, 4, 1.1), layers=["met1"])
    return r.Results(
        name="amp",
        drc=r.Drc(violations=1, by_rule={"m1.2": 1}, details=[violation]),
        lvs=r.Lvs(match=False, mismatches=[f"Net out is open. {text}"]),
    )
