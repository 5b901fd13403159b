"""Circuits to draw: a few as designers write them, and seeded random ones."""

import math
import random
from collections import Counter
from dataclasses import replace

from cells.circuit import Bipolar, Capacitor, Circuit, Diode, Fet, Resistor
from flow.physical.lvs.cautions import SPLIT_BY_MAGIC
from pdk_sky130.devices import CORE_FLAVOURS, DIODE_TYPES, FLAVOURS, PNP_EMITTERS
from pdk_sky130.resistors import RESISTOR_TYPES

N, N_LVT, P, P_LVT = "nfet_01v8", "nfet_01v8_lvt", "pfet_01v8", "pfet_01v8_lvt"


def fet(name, model, nets, width, length, fingers=1, stack=1):
    """`nets` is "d g s" or "d g s b"; sizes are in microns."""
    d, g, s, b = [*nets.split(), "vss" if model.startswith("n") else "vdd"][:4]
    size = {"finger_width": round(width * 1000), "length": round(length * 1000)}
    return Fet(name=name, model=model, d=d, g=g, s=s, b=b, fingers=fingers, stack=stack, **size)


def mim(name, top, bottom, units, side=6920):
    return Capacitor(name=name, top=top, bottom=bottom, width=side, length=side, units=units)


def resistor(name, a, b, length, segments=1, width=500, model="res_xhigh_po"):
    size = {"width": width, "length": round(length * 1000), "segments": segments}
    return Resistor(name=name, model=model, a=a, b=b, bulk="vss", **size)


def _both_sides(make):
    return (*make("p", "n"), *make("n", "p"))


def amplifier(units=100, side=6920, fingers=48):
    """A differential capacitive-feedback amplifier about a folded cascode."""
    halves = _both_sides(
        lambda p, n: (
            mim(f"c1{p}", f"sum{p}", f"in{p}", units, side),
            mim(f"c2{p}", f"sum{p}", f"out{n}", 2, side),
            fet(f"m1{p}", P, f"fold{p} sum{p} tail", 12, 2, fingers),
            fet(f"m2{p}", N_LVT, f"fold{p} bn vss", 4, 16, 8),
            fet(f"m3{p}", N, f"out{n} cn fold{p}", 4, 2, 4),
            fet(f"m4{p}", P, f"out{n} cp top{p}", 4, 2, 4),
            fet(f"m5{p}", P, f"top{p} cm vdd", 3, 12, 4),
            fet(f"m6{p}", P, f"cm vref sense{p}", 2, 2, 2),
            fet(f"m7{p}", P, f"vss out{p} sense{p}", 2, 2, 2),
            fet(f"m8{p}", P, f"sense{p} bp vdd", 2, 6, 2),
            fet(f"ra{p}", P, f"sum{p} tune mid{p} mid{p}", 0.42, 4),
            fet(f"rb{p}", P, f"out{n} tune mid{p} mid{p}", 0.42, 4),
        )
    )
    bias = (
        fet("mt", P, "tail bp vdd", 2, 6, 16),
        fet("mp", P, "bp bp vdd", 2, 6, 2),
        fet("mp2", P, "cn bp vdd", 2, 6, 2),
        fet("mr", N, "ibias ibias vss", 1, 8, 2),
        fet("mr1", N, "bp ibias vss", 1, 8, 2),
        fet("mr2", N, "cp ibias vss", 1, 8, 2),
        fet("mcp", P, "cp cp vdd", 0.5, 10, 1, 4),
        fet("mcn", N, "cn cn bn", 1, 4),
        fet("mbn", N_LVT, "bn bn vss", 4, 16, 2),
        resistor("r1", "cm", "cz", 20, 4),
        mim("cc", "cz", "vss", 1, 15000),
    )
    return Circuit(
        name="amplifier",
        ports=("inp", "inn", "outp", "outn", "vref", "ibias", "tune", "vdd", "vss"),
        devices=halves + bias,
        matched=(
            ("c1p", "c1n", "c2p", "c2n"),
            *((f"m{index}p", f"m{index}n") for index in (1, 3, 4, 5)),
            ("m2p", "m2n", "mbn"),
            ("m6p", "m6n", "m7p", "m7n"),
            ("mt", "mp", "mp2", "m8p", "m8n"),
            ("mr", "mr1", "mr2"),
        ),
        mirrored_nets=tuple((f"{net}p", f"{net}n") for net in ("in", "out", "sum", "fold", "top")),
        sensitive_nets=("sump", "sumn"),
    )


def ota():
    """The amplifier without its capacitors and pseudo-resistors."""
    whole = amplifier()
    return replace(
        whole,
        name="ota",
        ports=("sump", "sumn", "outp", "outn", "vref", "ibias", "vdd", "vss"),
        devices=tuple(d for d in whole.devices if d.name[:2] not in ("c1", "c2", "ra", "rb")),
        matched=whole.matched[1:],
    )


