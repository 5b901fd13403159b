"""The tile's wiring, about stand-in cells that are nothing but crowded pins."""

import random
import re
from datetime import datetime

import gdstk
import pytest

from cells.layout.sketch import Box, PinShape, Sketch
from cells.layout.wires import PITCH, WIDTH
from flow.errors import InputError
from flow.export.tile import frame
from flow.export.tile.pinout import assign_pins
from flow.export.tile.placement import plan_tile, size_warning, write_gds
from flow.export.tinytapeout import largest_cell
from flow.physical.drc import run_drc
from flow.physical.evidence import layout_figures
from flow.physical.geometry.layout_file import load_layout
from flow.physical.geometry.tracing import trace
from flow.report.views.ports import Port
from pdk_sky130.layers import MET2, MET4

RAILS = [Port("vdd", use="power"), Port("vss", use="ground")]


def stand_in(width, height, analog=6, digital=0, seed=0):
    rng = random.Random(seed)
    signals = [Port(f"p{i}", digital=i >= analog) for i in range(analog + digital)]
    pins = [
        PinShape("vss", MET4, Box(0, 1000, width, 2000)),
        PinShape("vdd", MET4, Box(0, height - 2000, width, height - 1000)),
    ]
    first = rng.choice([2400, height // 20 * 10 - 1000])
    heights = {}
    for port in signals:
        layer, left = place = rng.choice([MET2, MET4]), rng.choice([0, width - 1000])
        y = heights.setdefault(place, first)
        heights[place] += PITCH[layer]
        pins.append(PinShape(port.name, layer, Box(left, y, left + 1000, y + WIDTH[layer])))
    return pins, layout_figures(Box(0, 0, width, height), pins), assign_pins("c", signals + RAILS)


def planned(width, height, **pins):
    _, figures, pinout = stand_in(width, height, **pins)
    return plan_tile("c", figures, pinout)


def test_the_smallest_tile_is_chosen_with_the_cell_turned_if_need_be():
    width, height = largest_cell("1x2")
    for size, tile in {
        (width, height): ("1x2", False),
        (200_000, 140_000): ("1x2", True),
        (width + 5, height): ("2x2", False),
        (150_000, 300_000): ("2x2", True),
        (1_000_000, 200_000): ("6x2", False),
    }.items():
        found = planned(*size)
        assert (found.size, found.turned) == tile
    with pytest.raises(InputError, match=r"230 x 230 um, and does not fit either way up"):
        planned(230_000, 230_000)


def test_a_tile_wider_than_those_on_offer_gets_a_warning_whose_limits_mend_it():
    pinout = stand_in(50_000, 50_000)[2]
    warning = size_warning(planned(400_000, 200_000), pinout)
    assert "3x2" in warning and "several projects" in warning
    mended = planned(*(1000 * int(side) for side in re.findall(r"max_\w+: (\d+)um", warning)))
    assert mended.size == "2x2" and size_warning(mended, pinout) is None


def test_a_pin_inside_the_cell_is_refused():
    _, figures, pinout = stand_in(50_000, 50_000)
    figures.pins[-1].box = (10, 10, 11, 10.33)
    with pytest.raises(InputError, match="pin p5 is not where a wire can reach it"):
        plan_tile("c", figures, pinout)


@pytest.mark.parametrize("seed", range(12))
def test_each_pin_reaches_its_own_frame_pin_with_no_violation(seed, tmp_path):
    rng = random.Random(seed)
    analog, digital = rng.choice([1, 3, 6]), rng.choice([0, 2, 16])
    most = largest_cell("1x2", analog + digital)
    width, height = [most, (170_000, 60_005), (30_005, 40_000), (60_000, 400_000)][seed % 4]
    pins, figures, pinout = stand_in(width, height, analog, digital, seed)
    sketch = Sketch([(pin.layer, pin.box) for pin in pins])
    library = gdstk.Library()
    library.add(sketch.cell("c"))
    library.write_gds(tmp_path / "c.gds", timestamp=datetime(2000, 1, 1))
    tile = plan_tile("c", figures, pinout)
    assert tile.turned == bool(seed % 2)
    for name in ("first.gds", "second.gds"):
        write_gds(tile, "top", tmp_path / "c.gds", "c", tmp_path / name)
    assert (tmp_path / "first.gds").read_bytes() == (tmp_path / "second.gds").read_bytes()

    # Name the cell's pins where they have come to lie, and see which labels share a net.
    library = gdstk.read_gds(tmp_path / "first.gds")
    for name, layer, box in pins:
        middle = ((box.left + box.right) / 2000, (box.bottom + box.top) / 2000)
        library["c"].add(gdstk.Label(name, middle, layer=layer.number, texttype=5))
    library["top"].flatten()
    library.write_gds(tmp_path / "flat.gds")
    loaded = load_layout(tmp_path / "flat.gds", "top")
    assert not run_drc(loaded, strict=True).violations
    box = loaded.top.bbox()
    assert (box.left, box.bottom, box.right, box.top) == tile.box
    nets = [{label.text for label in net.labels} for net in trace(loaded).nets.values()]
    wanted = [
        {port, pin, *(frame.OUTPUTS if port == "vss" else ())} for port, pin in pinout.items()
    ]
    assert sorted(map(sorted, (net for net in nets if len(net) > 1))) == sorted(map(sorted, wanted))
