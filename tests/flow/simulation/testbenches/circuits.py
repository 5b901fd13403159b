"""Small real circuits for the testbenches' tests, sized by hand."""

from dataclasses import replace

from cells.circuit import Capacitor, Circuit, Device, Fet, Loop, Resistor
from cells.netlist import Netlist
from flow.spec.bench import Bench, Conditions
from pdk_sky130.devices import mim_capacitance

N, P = "nfet_01v8", "pfet_01v8"
SUPPLY, MIDDLE, REFERENCE = 1.8, 0.7, 1e-7
UNIT_SIDE, GAIN_UNITS = 7_000, 50
FEEDBACK = mim_capacitance(UNIT_SIDE, UNIT_SIDE)
SIGNAL = Loop("signal", ("m2",), ("m1",))
COMMON = Loop("common_mode", ("ms1", "ms2"))


def fet(name: str, model: str, nets: str, width: float, length: float, **more: int) -> Fet:
    """`nets` are drain, gate, source and, unless it is the rail, bulk. Sizes are in microns."""
    d, g, s, b = [*nets.split(), "vss" if model.startswith("n") else "vdd"][:4]
    sizes = {"finger_width": round(width * 1000), "length": round(length * 1000)}
    return Fet(name=name, model=model, d=d, g=g, s=s, b=b, **sizes, **more)


def _pair(plus: str, minus: str, first: str, second: str) -> list[Device]:
    """A PFET pair on ten times the reference current."""
    return [
        fet("mb", P, "ibias ibias vdd", 2, 4),
        fet("mt", P, "tail ibias vdd", 2, 4, fingers=10),
        fet("m1", P, f"{first} {plus} tail", 20, 1, fingers=10),
        fet("m2", P, f"{second} {minus} tail", 20, 1, fingers=10),
    ]


def five_transistor(plus: str = "inp", minus: str = "inn") -> list[Device]:
    return [
        *_pair(plus, minus, "x", "out"),
        fet("m3", N, "x x vss", 4, 10, stack=2),
        fet("m4", N, "out x vss", 4, 10, stack=2),
    ]


def differential(plus: str = "inp", minus: str = "inn") -> list[Device]:
    """A pair on current sinks, with differential-difference common-mode feedback."""
    return [
        *_pair(plus, minus, "outn", "outp"),
        fet("m3", N, "outn cm vss", 4, 20),
        fet("m4", N, "outp cm vss", 4, 20),
        fet("mc1", P, "t1 ibias vdd", 2, 4, fingers=5),
        fet("mc2", P, "t2 ibias vdd", 2, 4, fingers=5),
        fet("ms1", P + "_lvt", "spare outp t1", 1, 10),
        fet("ms2", P + "_lvt", "spare outn t2", 1, 10),
        fet("mr1", P + "_lvt", "cm vref t1", 1, 10),
        fet("mr2", P + "_lvt", "cm vref t2", 1, 10),
        fet("md1", N, "cm cm vss", 4, 20),
        fet("md2", N, "spare spare vss", 4, 20),
    ]


def miller(compensation: int = 10) -> list[Device]:
    """Two stages, with `compensation` unit capacitors across the second."""
    return [
        *_pair("inp", "inn", "y", "x"),
        fet("m3", N, "x x vss", 4, 10),
        fet("m4", N, "y x vss", 4, 10),
        fet("m5", N, "out y vss", 4, 10, fingers=8),
        fet("m6", P, "out ibias vdd", 2, 4, fingers=40),
        capacitor("cc", "y", "out", compensation),
    ]


def capacitor(name: str, top: str, bottom: str, units: int) -> Capacitor:
    return Capacitor(
        name=name, top=top, bottom=bottom, width=UNIT_SIDE, length=UNIT_SIDE, units=units
    )


def mos_bipolar(name: str, a: str, b: str, model: str = P) -> list[Device]:
    """Two diode-connected PFETs with their wells on the outer ends."""
    middle = f"{name}_mid"
    return [
        fet(f"{name}a", model, f"{middle} {middle} {a} {a}", 1, 1),
        fet(f"{name}b", model, f"{middle} {middle} {b} {b}", 1, 1),
    ]