def ratio_array(counts=(117, 117, 3, 3), side=6920):
    names = [f"c{index // 2 + 1}{'pn'[index % 2]}" for index in range(len(counts))]
    ends = ("top", "bottom")
    return Circuit(
        name="ratio_array",
        ports=(*(f"{name}_{end}" for name in names for end in ends), "vss"),
        devices=tuple(
            mim(name, f"{name}_top", f"{name}_bottom", count, side)
            for name, count in zip(names, counts, strict=True)
        ),
        matched=(tuple(names),),
        mirrored_nets=tuple(
            (f"{names[i]}_{end}", f"{names[i + 1]}_{end}")
            for i in range(0, len(counts) - 1, 2)
            if counts[i] == counts[i + 1]
            for end in ends
        ),
        sensitive_nets=tuple(f"{name}_top" for name in names),
    )


def pseudo_resistor(model=P, count=4):
    nets = ["a", *(f"n{index}" for index in range(1, count)), "b"]
    pieces = [(nets[i], nets[i + 1])[:: -1 if i % 2 else 1] for i in range(count)]
    return Circuit(
        name="pseudo_resistor",
        ports=("a", "b", "vdd", "vss"),
        devices=tuple(
            fet(f"m{i}", model, f"{d} {d} {s} {s}", 1, 2) for i, (s, d) in enumerate(pieces)
        ),
        sensitive_nets=("a",),
    )


def two_stage_opamp():
    """The sizes of p3_opamp in the Tiny Tapeout design tt06_wowa."""
    return Circuit(
        name="opamp",
        ports=("vdd", "vss", "plus", "minus", "vout"),
        devices=(
            fet("m3", N, "vx vbias vss", 1, 2, 4),
            fet("m6", N, "vbias vbias vss", 1, 2, 4),
            fet("m7", N, "vout vbias vss", 1, 2, 7),
            resistor("r1", "vbias", "vdd", 2.8),
            fet("m2", N_LVT, "v2 minus vx", 2.5, 0.5),
            fet("m1", N_LVT, "v1 plus vx", 2.5, 0.5),
            fet("m4", P_LVT, "v2 v2 vdd", 1, 2, 6),
            fet("m5", P_LVT, "v1 v2 vdd", 1, 2, 6),
            fet("m8", P_LVT, "vout v1 vdd", 1, 0.5, 20),
        ),
        matched=(("m1", "m2"), ("m4", "m5"), ("m3", "m6", "m7")),
        mirrored_nets=(("plus", "minus"),),
    )


