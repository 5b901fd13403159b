"""The sources and loads about a cell, as SPICE lines that the fast and the stock decks share."""

import math
from collections.abc import Collection, Mapping

from cells.ports import CHANNEL_SUPPLY
from flow.errors import InputError
from flow.simulation.testbenches import electrodes
from flow.spec.bench import Bench, Corner, PeriodicInput, Step

# ngspice's own gmin shorts a pseudo-resistor, and its pivtol takes a tera-ohm node for an open.
GMIN = 1e-18
# Its pivrel lets in pivots so small that Newton's method strays on ohms beside nanosiemens.
OPTIONS = (
    f".option gmin={GMIN:g} abstol=1e-15 vntol=1e-8 reltol=1e-5 pivtol=1e-30 pivrel=0.05 itl1=200"
)
# ngspice's own, for where a wide rail, or a gate's resistance beside 1e-15 S, leaves the last
# digits to rounding.
COARSE_OPTIONS = ".option reltol=1e-3 vntol=1e-6 abstol=1e-12"
# Equal steps err alike in every period, so they make no new tone. Nor can ngspice's own control
# take a step longer than 2.6 s.
_EQUAL_STEPS = ".option trtol=1e12 itl4=50"
DAMPED_OPTIONS = f"{_EQUAL_STEPS} method=gear"
# The trapezoidal rule bends a harmonic's frequency a quarter as much as Gear's does.
PERIODIC_OPTIONS = f"{_EQUAL_STEPS} method=trap xmu=0.495"
# For a transient that is run only for where it ends.
SETTLING_OPTIONS = f"{DAMPED_OPTIONS} reltol=1e-4 vntol=1e-6 abstol=1e-13"
# Near zero bias the models' charges have jumps, and a transient crawls unless vntol spans them. On
# the inner nodes of a stack that is off, as at power-up, they reach tenths of a millivolt.
ACROSS_JUMPS, FROM_COLD = "vntol=1e-4", ".option vntol=1e-3"
STEP_OPTIONS = ".option method=gear reltol=1e-4 vntol=1e-6 abstol=1e-13 itl4=50"

# Volts under a node that senses a difference for its signal alone. Near 0 V, Newton's method
# would ask more digits of it than the summing nodes have.
RAISED_SENSE = 1.0

DIFFERENTIAL = "vtb_differential"  # the source between the inputs
COMMON = "vtb_common"  # the source under both inputs
SUPPLY = "vtb_vdd"
TARGET = "vtb_target"  # where an OTA's servo holds the output
OUTPUT_CURRENT = "itb_output"  # into an OTA's output
CLAMP = "vtb_clamp"  # across an OTA's output
INPUT_CURRENTS = ("etb_plus#branch", "etb_minus#branch")  # out of the two inputs
INPUT = "tb_in"  # the node that carries the differential input
OUTPUT = "tb_out"  # the node that carries the output, differential where there are two


def source(port: str) -> str:
    """The voltage source that holds a port."""
    return f"vtb_{port}".lower()


def outputs(ports: tuple[str, ...]) -> tuple[str, ...]:
    return ("out",) if "out" in ports else ("outp", "outn")


def supply(bench: Bench, corner: Corner) -> float:
    return bench.voltages.get("vdd", 0.0) * corner.supply_scale


def beyond_rails(bench: Bench, corner: Corner) -> dict[str, float]:
    """How far each further supply lies above vdd or below vss, as a share of the supply."""
    top = supply(bench, corner)
    fixed = {p: v for p, v in bench.voltages.items() if p not in ("vdd", *bench.logic_ports)}
    return {
        p: (v - top if v > top else v) / top for p, v in fixed.items() if top and not 0 <= v <= top
    }


def output_level(
    ports: tuple[str, ...], bench: Bench, nets: Mapping[str, float] | None = None
) -> float:
    """Of one output or of the difference of two, with no offset. `nets` may hold an inner vref."""
    if "out" not in ports:
        return 0.0
    if bench.traits.open_loop:
        return bench.common_mode
    return bench.voltages.get("vref", (nets or {}).get("vref", bench.common_mode))


def driven_ports(bench: Bench) -> set[str]:
    """The ports whose voltage the stimulus sets."""
    return {*bench.inputs, *bench.voltages, *bench.outer_supplies}


def check_ports(ports: tuple[str, ...], bench: Bench) -> None:
    """Refuse a bench that would leave a port floating or drive one that is not there."""
    signals = [*bench.inputs, *(outputs(ports) if bench.traits.amplifies else ())]
    if missing := [port for port in signals if port not in ports]:
        raise InputError(f"The {bench.kind} testbench needs the ports {', '.join(missing)}.")
    if "vdd" not in bench.voltages and "power" in bench.traits.figures:
        raise InputError("The testbench has no voltage for vdd.")
    driven = {*signals, *driven_ports(bench), *bench.currents}
    if floating := [port for port in ports if port not in driven]:
        raise InputError(f"The testbench has no bias for the ports {', '.join(floating)}.")
    if stray := [port for port in bench.currents if port not in ports]:
        raise InputError(f"The testbench drives a current into {stray[0]}, which is not a port.")


def outer_sources(bench: Bench) -> list[str]:
    return [f"{source(port)} {port} 0 dc {v:.12g}" for port, v in bench.outer_supplies.items()]