def netlist(ports: str, devices: list[Device]) -> Netlist:
    return Circuit(name="cell", ports=tuple(ports.split()), devices=tuple(devices)).netlist()


def _bench(kind: str, **more: object) -> Bench:
    voltages = {"vdd": SUPPLY, "vss": 0.0, "vref": MIDDLE}
    plain = Bench(kind="ota", voltages=voltages, currents={"ibias": -REFERENCE}, load=5e-12)
    return replace(plain, kind=kind, common_mode=MIDDLE, **more)


def ota(devices: list[Device] | None = None) -> tuple[Netlist, Bench]:
    return netlist("inp inn out vref ibias vdd vss", devices or five_transistor()), _bench("ota")


def differential_ota() -> tuple[Netlist, Bench]:
    cell = netlist("inp inn outp outn vref ibias vdd vss", differential())
    return cell, _bench("ota", loops=(COMMON,))


def amplifier(
    resistor: str = P, *, differential_output: bool = False, swapped: bool = False, **conditions
) -> tuple[Netlist, Bench]:
    """Capacitive feedback for a gain of 50. `swapped` makes the feedback positive."""
    plus, minus = ("outn", "outp") if differential_output else ("vref", "out")
    core = differential if differential_output else five_transistor
    devices = [
        *(core("gn", "gp") if swapped else core("gp", "gn")),
        capacitor("c1p", "gp", "inp", GAIN_UNITS),
        capacitor("c1n", "gn", "inn", GAIN_UNITS),
        capacitor("c2p", "gp", plus, 1),
        capacitor("c2n", "gn", minus, 1),
        *mos_bipolar("rp", "gp", plus, resistor),
        *mos_bipolar("rn", "gn", minus, resistor),
    ]
    outputs = "outp outn" if differential_output else "out"
    loops = (SIGNAL, COMMON) if differential_output else (SIGNAL,)
    bench = _bench("amplifier", loops=loops, conditions=Conditions(**conditions))
    return netlist(f"inp inn {outputs} vref ibias vdd vss", devices), bench


def gated_amplifier(feedback: list[Device], gate: float, **conditions) -> tuple[Netlist, Bench]:
    """The amplifier with other feedback resistors, and `gate` volts on their pin vtune."""
    cell, bench = amplifier(**conditions)
    kept = [each for each in cell.instances if not each.name.startswith(("rp", "rn"))]
    added = [each for device in feedback for each in device.instances()]
    cell = replace(cell, ports=(*cell.ports, "vtune"), instances=(*kept, *added))
    return cell, replace(bench, voltages={**bench.voltages, "vtune": gate})


def tunable_amplifier(gate: float, **conditions) -> tuple[Netlist, Bench]:
    """Feedback through one PFET on a fixed gate, which rectifies strongly."""
    feedback = [
        fet("rp", P + "_lvt", "gp vtune vref vdd", 1, 4),
        fet("rn", P + "_lvt", "gn vtune out vdd", 1, 4),
    ]
    return gated_amplifier(feedback, gate, **conditions)


def self_biased(starter: bool) -> list[Device]:
    """A five-transistor OTA beside a beta multiplier, whose leakage holds it off at power-up."""
    resistor = Resistor(
        name="rb", model="res_xhigh_po", a="sb", b="vss", bulk="vss", width=350, length=20_000
    )
    return [
        *five_transistor(),
        fet("mp1", P, "nb pb vdd", 2, 4),
        fet("mp2", P, "pb pb vdd", 2, 4),
        fet("mn1", N, "nb nb vss", 2, 4),
        fet("mn2", N, "pb nb sb", 2, 4, fingers=4),
        fet("leak", N + "_lvt", "nb vss vss", 10, 0.5),
        resistor,
        *([fet("start", N, "pb pb nb", 0.42, 20)] if starter else []),
    ]


def ring() -> list[Device]:
    """Three starved inverters in a loop, which oscillate."""
    stages = (("r0", "r1"), ("r1", "r2"), ("r2", "r0"))
    return [
        each
        for a, b in stages
        for each in (fet(f"n{a}", N, f"{b} {a} vss", 2, 4), fet(f"p{a}", P, f"{b} ibias vdd", 2, 4))
    ]
