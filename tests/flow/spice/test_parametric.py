from flow.spice.library import Library
from flow.spice.parametric import flatten_at


def test_copies_of_a_current_source_add_up(tmp_path):
    device = "x1 b b vss vss sky130_fd_pr__nfet_01v8 w=1 l=1"
    (path := tmp_path / "a.spice").write_text(
        f"* a\n.subckt a vdd vss\nI1 vdd b 1u m=4\n{device}\n.ends\n"
    )
    library = Library([path])
    (source,) = flatten_at(library, library.subcircuits["a"], {})[1]
    assert source.value == 4e-6