def bias(bench: Bench, corner: Corner, ramp: float | None = None) -> list[str]:
    """Supplies, references and controls. With `ramp`, they rise from zero in that time."""

    def level(value: float) -> str:
        return f"dc {value:.12g}" if ramp is None else f"dc 0 pwl(0 0 {ramp:g} {value:.12g})"

    lines = outer_sources(bench)
    for port, voltage in bench.voltages.items():
        if port == "vdd":
            lines.append(f"{SUPPLY} vdd 0 {level(supply(bench, corner))} ac 0")
        elif port in bench.logic_ports and voltage > 0:
            # A high level is the supply itself, ripple included.
            lines.append(f"etb_{port} tb_{port} 0 vdd 0 {voltage / bench.voltages['vdd']:.12g}")
            lines.append(f"{source(port)} {port} tb_{port} dc 0")
        else:
            lines.append(f"{source(port)} {port} 0 {level(voltage)}")
    if CHANNEL_SUPPLY in bench.voltages:  # its source then gives the current of every channel
        port = CHANNEL_SUPPLY
        lines.append(f"ftb_{port} {port} 0 {source(port)} {1 / bench.channels - 1:.15g}")
    return lines + [f"itb_{port} 0 {port} {level(i)}" for port, i in bench.currents.items()]


def waveform(tones: PeriodicInput) -> str:
    """Each tone peaks in the middle of the fade, which then leaves no charge on a summing node."""
    fade = tones.period / max(tones.cycles) / 2
    sines = "+".join(
        f"cos({2 * math.pi * count / tones.period:.15g}*(time-{fade / 2:.15g}))"
        for count in tones.cycles
    )
    return f"{tones.amplitude / 2:.12g}*(1-cos({math.pi}*min(time/{fade:.15g},1)))*({sines})"


def steps(step: Step) -> str:
    edge = step.duration / 1000
    times = f"{step.duration + edge:g} {edge:g} {edge:g} {step.duration:g} {10 * step.duration:g}"
    return f"pulse({step.low:.12g} {step.high:.12g} {times})"


def inputs(plus: str, minus: str, common_mode: float) -> list[str]:
    return [
        f"{COMMON} tb_common 0 dc {common_mode:.12g} ac 0",
        f"etb_plus {plus} tb_common {INPUT} 0 0.5",
        f"etb_minus {minus} tb_common {INPUT} 0 -0.5",
    ]


def _loads(ports: tuple[str, ...], bench: Bench) -> list[str]:
    nets = outputs(ports)
    base = RAISED_SENSE if bench.traits.band_pass and len(nets) > 1 else 0.0
    return [
        f"vtb_base tb_base 0 dc {base:g}",
        f"etb_out {OUTPUT} tb_base {nets[0]} {nets[1] if len(nets) > 1 else 0} 1",
        *loads(nets, bench),
    ]


def loads(nets: Collection[str], bench: Bench) -> list[str]:
    return [
        *(f"ctb_{net} {net} 0 {bench.load:.12g}" for net in nets if bench.load),
        *(f"rtb_{net} {net} 0 {ohms:.12g}" for net in nets if (ohms := bench.load_resistance)),
    ]


def amplifier(ports: tuple[str, ...], bench: Bench, waveform: str | None = None) -> list[str]:
    """The inputs and the load. `waveform` is the differential input against `time`."""
    drive = (
        f"btb_wave {INPUT} 0 v={waveform}" if waveform else f"{DIFFERENTIAL} {INPUT} 0 dc 0 ac 0"
    )
    return [drive, *about_amplifier(ports, bench)]


def about_amplifier(ports: tuple[str, ...], bench: Bench, hum: str | None = None) -> list[str]:
    """All but the source of `INPUT`. `hum`, a common mode in `time`, meets unequal electrodes."""
    plus, minus = electrodes.far_ends(bench)
    steady, *halves = inputs(plus, minus, bench.input_level)
    common = f"btb_hum tb_common 0 v={bench.input_level:.12g}+{hum}" if hum else steady
    return [common, *halves, *electrodes.lines(bench, unequal=bool(hum)), *_loads(ports, bench)]


def ota(ports: tuple[str, ...], bench: Bench, steps: str | None = None) -> list[str]:
    """An OTA that follows `TARGET` at DC and is open at every frequency.

    With `steps`, a waveform for the target, it follows at every frequency.
    """
    nets = outputs(ports)
    lines = [
        f"{TARGET} tb_target 0 dc {output_level(ports, bench):.12g} {steps or ''}",
        f"gtb_servo 0 tb_servo tb_target {OUTPUT} 1",
        "rtb_servo tb_servo 0 1",
        f"{DIFFERENTIAL} {INPUT} tb_servo dc 0 ac 0",
        *inputs("inp", "inn", bench.common_mode),
        *_loads(ports, bench),
        # The difference of two outputs' currents stands for one output's current.
        f"{OUTPUT_CURRENT} 0 tb_current dc 0 ac 0",
        "vtb_current tb_current 0 dc 0",
        f"ftb_output {nets[1] if len(nets) > 1 else 0} {nets[0]} vtb_current {1 / len(nets)}",
    ]
    return [*lines, "ctb_servo tb_servo 0 1e20"] if steps is None else lines


def clamped_ota(ports: tuple[str, ...], bench: Bench, offset: float) -> list[str]:
    """An OTA with its offset taken out, and `CLAMP` across its output to take the current.

    Two outputs are held only to each other, which leaves their common-mode loop closed.
    """
    plus, minus = (*outputs(ports), "0")[:2]
    return [
        f"vtb_offset tb_offset 0 dc {offset:.12g}",
        f"{DIFFERENTIAL} {INPUT} tb_offset dc 0",
        *inputs("inp", "inn", bench.common_mode),
        f"{CLAMP} {plus} {minus} dc {output_level(ports, bench):.12g}",
    ]
