"""A device's subcircuit at one corner, worked out to plain elements and numeric cards."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

from flow.errors import InputError
from flow.spice.elements import ElementLine
from flow.spice.expressions import Draw, Scope
from flow.spice.library import Definition, Library
from flow.spice.models.cards import ModelError, card_for
from flow.spice.models.variation import Die, Spread, process_deviate, read_spreads
from pdk_sky130 import model_files
from pdk_sky130.devices import MIN_FINGER_WIDTH, MODEL_PREFIX
from pdk_sky130.layers import NM_PER_UM
from pdk_sky130.recognition import METAL_RESISTORS, MODELS

_MICRON = 1e-6
_VOLTAGE = re.compile(r"\bv\(([\w, ]+)\)", re.IGNORECASE)
_VOLTAGE_OR_PARAMETER = re.compile(rf"{_VOLTAGE.pattern}|\b(?!temper\b)([a-z_]\w*)\b(?!\s*\()")
_TERMINALS = {"m": 4, "r": 2, "c": 2, "d": 2, "q": 4}
# The stock `scale` option, applied here: ngspice 39 applies it to diodes again at each analysis.
_SCALE = {
    **dict.fromkeys(("l", "w", "pd", "ps", "sa", "sb", "sd", "pj"), _MICRON),
    **dict.fromkeys(("ad", "as", "area"), _MICRON**2),
}
# A diode's nano-ohm does nothing but leave rounding errors of 0.1 uA at its node.
_LEAST_OHMS = 1e-6
_SWITCHES = {"corner_factor": 1, "process_mc_factor": 1, "mismatch_factor": 1, "mc_pr_switch": 0}


@dataclass(frozen=True)
class Primitive:
    """An ngspice element. Its nodes are format fields: `{0}` for a port, `{inner}` otherwise."""

    letter: str
    nodes: tuple[str, ...]
    card: str | None  # a `.model` statement from its type on
    params: str


@cache
def read_models(folder: Path, names: tuple[str, ...]) -> Library:
    try:
        library = Library([folder / name for name in names], with_models=True)
    except InputError as error:
        raise ModelError(error) from error
    if library.missing_files:
        raise ModelError(f"{library.missing_files[0]} is included, but is not in {folder}")
    return library


@cache
def process_spreads(folder: Path) -> tuple[Spread, ...]:
    spreads = read_spreads((folder / model_files.GLOBAL_FILE).read_text(encoding="latin-1"))
    if not spreads:
        raise ModelError(f"{folder / model_files.GLOBAL_FILE} holds no process statistics")
    return spreads


class CornerModels:
    """The models at one corner. With a `die`, mismatch is switched on.

    A die is a seed, or the deviate of each process figure that is off its typical value.
    """

    def __init__(
        self, folder: Path, process: str, resistors: str, capacitors: str, die: Die | None = None
    ) -> None:
        self._library = read_models(folder, model_files.DEVICE_FILES)
        corner = read_models(folder, model_files.corner_files(process, resistors, capacitors))
        self._discrete_files = folder, model_files.discrete_files(process, resistors, capacitors)
        definitions = corner.outside.params | self._library.outside.params
        values: dict[str, float] = {**_SWITCHES, "mc_mm_switch": die is not None}
        if die is not None:
            nominal = Scope({}, {}).inner(definitions, values)
            for spread in process_spreads(folder):
                if spread.name in definitions:
                    deviate = process_deviate(die, spread.name) / self._uses(spread.name)
                    values[spread.name] = spread.apply(nominal.evaluate(spread.name), deviate)
        self._globals = Scope({}, {}).inner(definitions, values)
        self._threshold_slopes: dict[tuple[str, float, float], float] = {}

    def _uses(self, name: str) -> int:
        """`pfet_01v8_lvt` adds its threshold's process shift twice, which doubles the spread."""
        device = name.removeprefix("sw_vth0_").removesuffix("_mc")
        if device != MODEL_PREFIX + "pfet_01v8_lvt":
            return 1
        calls = self._device(device).elements
        return max(1, sum(call.params.get("delvto", "").lower().count(name) for call in calls))

    def expand(
        self,
        model: str,
        params: Mapping[str, float],
        draw: Draw | None = None,
        shifts: Mapping[str, float] | None = None,
    ) -> tuple[Primitive, ...]:
        """One instance, with `draw` giving the standard normal numbers of its mismatch.

        `shifts` move parameters of a transistor's card.
        """
        device = self._device(_stock_name(model, params))
        ports = tuple(f"{{{index}}}" for index in range(len(device.ports)))
        parts = self._expand(device, params, ports, "{inner}", draw)
        return tuple(_shifted(each, shifts) if shifts else each for each in parts)

    def threshold_slope(self, model: str, params: Mapping[str, float]) -> float:
        """The sigma that a transistor's subcircuit gives its threshold, times its area's root."""
        width, length = params.get("w", 1.0), params.get("l", 1.0)
        if (key := (model, width, length)) not in self._threshold_slopes:
            device, size = self._device(MODEL_PREFIX + model), {"w": width, "l": length}
            text = next(call.params["delvto"] for call in device.elements if call.letter == "m")
            typical = self._globals.inner(device.params, size, lambda: 0.0).evaluate(text)
            moved = self._globals.inner(device.params, size, lambda: 1.0).evaluate(text)
            self._threshold_slopes[key] = (moved - typical) * math.sqrt(width * length)
        return self._threshold_slopes[key]

    def terminal_count(self, model: str) -> int:
        return len(self._device(_stock_name(model, {})).ports)

    def _device(self, name: str) -> Definition:
        if name.removeprefix(MODEL_PREFIX) in METAL_RESISTORS.values():  # these are bare cards
            line = self._library.outside.start._replace(text=f"r1 a b {name} w=w l=l")
            return Definition(name, ("a", "b"), line, body=[line])
        device = self._library.subcircuits.get(name) or self._discrete.subcircuits.get(name)
        if device is None:
            raise ModelError(f"the SKY130 models have no device `{name}`")
        return device

    @cached_property
    def _discrete(self) -> Library:
        """Read only for a varactor or another device that the continuous models lack."""
        return read_models(*self._discrete_files)

    def _surroundings(self, device: Definition) -> tuple[tuple[Definition, ...], Scope]:
        """Where a device finds its cards, and the parameters that it does not define."""
        owners, name = (device, self._library.outside), device.name.lower()
        is_continuous = device.start.path in self._library.files
        if is_continuous and name.removeprefix(MODEL_PREFIX) not in model_files.WITH_DISCRETE_CARDS:
            return owners, self._globals
        outside = self._discrete.outside
        return (*owners, outside), self._globals.inner(outside.params, {})

    def _expand(
        self,
        device: Definition,
        params: Mapping[str, float],
        ports: tuple[str, ...],
        path: str,
        draw: Draw | None,
    ) -> Iterator[Primitive]:
        scope = self._surroundings(device)[1].inner(device.params, params, draw)
        outer = dict(zip(map(str.lower, device.ports), ports, strict=True))

        def node(name: str) -> str:
            return outer.get(name.lower()) or f"{path}_{name.lower()}"

        for index, call in enumerate(device.elements):
            values = {k: scope.evaluate(text) for k, text in call.params.items() if _is_fixed(text)}
            values["m"] = values.get("m", 1.0) * params.get("m", 1.0)
            if call.letter == "x":
                inner = self._device(call.words[-1].lower())
                nodes = tuple(map(node, call.words[:-1]))
                yield from self._expand(inner, values, nodes, f"{path}_{index}", draw)
            else:
                yield self._primitive(device, call, values, scope, node)

    def _primitive(
        self,
        device: Definition,
        call: ElementLine,
        values: dict[str, float],
        scope: Scope,
        node: Callable[[str], str],
    ) -> Primitive:
        if call.letter not in _TERMINALS:
            raise ModelError(f"elements of type {call.letter.upper()} are not supported")
        count = _TERMINALS[call.letter]
        text = None
        if len(call.words) > count:
            size = values.get("w", 0.0), values.get("l", 0.0), values.get("nf", 1.0)
            card = card_for(self._surroundings(device)[0], call.words[count].lower(), *size)
            numbers = {key: scope.evaluate(each) for key, each in card.expressions.items()}
            if "rsh" in numbers and "nrd" in values and "nrs" in values:
                # The only figure that differs between instances. Only its product with the
                # squares counts, so moving it there lets all of a bin share one card.
                values["nrd"] *= numbers["rsh"]
                values["nrs"] *= numbers["rsh"]
                numbers["rsh"] = 1.0
            if numbers.get("rs", 1.0) < _LEAST_OHMS * values.get("area", 0.0) * _SCALE["area"]:
                numbers["rs"] = 0.0
            text = f"{card.kind} {card.literals} {_assignments(numbers)}"
        # A Newton step to tens of volts makes a poly resistor negative, and ngspice then gives up.
        sign = "abs" if call.letter == "r" else ""
        behaviour = "".join(
            f"{key}={{{{{sign}({_behaviour(each, device, scope, node)})}}}} "
            for key, each in call.params.items()
            if key not in values
        )
        nodes = tuple(map(node, call.words[:count]))
        values = {key: value * _SCALE.get(key, 1.0) for key, value in values.items()}
        return Primitive(call.letter, nodes, text, behaviour + _assignments(values))


