import pytest

from cells.circuit import Bipolar, Circuit
from cells.layout.groups import Group
from cells.layout.junctions.bipolars import bipolar_shapes
from cells.layout.wires import Nets
from pdk_sky130.layers import PNP


@pytest.mark.parametrize("counts", [(1, 1), (2, 1, 8), (1, 8), (3, 3, 1), (5, 2)])
@pytest.mark.parametrize("matched", [False, True])
def test_every_shape_of_a_pnp_array_holds_every_unit(counts, matched):
    model = "pnp_05v5_W0p68L0p68"
    members = tuple(
        Bipolar(name=f"q{i}", model=model, c="vss", b="vss", e=f"e{i}", units=count)
        for i, count in enumerate(counts)
    )
    group = Group(members, (), matched)
    nets = Nets(Circuit(name="cell", ports=("vss",), devices=members), group.nets)
    for shape in bipolar_shapes(group, nets, group.nets):
        block = shape.paint()
        drawn = sum(layer == PNP for layer, _ in block.sketch.boxes)
        assert drawn - len(block.dummies) == sum(counts)
