"""What each element adds to the nodal equations, as ngspice's models give it at a fixed bias.

Every transistor and diode, in every variant, sits on ideal sources in one circuit.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cells.noise import Reals
from flow.errors import SimulationError
from flow.simulation.library import DeckElement
from flow.simulation.ngspice import simulator
from flow.simulation.testbenches import stimulus
from flow.simulation.testbenches.conditioning import with_terminals
from flow.spice.expressions import Scope
from pdk_sky130.physics import BOLTZMANN, ZERO_CELSIUS, junction_noise, least_channel_noise
from pdk_sky130.recognition import POLARITIES

# A stamp is one row. Its terminals are a transistor's, and a passive lies from drain to source.
DRAIN, GATE, SOURCE, BULK = range(4)
CURRENT, CONDUCTANCE, CAPACITANCE = slice(0, 4), slice(4, 20), slice(20, 36)
VDSAT, CHANNEL, WHITE, FLICKER, DRAIN_SHOT, SOURCE_SHOT, WIDTH = range(36, 43)

_EXACT = ("id", "gm", "gds", "gmbs")  # rejection rests on a balance of these past the sixth digit
_OF_JUNCTIONS = ("vdsat", "ibd", "ibs", "gbd", "gbs", "capbd", "capbs")
_OF_CHARGES = tuple(f"c{row}{column}" for row in "dgb" for column in "dgs")
_SWAPPED = [SOURCE, GATE, DRAIN, BULK]
_TERMINAL = np.eye(4)
_NUMBER = re.compile(r"(\w+)=([-+.\de]+)(?!\S)")
_EXPRESSION = re.compile(r"r=\{(.*)\}")
_VOLTAGE = re.compile(r"v\([^()]*\)")
_COPIES = re.compile(r" m=\S+")


class Biased(NamedTuple):
    element: DeckElement
    volts: tuple[float, ...]  # at its four terminals
    strong: bool = False  # whether its current is large enough to feel its terminals' resistance


@lru_cache(maxsize=4096)
def _numbers(text: str) -> Mapping[str, float]:
    return {key: float(value) for key, value in _NUMBER.findall(text)}


def _between(a: int, b: int) -> Reals:
    ends = _TERMINAL[a] - _TERMINAL[b]
    return np.outer(ends, ends).ravel()


_ACROSS, _DRAIN_BULK, _SOURCE_BULK = (
    _between(*ends) for ends in ((DRAIN, SOURCE), (DRAIN, BULK), (SOURCE, BULK))
)
_OVERLAP = _between(GATE, DRAIN) + _between(GATE, SOURCE)


def _ohms(element: DeckElement, celsius: float) -> float:
    """With no voltage across it."""
    own, card = _numbers(element.params), _numbers(element.card)
    if behaviour := _EXPRESSION.search(element.params):
        scope = Scope({}, {}).inner({}, {"temper": celsius})
        ohms = scope.evaluate(_VOLTAGE.sub("0", behaviour[1]))
    else:
        ohms = own["r"] if "r" in own else card["rsh"] * own["l"] / own["w"]
    rise = celsius - card.get("tnom", 27.0)
    return ohms * (1 + card.get("tc1", 0.0) * rise + card.get("tc2", 0.0) * rise**2)


def _passive(each: Biased, celsius: float) -> Reals:
    element, stamp = each.element, np.zeros(WIDTH)
    if element.name[0] == "r":
        conductance = 1 / _ohms(element, celsius)
        current = conductance * (each.volts[DRAIN] - each.volts[SOURCE])
        stamp[[DRAIN, SOURCE]] = current, -current
        stamp[CONDUCTANCE] = conductance * _ACROSS
        stamp[WHITE] = 4 * BOLTZMANN * (celsius + ZERO_CELSIUS) * conductance
    elif element.name[0] == "c" and "c" in (own := _numbers(element.params)):
        stamp[CAPACITANCE] = own["c"] * _ACROSS
    else:
        raise SimulationError(f"{element.device} has no linear model")
    return stamp


def _diodes(figures: Mapping[str, Reals], kelvin: float) -> Reals:
    stamps = np.zeros((len(figures["id"]), WIDTH))
    stamps[:, DRAIN], stamps[:, SOURCE] = figures["id"], -figures["id"]
    stamps[:, CONDUCTANCE] = np.outer(figures["gd"], _ACROSS)
    stamps[:, CAPACITANCE] = np.outer(figures["cd"], _ACROSS)
    stamps[:, WHITE] = np.vectorize(junction_noise)(figures["gd"], figures["id"], kelvin)
    return stamps


def _transistors(own: Sequence[Biased], read: Mapping[str, Reals], kelvin: float) -> Reals:
    """BSIM4 gives its figures with an NFET's signs, and with the lower end as the source."""
    sizes = [_numbers(each.element.params) for each in own]
    width, length = (np.array([each[key] for each in sizes]) for key in "wl")
    volts = np.array([each.volts for each in own])
    sign = np.array([POLARITIES[each.element.model] for each in own])
    reverse = sign * (volts[:, DRAIN] - volts[:, SOURCE]) < 0
    ohms = np.array([size.get("nrs", 0.0) * e.strong for size, e in zip(sizes, own, strict=True)])
    gm, gds, gmb = read["gm"], read["gds"], read["gmbs"]
    gms = gm + gds + gmb
    degeneration = 1 + ohms * (gms + gds)
    slopes = np.stack([gds, gm, -gms, gmb], axis=1) / degeneration[:, None]
    conductance = (_TERMINAL[DRAIN] - _TERMINAL[SOURCE])[:, None] * slopes[:, None, :]
    charges = np.zeros((len(own), 4, 4))
    charges[:, [DRAIN, GATE, BULK], :3] = np.stack([read[k] for k in _OF_CHARGES], 1).reshape(
        -1, 3, 3
    )
    charges[:, :, BULK] = -charges.sum(axis=2)
    charges[:, SOURCE] = -charges.sum(axis=1)
    for matrix in (conductance, charges):
        matrix[reverse] = matrix[reverse][:, _SWAPPED][:, :, _SWAPPED]
    cards = (_numbers(each.element.card) for each in own)
    overlap = width * np.array([card.get("cgdo", 0.0) for card in cards])

    def junctions(drain: str, source: str) -> Reals:
        return np.outer(read[drain], _DRAIN_BULK) + np.outer(read[source], _SOURCE_BULK)

    stamps, current = np.zeros((len(own), WIDTH)), np.where(reverse, -read["id"], read["id"])
    stamps[:, DRAIN], stamps[:, SOURCE] = current - read["ibd"], -current - read["ibs"]
    stamps[:, BULK] = read["ibd"] + read["ibs"]
    stamps[:, CURRENT] *= sign[:, None]
    stamps[:, CONDUCTANCE] = conductance.reshape(-1, 16) + junctions("gbd", "gbs")
    stamps[:, CAPACITANCE] = charges.reshape(-1, 16) + junctions("capbd", "capbs")
    stamps[:, CAPACITANCE] += np.outer(overlap, _OVERLAP)
    stamps[:, VDSAT], stamps[:, CHANNEL] = read["vdsat"], read["id"]
    # Only how each noise scales is needed, since a real analysis gives its size.
    stamps[:, WHITE] = np.vectorize(least_channel_noise)(gms + gds, read["id"], kelvin)
    stamps[:, FLICKER] = (gm / degeneration) ** 2 / (width * length)
    for column, end in ((DRAIN_SHOT, "bd"), (SOURCE_SHOT, "bs")):
        stamps[:, column] = np.vectorize(junction_noise)(read[f"g{end}"], read[f"i{end}"], kelvin)
    return stamps


