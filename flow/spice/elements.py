"""Element lines, and the SKY130 devices that they stand for."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from flow.spice.statements import Statement
from pdk_sky130.devices import MODEL_PREFIX
from pdk_sky130.layers import NM_PER_UM
from pdk_sky130.recognition import DIODE_AREA_SCALE, DIODE_PERIMETER_SCALE, MODELS, Kind, Model

_CDL_MODEL = re.compile(r"\$\[(\S+)\]|\$\.model\s*=\s*(\S+)", re.IGNORECASE)
_LENGTHS = ("w", "l", "pd", "ps", "sa", "sb", "sd")
_AREAS = ("ad", "as")
_COUNTS = ("m", "nf")
_KEPT = (*_LENGTHS, *_AREAS, *_COUNTS, "mult", "mf", "nrd", "nrs", "area", "perim")
OTHER_NAMES = {"pj": "perim", "p": "perim", "a": "area"}
_UM_PER_M = 1e6
_LEAST_UM = 1 / NM_PER_UM  # nothing is drawn smaller, so a smaller figure is in metres


class ElementLine(NamedTuple):
    name: str
    words: tuple[str, ...]  # its nets, and then a model, a subcircuit or a value
    params: Mapping[str, str]
    statement: Statement
    by_pin_name: bool = False  # CDL's `$PINS`: the parameters are the nets of the callee's pins

    @property
    def letter(self) -> str:
        return self.name[0].lower()


def parse_element(statement: Statement) -> ElementLine:
    model = _CDL_MODEL.search(statement.text)
    words, params = statement._replace(text=_CDL_MODEL.sub(" ", statement.text)).fields()
    if statement.keyword.lstrip("*") == ".connect":
        return ElementLine("Rconnect", (*words[1:], "0"), {}, statement)
    if statement.text.startswith("."):
        raise statement.error(f"{statement.keyword.partition('(')[0]} is not supported")
    by_pin_name = words[-1].lower() == "$pins" if words else False
    words = [word for word in words if word.lower() not in ("/", "$pins")]
    words += [model[1] or model[2]] if model else []
    if len(words) < 2:
        raise statement.error(f"`{statement.text[:60]}` is not a SPICE element")
    if words[0][0] in "xX":
        words[-1] = words[-1].removeprefix("/")
    return ElementLine(words[0], tuple(words[1:]), params, statement, by_pin_name)


def model_named(name: str) -> Model | None:
    return MODELS.get(name.lower().removeprefix(MODEL_PREFIX))


def device_params(
    element: ElementLine, model: Model, value_of: Callable[[str], float], scale: float
) -> dict[str, float]:
    """As the PDK's subcircuit takes them, from microns, metres or multiples of `scale`."""
    params = {}
    for written in element.params:
        if (key := OTHER_NAMES.get(written, written)) not in _KEPT:
            continue
        if key in ("area", "perim") and model.kind not in (Kind.DIODE, Kind.BIPOLAR):
            continue
        value = value_of(written)
        if key in _LENGTHS:
            value = _in_microns(value * scale, 1)
        elif key in _AREAS:
            value = _in_microns(value * scale**2, 2)
        elif model.kind is Kind.DIODE and key == "area":
            value = _diode_size(value, 2, DIODE_AREA_SCALE)
        elif model.kind is Kind.DIODE and key == "perim":
            value = _diode_size(value, 1, DIODE_PERIMETER_SCALE)
        if key in ("w", "l", "area") and value <= 0:
            raise element.statement.error(f"{element.name} has {written}={value:g}, not above zero")
        params[key] = count_of(element, key, value) if key in _COUNTS else value
    if model.kind is Kind.VARACTOR and "vm" in element.params:  # xschem repeats it as `m`
        params.setdefault("m", count_of(element, "vm", value_of("vm")))
    if model.kind in (Kind.FET, Kind.VARACTOR, Kind.CAPACITOR):
        for key in ("w", "l"):
            if key not in params:
                raise element.statement.error(f"{element.name} has no {key.upper()}")
    return params


def count_of(element: ElementLine, key: str, value: float) -> int:
    if value < 1 or abs(value - round(value)) > 1e-6:
        raise element.statement.error(
            f"{element.name} has {key}={value:g}; it must be a whole number of 1 or more"
        )
    return round(value)


def _in_microns(value: float, power: int) -> float:
    return float(f"{value * _UM_PER_M**power:.12g}") if 0 < value < _LEAST_UM**power else value


def _diode_size(value: float, power: int, factor: float) -> float:
    already_scaled = value >= factor * (10 * _LEAST_UM) ** power
    return value if already_scaled else _in_microns(value, power) * factor
