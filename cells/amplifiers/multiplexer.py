"""The way from each channel to the one output: a follower, a switch, and a gate for its address.

A channel is far too slow to take up the charge that the bus holds from the one before. So each has
a follower of its own, and the switch never loads the amplifier.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise

from cells.amplifiers import buffer
from cells.amplifiers.buffer import BufferModel
from cells.bias import Bias
from cells.channels import BUS, instance_of, pick_port
from cells.ports import address, select_pins
from cells.request import Request
from cells.sheet import Net, Sheet
from cells.switch import Control

TOLERANCE = 1e-3  # volts, to which the output must settle

_DRIVER, _SELECT = "driver", "select"
_STARTS = {"buffer_tail": 2, "buffer_output_copies": 4, "buffer_compensation": 60e-15}
VARIABLES = tuple(
    replace(
        each,
        name=f"{_DRIVER}_{each.name}",
        start=_STARTS[each.name],
        doc=f"As {each.name}, for each channel's follower before the multiplexer",
    )
    for each in buffer.VARIABLES
)

_GATE, _SWITCH = (420, 500), (1_000, 350)
_BUS_FOR_EACH_CHANNEL, _BUFFER_INPUT = 30e-15, 60e-15


def _decoder(sheet: Sheet, channels: int) -> Control:
    """A NAND gate and an inverter. Those of the first channel, which is the one selected."""
    pins = select_pins(channels)
    lows = {pin: Control.from_pin(sheet.in_common(), pin, high=False).off for pin in pins}
    part = sheet.part(_SELECT).titled("Address decoder")
    part.hold(sheet.supply, "on")
    part.hold(0.0, "off", *pins[1:])
    n = part.sized("n", "nfet_01v8", *_GATE, fingers=1)
    p = part.sized("p", "pfet_01v8_lvt", *_GATE, fingers=1)
    for pin, (upper, lower) in zip(pins, pairwise(("off", *pins[1:], "vss")), strict=True):
        for kind, unit, drain, source in (("n", n, upper, lower), ("p", p, "off", "vdd")):
            made = part.fet(f"m{pin}_{kind}", unit, drain, lows[pin], source, 0, saturated=False)
            sheet.contents.own_ports[made.fet.name] = {lows[pin]: pick_port(pin)}
    for kind, unit, rail in (("n", n, "vss"), ("p", p, "vdd")):
        part.fet(f"mon_{kind}", unit, "on", "off", rail, 0, saturated=False)
    # A femtofarad from one of these to the amplifier leaves a millivolt, which is slow to go.
    sheet.contents.switching += (part.net("on"), part.net("off"), *map(pick_port, pins))
    return Control(part.net("on"), part.net("off"))


def logic_levels(selected: int, channels: int) -> dict[str, bool]:
    """Whether each net of the decoders is high, under its name among all the channels."""
    levels: dict[str, bool] = {}
    for pin, high in address(selected, channels).items():
        levels |= {pin: high, f"{pin}_off": not high}
    for number in range(1, channels + 1):
        stem = f"{instance_of(number)}.{_SELECT}"
        levels |= {f"{stem}_on": number == selected, f"{stem}_off": number != selected}
    return levels


def describe(
    sheet: Sheet, bias: Bias, inputs: Mapping[str, str], request: Request, conductance: float
) -> tuple[BufferModel, dict[str, str]]:
    """From the net that `inputs` gives for each output. Gives the follower, and each bus."""
    driven = {port: port.replace("out", "driven") for port in inputs}
    buses = {port: port.replace("out", BUS) if request.buffer else port for port in inputs}
    load = request.channels * _BUS_FOR_EACH_CHANNEL
    load += _BUFFER_INPUT if request.buffer else request.load
    follower = buffer.describe(
        sheet.part(_DRIVER, scope=_DRIVER, vref="vref", **driven),
        bias,
        {port: Net(net) for port, net in inputs.items()},
        load,
        0.0 if request.buffer else conductance,
        title="Channel follower",
    )
    select = _decoder(sheet, request.channels)
    for port, bus in buses.items():
        sheet.hold(sheet.voltage("vref"), bus)
        sheet.contents.switching.append(bus)
        part = sheet.titled(
            "Multiplexer switch", "switch", a=driven[port], b=bus, control=select.on
        )
        for kind, gate in (("n", select.on), ("p", select.off)):
            unit = sheet.sized(f"{kind}pass", f"{kind}fet_01v8_lvt", *_SWITCH, fingers=1)
            part.fet(f"m{bus}_{kind}", unit, bus, gate, driven[port], 0, saturated=False)
    return follower, buses


def settling_time(followers: list[BufferModel], step: float) -> float:
    """Each slews for as long as its weakest current takes, and then settles on its one pole."""
    slewing, settling = [], []
    for each in followers:
        ota = each.unloaded
        rate = min(ota.tail_current / ota.compensation, ota.slew_rate(each.load + ota.compensation))
        slewing.append(step / rate)
        settling.append(math.log(1 + step / TOLERANCE) * ota.compensation / ota.gm)
    return math.hypot(*slewing) + math.hypot(*settling)