def _load(devices: Mapping[str, Biased], celsius: float) -> None:
    levels: dict[float, str] = {}
    cards: dict[str, str] = {}
    lines = [f".temp {celsius:g}", stimulus.OPTIONS]
    for name, (element, volts, strong) in devices.items():
        ends = volts if name[0] == "m" else (volts[DRAIN], volts[SOURCE])
        nodes = " ".join(levels.setdefault(each, f"n{len(levels)}") for each in ends)
        card = cards.setdefault(element.card, f"card{len(cards)}")
        line = f"{name} {nodes} {card} {element.params}"
        if name[0] == "m":
            biases = ",".join(f"{volts[end] - volts[SOURCE]:.9g}" for end in (DRAIN, GATE, BULK))
            line = f"{f'{line} rbodymod=0' if strong else with_terminals(line, 0)} ic={biases}"
        lines.append(line)
    lines += (f".model {name} {text}" for text, name in cards.items())
    lines += (f"v{node} {node} 0 {level:.9g}" for level, node in levels.items())
    simulator().load([*lines, ".save n0"])


def stamps_of(biased: Sequence[Biased], celsius: float) -> Reals:
    """One row for each. Those that differ only in their count of copies are simulated once."""
    rows: dict[tuple[object, ...], tuple[int, Biased]] = {}
    places, copies = [], []
    for each in biased:
        element = each.element
        copies.append(_numbers(element.params).get("m", 1.0))
        single = element._replace(params=_COPIES.sub("", element.params))
        key = element.name[0], element.card, single.params, each.volts, each.strong
        places.append(rows.setdefault(key, (len(rows), each._replace(element=single)))[0])
    stamps, kelvin = np.zeros((len(rows), WIDTH)), celsius + ZERO_CELSIUS
    active: dict[str, dict[int, Biased]] = {"m": {}, "d": {}}
    for row, each in rows.values():
        if (letter := each.element.name[0]) in active:
            active[letter][row] = each
        else:
            stamps[row] = _passive(each, celsius)
    if devices := {f"{k}{row}": each for k, own in active.items() for row, each in own.items()}:
        _load(devices, celsius)
        simulator().run("op")
    if own := active["m"]:
        read = simulator().table([f"m{row}" for row in own], (*_OF_JUNCTIONS, *_OF_CHARGES))
        read |= {k: np.array([simulator().value(f"@m{row}[{k}]") for row in own]) for k in _EXACT}
        stamps[list(own)] = _transistors([*own.values()], read, kelvin)
    if own := active["d"]:
        read = simulator().table([f"d{row}" for row in own], ("id", "gd", "cd"))
        stamps[list(own)] = _diodes(read, kelvin)
    scaled = stamps[places] * np.array(copies)[:, None]
    scaled[:, VDSAT] = stamps[places, VDSAT]
    return np.asarray(scaled)