def _stock_name(model: str, params: Mapping[str, float]) -> str:
    """The subcircuit that simulates a device, which LVS may know by another name."""
    name = model.lower()
    if name in MODELS and name.startswith("rf_"):
        name = MODELS[name].same_as.lower()
    finger = params.get("w", 1.0) / params.get("nf", 1.0) * NM_PER_UM
    if f"special_{name}" in MODELS and 0 < round(finger) < MIN_FINGER_WIDTH:  # in a standard cell
        name = f"special_{name}"
    return MODEL_PREFIX + name


def _shifted(part: Primitive, shifts: Mapping[str, float]) -> Primitive:
    """The shift of `toxe` is relative."""
    card = part.card or ""
    for key, shift in shifts.items():
        before, name, after = card.partition(f" {key}=")
        if not name:
            raise ModelError(f"its card has no {key}")
        text, _, after = after.partition(" ")
        value = float(text) * (1 + shift) if key == "toxe" else float(text) + shift
        card = f"{before}{name}{value:.12g} {after}"
    return replace(part, card=card)


@cache
def _is_fixed(text: str) -> bool:
    return not _VOLTAGE.search(text)


@cache
def _follows_temperature(name: str, device: Definition) -> bool:
    """Whether a parameter must stay an expression, since a deck may sweep the temperature."""
    uses = set(re.findall(r"[a-z_]\w*", device.params.get(name, "").lower())) - {name}
    return "temper" in uses or any(_follows_temperature(each, device) for each in uses)


def _behaviour(text: str, device: Definition, scope: Scope, node: Callable[[str], str]) -> str:
    """An expression of node voltages, with numbers for its parameters and its nodes renamed."""

    def rewrite(token: re.Match[str]) -> str:
        if token[1]:
            return f"v({','.join(node(each.strip()) for each in token[1].split(','))})"
        if _follows_temperature(token[2], device):
            return f"({_behaviour(device.params[token[2]], device, scope, node)})"
        return f"({scope.evaluate(token[2]):.12g})"

    return _VOLTAGE_OR_PARAMETER.sub(rewrite, text.lower().strip("{}'\""))


def _assignments(values: Mapping[str, float]) -> str:
    return " ".join(f"{key}={value:.12g}" for key, value in values.items())
