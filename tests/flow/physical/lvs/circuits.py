"""Netlists that stand for traced layouts, so that matching is tested without drawing."""

import random
from dataclasses import replace

from klayout import db

from cells.netlist import Instance, Netlist
from flow.physical.geometry.connectivity import (
    Connectivity,
    NetLabel,
    Terminal,
    TracedDevice,
    TracedNet,
)
from flow.physical.lvs import run_lvs
from pdk_sky130.layers import MET1, POLY


def fet(name, nets, w=1.0, length=0.5, model="nfet_01v8", **params):
    return Instance(name, model, (*nets.split(), "vss")[:4], {"w": w, "l": length, **params})


def resistor(name, a, b, length=5.0, w=0.5, **params):
    return Instance(name, "res_xhigh_po", (a, b, "vss"), {"w": w, "l": length, **params})


def mim(name, top, bottom, w=3.0, length=4.0, **params):
    return Instance(name, "cap_mim_m3_1", (top, bottom), {"w": w, "l": length, **params})


def netlist(ports, *instances):
    return Netlist(name="cell", ports=tuple(ports.split()), instances=instances)


def as_layout(drawn):
    body = db.Polygon(db.Box(0, 0, 10, 10))
    names = dict.fromkeys([*drawn.ports, *(net for each in drawn.instances for net in each.nets)])
    pins = {port: (NetLabel(port, MET1, db.Point(), is_pin=True),) for port in drawn.ports}
    devices = tuple(
        TracedDevice(
            d.name, d.model, tuple(Terminal(n, MET1, body) for n in d.nets), d.params, POLY, body
        )
        for d in drawn.instances
    )
    return Connectivity(
        name="cell",
        nets={name: TracedNet(name, pins.get(name, ()), {}) for name in names},
        ports=drawn.ports,
        substrate="vss",
        devices=devices,
        wells=(),
        conductors={},
    )


def compare(drawn, schematic):
    return run_lvs(as_layout(drawn), schematic)


def in_fingers(schematic, rng):
    """One device for each finger and plate, in any order and way round; no inner net is named."""
    nets = sorted({net for each in schematic.instances for net in each.nets} - {*schematic.ports})
    rng.shuffle(nets)
    hidden = {net: f"q{index}" for index, net in enumerate(nets)}
    pieces = []
    for each in schematic.instances:
        fingers = int(each.params.get("nf", 1))
        size = {"w": each.params["w"] / fingers, "l": each.params["l"]}
        for _ in range(fingers * int(each.params.get("m", 1))):
            own = [hidden.get(net, net) for net in each.nets]
            other = 2 if "fet" in each.model else 1 if "res" in each.model else 0
            if rng.random() < 0.5:
                own[0], own[other] = own[other], own[0]
            pieces.append((each.model, tuple(own), size))
    rng.shuffle(pieces)
    return replace(schematic, instances=tuple(Instance(str(i), *p) for i, p in enumerate(pieces)))


def random_schematic(seed, count=14):
    """Two mirrored halves on shared pins, with few sizes, so that much looks alike."""
    rng = random.Random(seed)
    pins, inner = ["a", "b", "vdd", "vss"], [f"n{i}#" for i in range(count // 2)]
    half = []
    for index in range(count):
        x, y, z = rng.sample(pins + inner, 3)
        name, many = f"d{index}#", rng.randint(1, 4)
        half.append(
            rng.choice(
                [
                    fet(name, f"{x} {y} {z}", many, nf=many),
                    fet(name, f"{x} {y} {z} vdd", 2, model="pfet_01v8", m=many),
                    fet(name, f"{x} {x} {z}", many, 1.0, nf=many),
                    fet(name, f"{x} vss {x}", many, nf=many),
                    resistor(name, x, y, many),
                    mim(name, x, y, m=many),
                ]
            )
        )
    both = (
        replace(d, name=d.name.replace("#", side), nets=tuple(n.replace("#", side) for n in d.nets))
        for side in "pn"
        for d in half
    )
    return netlist(" ".join(pins), *both)
