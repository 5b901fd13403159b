"""Every topology of the catalog as a whole cell, at seeded random sizes."""

import random
from itertools import cycle

from cells import catalog
from cells.design import declarations, describe
from cells.layout import estimate_area
from cells.request import Request
from cells.variables import Choice, DesignError
from flow.simulation.tables import device_tables
from tests.cells.described import example

_SPREAD = 2.5  # each variable lies within this factor of its textbook value
_VOLTAGE_SPREAD = 1.15
_LARGEST = 80_000  # um^2


def _requests():
    resistors = cycle(catalog.PSEUDO_RESISTORS)
    for name in catalog.PSEUDO_RESISTORS:
        yield Request(name=f"{name}_alone", cell="pseudo_resistor", pseudo_resistors=(name,))
    for name, ota in catalog.OTAS.items():
        for output in ota.outputs:
            core = {"otas": (name,), "differential": output == "differential", "load": 1e-12}
            yield Request(name=f"{name}_{output}", cell="ota", **core)
            yield Request(
                name=f"{name}_{output}_amplifier",
                cell="amplifier",
                pseudo_resistors=(next(resistors),),
                reset=output == "differential",
                **core,
            )


REQUESTS = {request.name: request for request in _requests()}
TWO_STAGE = ("two_stage_amp", "programmable_amp")  # examples, the second with switched arrays


def random_values(request, rng):
    values, declared = {}, declarations(request)
    for name, each in declared.items():
        if name.endswith("_width") and name.replace("_width", "_inversion") in declared:
            continue  # a role's width follows from its inversion
        if isinstance(each, Choice):
            values[name] = rng.choice(each.options)
            continue
        spread = _VOLTAGE_SPREAD if each.unit == "V" else _SPREAD
        value = each.start * request.supply**each.of_supply * spread ** rng.uniform(-1, 1)
        value = min(max(value, each.low), each.high)
        values[name] = max(round(value), 2) if each.integer or each.whole else value
    return values | request.fixed


def random_cell(name, seed, **given):
    request, settings = REQUESTS.get(name), {}
    if request is None:
        problem = example(name)
        request, settings = problem.request, problem.start().settings
    rng = random.Random(f"{name} {seed}")
    for _ in range(50):
        try:
            designs = describe(
                request, device_tables(), random_values(request, rng) | given, None, settings
            )
        except DesignError:
            continue
        if (
            estimate_area(designs[""].circuit)
            < _LARGEST * max(1, len(request.otas)) * request.channels
        ):
            return designs[""].circuit
    raise AssertionError(f"no sizes were found for {name}")
