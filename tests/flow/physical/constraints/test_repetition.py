"""A subcircuit that a designer's netlist repeats."""

import pytest

from flow.physical.constraints.hints import Hints
from flow.physical.user_drawing import Drawable
from flow.physical.verification import verify

N, P = (f"sky130_fd_pr__{kind}fet_01v8 W=1 L=0.5" for kind in "np")
NETLIST = f"""
.subckt half in out bias vdd vss
XM1 out in a vss {N}
XM2 a bias b vss {N}
XM3 b bias c vss {N}
XM4 c bias vss vss {N}
XM5 out e vdd vdd {P}
XM6 e e vdd vdd {P}
.ends
.subckt top in1 in2 out bias vdd vss
X1 in1 o1 bias vdd vss half
X2 in2 o2 bias vdd vss half
XA out o1 vss vss {N}
XB out o2 vss vss {N}
.ends
"""


@pytest.fixture
def drawable(tmp_path):
    (path := tmp_path / "given.spice").write_text(NETLIST)
    return Drawable.read(path, "top")


def test_it_is_drawn_once_and_clean(drawable, tmp_path):
    drawn = drawable.draw_repeated(Hints())
    assert [(each.cell.name, *each.nets[:2]) for each in drawn.calls[1:]] == [
        ("half", "in1", "o1"),
        ("half", "in2", "o2"),
    ]
    found = verify(*drawn.write(tmp_path), "top")
    assert (found.drc.details, found.lvs.mismatches) == ([], [])


@pytest.mark.parametrize("pair", [("in1", "in2"), ("o1", "o2")])
def test_nets_that_are_mirrored_across_copies_keep_it_flat(drawable, pair):
    assert drawable.draw_repeated(Hints(mirrored_nets=[pair])) is None


def test_an_ammeter_from_an_inner_net_to_a_port_keeps_it_flat(tmp_path):
    metered = NETLIST.replace("XM1 out in", "Vm n out 0\nXM1 n in").replace("XM5 out", "XM5 n")
    (path := tmp_path / "given.spice").write_text(metered)
    assert Drawable.read(path, "top").draw_repeated(Hints()) is None


def test_the_greatest_current_of_any_copy_sizes_the_cell(drawable):
    currents = ({"o1": 5e-3, "o2": 1e-6}, {"o1": 5e-3, "o2": 5e-3}, {"o1": 1e-6, "o2": 1e-6})
    areas = (
        drawable.draw_repeated(Hints(currents=each)).record["layout"].area for each in currents
    )
    one, both, neither = areas
    assert one > neither < both
