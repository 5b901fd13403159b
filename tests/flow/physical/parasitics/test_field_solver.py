"""Against FastCap2, in silicon dioxide over a conducting substrate."""

from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest

from pdk_sky130.layers import MET1, MET2, MET3, MET4
from tests.flow.physical.geometry.sketch import Sketch

fastcap2 = pytest.importorskip("fastcap2")

OXIDE = 3.9
# The underside's height and the thickness, from the PDK's process stack diagram.
STACK = {MET1: (1.3761, 0.36), MET2: (2.0061, 0.36), MET3: (2.7861, 0.845), MET4: (4.0211, 0.845)}
LEAST_WIDTH = {MET1: 0.14, MET2: 0.14, MET3: 0.3, MET4: 0.3}


def ticks(low, high):
    """Closer towards the edges, where the charge is."""
    count = int(np.clip((high - low) / 0.6 + 3, 3, 16))
    return low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2


def brick(name, axes):
    surface = fastcap2.Surface(name=name)
    for normal in range(3):
        u, v = (axes[k] for k in range(3) if k != normal)
        for w, (u0, u1), (v0, v1) in product(axes[normal][[0, -1]], pairwise(u), pairwise(v)):
            corners = ((u0, v0), (u1, v0), (u1, v1), (u0, v1))
            surface.add_quad(*(tuple(np.insert(each, normal, w).tolist()) for each in corners))
    return surface


def solved(boxes):
    """The capacitance matrix in farads. Each box has its mirror image under the substrate."""
    problem = fastcap2.Problem()
    for (index, (layer, x0, y0, x1, y1)), side in product(enumerate(boxes), (1, -1)):
        height, thickness = STACK[layer]
        axes = ticks(x0, x1), ticks(y0, y1), side * ticks(height, height + thickness)
        problem.add(brick(f"box{index}_{side + 1}", axes))
    matrix = np.array(problem.solve()) * 1e-6 * OXIDE
    return matrix[::2, ::2] - matrix[::2, 1::2]


@cache
def errors(*boxes):
    """Of each box's total, and of the coupling between the first and the last."""
    sketch, names = Sketch(), "ab"[: len(boxes)]
    for name, box in zip(names, boxes, strict=True):
        sketch.box(*box, name)
    found, matrix = sketch.capacitances(), solved(boxes)
    totals = [found.total[name] / matrix[k, k] - 1 for k, name in enumerate(names)]
    return max(totals, key=abs), found.between("a", "b") / -matrix[0, -1] - 1


def plate(layer, side):
    return layer, 0, 0, side, side


def wires(layer, spaces):
    width = LEAST_WIDTH[layer]
    return [(layer, 0, y, 20, y + width) for y in (0, (1 + spaces) * width)]


def crossing(lower, upper, width):
    return (lower, -10, -width / 2, 10, width / 2), (upper, -width / 2, -10, width / 2, 10)


def by_name(value):
    return getattr(value, "name", None)


def assert_close(error, known=None):
    """`known` is by how much the PDK's coefficients miss the solver, as docs/extraction.md says."""
    assert abs(error) < 0.15 if known is None else error == pytest.approx(known, abs=0.01)


@pytest.mark.parametrize(
    ("layer", "side"), [*product((MET1, MET2, MET3), (10, 30)), (MET4, 60), (MET4, 10)], ids=by_name
)
def test_plates(layer, side):
    assert_close(errors(plate(layer, side))[0], {(MET4, 10): -0.19}.get((layer, side)))


@pytest.mark.parametrize(("lower", "upper"), list(pairwise(STACK)), ids=by_name)
def test_one_plate_over_another(lower, upper):
    assert max(map(abs, errors(plate(lower, 20), plate(upper, 20)))) < 0.15


@pytest.mark.parametrize(("layer", "spaces"), list(product(STACK, (1, 2, 4))), ids=by_name)
def test_totals_of_parallel_wires(layer, spaces):
    assert abs(errors(*wires(layer, spaces))[0]) < 0.15


@pytest.mark.parametrize(("layer", "spaces"), list(product(STACK, (1, 2, 4))), ids=by_name)
def test_coupling_of_parallel_wires(layer, spaces):
    known = {(MET1, 4): 0.23, (MET2, 1): -0.16, (MET2, 4): 0.24, (MET4, 1): -0.15}
    assert_close(errors(*wires(layer, spaces))[1], known.get((layer, spaces)))


@pytest.mark.parametrize(("lower", "upper"), list(pairwise(STACK)), ids=by_name)
@pytest.mark.parametrize("width", [0.3, 1, 2])
def test_totals_of_crossing_wires(lower, upper, width):
    assert abs(errors(*crossing(lower, upper, width))[0]) < 0.15


@pytest.mark.parametrize(("width", "known"), [(0.3, -0.64), (1, -0.21), (3, None)])
def test_coupling_of_crossing_wires(width, known):
    assert_close(errors(*crossing(MET1, MET2, width))[1], known)