def random_circuit(seed, groups=None, *, mixed=False):
    """Any devices on any nets: it need not work, only be drawn as it is.

    A `mixed` one has every kind of device, and a second supply and ground.
    """
    rng = random.Random(seed)
    groups = groups or rng.randint(1, 8)
    singles = [f"n{index}" for index in range(groups + 2)]
    pairs = [(f"p{index}", f"q{index}") for index in range(rng.randint(0, 1 + groups // 2))]
    image = {**dict(pairs), **{q: p for p, q in pairs}}
    others = ("dvdd", "dvss") * mixed
    pool = [*singles, *image, *others, "vdd", "vss"]
    kinds = {_random_fets: 7, _random_mims: 2, _random_resistors: 1}
    if mixed:
        kinds |= {_any_fets: 9, _any_resistors: 6, _random_diodes: 3, _random_bipolars: 2}
    devices, matched = [], []
    for group in range(groups):
        make = rng.choices(list(kinds), list(kinds.values()))[0](rng, pool)
        members = []
        for index in range(rng.choice([1, 1, 1, 2, 2, 3, 5])):
            members.append(make(f"d{group}_{index}"))
            own = {k: image[v] for k, v in vars(members[-1]).items() if v in image}
            if own and rng.random() < 0.7:
                members.append(replace(members[-1], name=f"e{group}_{index}", **own))
        devices += members
        if rng.random() < 0.7:
            matched.append(tuple(member.name for member in members))
    used = sorted({value for device in devices for value in vars(device).values() if value in pool})
    signals = [net for net in used if net not in ("vdd", "vss", *others)]
    return Circuit(
        name=f"random{seed}",
        ports=(*(net for net in signals if rng.random() < 0.5), "vdd", "vss", *others),
        other_rails=others,
        devices=tuple(devices),
        matched=tuple(matched),
        mirrored_nets=tuple(pairs),
        sensitive_nets=tuple(net for net in signals if rng.random() < 0.15),
        currents={net: 10 ** rng.uniform(-6, -2.5) for net in used if rng.random() < 0.3},
    )


def with_plain_diodes(circuit):
    """Magic misreads the diodes that have a threshold implant."""
    devices = (
        replace(each, model=each.model.rpartition("_")[0])
        if isinstance(each, Diode) and DIODE_TYPES[each.model].implant
        else each
        for each in circuit.devices
    )
    return replace(circuit, devices=tuple(devices))


def with_pins_on_loose_terminals(circuit):
    """Netgen may fail an unconnected terminal of a device in parallel parts."""
    uses = Counter(net for each in circuit.netlist().instances for net in each.nets)
    loose = (net for net, count in uses.items() if count == 1 and net not in circuit.ports)
    return replace(circuit, ports=(*circuit.ports, *loose))


def random_size(rng, least, most):
    if rng.random() < 0.15:
        return least
    return 5 * round(math.exp(rng.uniform(math.log(least), math.log(most))) / 5)


def _any_fets(rng, pool):
    return _random_fets(rng, pool, FLAVOURS.keys() - CORE_FLAVOURS.keys())


def _random_fets(rng, pool, models=None):
    flavour = FLAVOURS[rng.choice(sorted(models) if models else list(CORE_FLAVOURS))]
    width = random_size(rng, 420, 50_000)
    length = random_size(rng, flavour.min_length, flavour.max_length)
    bulk = rng.choice(pool[:-2]) if rng.random() < 0.2 else pool[-1 if flavour.polarity > 0 else -2]
    source = rng.choice(pool) if rng.random() < 0.6 else None
    most = 6 if width * length > 3e7 else 40

    def make(name):
        return Fet(
            name=name,
            model=flavour.model,
            d=rng.choice(pool),
            g=rng.choice(pool),
            s=source or rng.choice(pool),
            b=bulk,
            finger_width=width,
            length=length,
            fingers=rng.choice([1, 2, 4, rng.randint(1, most)]),
            stack=rng.choice([1, 1, 1, 1, 2, 3]),
        )

    return make


def _random_mims(rng, pool):
    width = random_size(rng, 2000, 22_000)
    length = rng.choice([width, random_size(rng, 2000, 22_000)])

    def make(name):
        top, bottom = rng.sample(pool, 2)
        units = rng.choice([1, 2, 3, rng.randint(1, 20)])
        return Capacitor(name=name, top=top, bottom=bottom, width=width, length=length, units=units)

    return make


def _random_resistors(rng, pool):
    model = rng.choice(["res_xhigh_po", "res_high_po"])
    width, length = rng.choice([365, 500, 1005, 2000]), random_size(rng, 660, 40_000)
    bulk = rng.choice(["vss", "vss", "vdd"])

    def make(name):
        a, b = rng.sample(pool, 2)
        size = {"width": width, "length": length, "segments": rng.randint(1, 7)}
        return Resistor(name=name, model=model, a=a, b=b, bulk=bulk, **size)

    return make


def _random_bulk(rng, pool, polarity):
    return rng.choice(pool) if rng.random() < 0.25 else "vdd" if polarity < 0 else "vss"


def _any_resistors(rng, pool):
    """As a designer gives them: each one strip of its own length, for the engine to fold."""
    kind = rng.choice(list(RESISTOR_TYPES.values()))
    width = rng.choice([kind.min_width, 420, 690, 1005, 2850, 5730])
    bulk = "vss" if kind.model == "res_generic_po" else _random_bulk(rng, pool, kind.polarity)
    usual = random_size(rng, 660, 300_000)

    def make(name):
        a, b = rng.sample(pool, 2)
        length = rng.choice([usual, 2 * usual, random_size(rng, 660, 300_000)])
        size = {"width": width, "length": length, "foldable": True}
        return Resistor(name=name, model=kind.model, a=a, b=b, bulk=bulk, **size)

    return make


def _random_diodes(rng, pool):
    model, kind = rng.choice(
        [each for each in DIODE_TYPES.items() if each[0] not in SPLIT_BY_MAGIC]
    )
    size = {"width": random_size(rng, 330, 8000), "length": random_size(rng, 330, 8000)}
    bulk = _random_bulk(rng, pool, kind.polarity)

    def make(name):
        anode, cathode = (bulk, rng.choice(pool))[:: kind.polarity]
        units = rng.choice([1, 2, rng.randint(1, 9)])
        return Diode(name=name, model=model, anode=anode, cathode=cathode, units=units, **size)

    return make


def _random_bipolars(rng, pool):
    model = rng.choice(list(PNP_EMITTERS))

    def make(name):
        b, e = rng.choice([*pool, *["vss"] * len(pool)]), rng.choice(pool)
        return Bipolar(name=name, model=model, c="vss", b=b, e=e, units=rng.choice([1, 1, 2, 8]))

    return make
