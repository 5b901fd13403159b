"""Ways of writing a device that this reader understands, but Netgen and the stock models do not."""

import math
from collections.abc import Callable, Iterator, Mapping

from flow.spice.elements import OTHER_NAMES, ElementLine
from pdk_sky130.devices import MODEL_PREFIX
from pdk_sky130.recognition import METAL_RESISTORS, Kind, Model

_UNITS = {"w": "microns", "l": "microns", "area": "um^2 times 1e12", "perim": "microns times 1e6"}


def misspellings(
    element: ElementLine,
    model: Model,
    params: Mapping[str, float],
    value_of: Callable[[str], float],
) -> Iterator[tuple[str, str]]:
    """Each fault's kind, and the end of a sentence that starts with the element's name."""
    name = MODEL_PREFIX + model.name
    is_metal = model.name in METAL_RESISTORS.values()
    if element.letter != (letter := "r" if is_metal else "x"):
        yield "letter", f"must start with {letter.upper()} to be a {name}"
    if name.lower() not in map(str.lower, element.words):
        yield "name", f"must name its model in full, as {name}"
    for written in () if is_metal or model.kind is Kind.BIPOLAR else element.params:
        if (key := OTHER_NAMES.get(written, written)) not in _UNITS or key not in params:
            continue
        if key != written:
            yield "parameter", f"has {written}=, which the model calls {key}="
        if not math.isclose(given := value_of(written), params[key]):
            wanted = f"the model takes {_UNITS[key]}, so {key}={params[key]:g}"
            yield _UNITS[key] if key in "wl" else "diode", f"has {written}={given:g}, but {wanted}"
