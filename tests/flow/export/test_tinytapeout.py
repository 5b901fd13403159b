import re
from dataclasses import replace

import gdstk
import pytest
import yaml

from cells.circuit import Circuit
from flow.errors import InputError
from flow.export.tile import frame
from flow.export.tile.netlists import grounded_outputs
from flow.export.tinytapeout import export_tinytapeout
from flow.own_circuit import lay_out
from flow.physical.geometry.layout_file import load_layout
from flow.physical.geometry.tracing import trace
from flow.physical.verification import verify
from flow.results import PinBias, Results, Run, metric_table
from flow.spec import Target
from flow.spec.bench import Bench
from flow.spec.model import Corners
from tests.flow.simulation.testbenches import circuits

TOP = "tt_um_amp"


def edit(folder, change):
    results = Results.read(folder)
    change(results)
    results.write(folder)


def test_the_tile_passes_and_keeps_the_cells_figures(amplifier, submission):
    cell, tile = Results.read(amplifier), Results.read(submission)
    assert tile.passed, tile.failures()
    assert tile.drc.violations == 0 and tile.lvs.match
    # The pin's 5 pF stands in for as much of the load, so little may move.
    for name, tolerance in (("gain", 0.005), ("high_cutoff", 0.03), ("power", 0.005)):
        alone, at_pads = (each.metrics[name].post_layout for each in (cell, tile))
        assert at_pads == pytest.approx(alone, rel=tolerance)
        assert at_pads != alone


def test_the_project_files_agree_on_the_pins(submission):
    info = yaml.safe_load((submission / "info.yaml").read_text())
    project = info["project"]
    assert (project["tiles"], project["analog_pins"], project["top_module"]) == ("1x2", 5, TOP)
    assert project["author"] == "O'Neil: #1 {lab}"
    used = {pin: port for pin, port in info["pinout"].items() if port}
    analog = {f"ua[{i}]": port for i, port in enumerate(("inp", "inn", "out", "vref", "ibias"))}
    assert used == {**analog, "ui[0]": "reset"}
    top = (submission / "src" / "project.v").read_text()
    joints = {pin: port for port, pin in re.findall(r"\.(\w+)\((\S+)\)", top)}
    assert joints == {**analog, "ui_in[0]": "reset", "VDPWR": "vdd", "VGND": "vss"}
    assert len(re.findall(r"assign \S+ = VGND;", top)) == 24
    manual = (submission / "docs" / "info.md").read_text()
    assert "## How to test" in manual and "100 nA out" in manual and "leaves 3 pF" in manual
    assert all((submission / "src" / name).is_file() for name in project["source_files"])
    assert (submission / "docs" / "layout.png").stat().st_size < 512_000


def test_the_frame_is_where_the_template_has_it(submission):
    lef = (submission / "lef" / f"{TOP}.lef").read_text()
    assert "SIZE 161.000 BY 225.760 ;" in lef
    for pin, rectangle in (
        ("ua[0]", "151.810 0.000 152.710 1.000"),
        ("ua[7]", "16.570 0.000 17.470 1.000"),
        ("clk", "143.830 224.760 144.130 225.760"),
        ("uo_out[0]", "94.150 224.760 94.450 225.760"),
        ("uio_oe[7]", "30.670 224.760 30.970 225.760"),
    ):
        assert rectangle in lef.partition(f"PIN {pin}")[2].partition(f"END {pin}")[0]
    [top] = gdstk.read_gds(submission / "gds" / f"{TOP}.gds").top_level()
    assert [round(v, 3) for corner in top.bounding_box() for v in corner] == [0, 0, 161, 225.76]


def test_an_output_that_is_cut_loose_is_found(submission, tmp_path):
    library = gdstk.read_gds(submission / "gds" / f"{TOP}.gds")
    top, pin = library[TOP], frame.PINS["uo_out[3]"]
    neck = ((pin.left + pin.right) / 2000, pin.bottom / 1000 - 0.1)
    top.remove(*(shape for shape in top.polygons if shape.contain(neck)))
    library.write_gds(tmp_path / "cut.gds")
    check = grounded_outputs(trace(load_layout(tmp_path / "cut.gds")))
    assert (check.passed, check.detail) == (False, "not grounded: uo_out[3]")


def test_targets_are_judged_with_the_pins_load_and_at_the_corners(built, tmp_path):
    alone = {name: metric.post_layout for name, metric in Results.read(built).metrics.items()}
    claimed = {"high_cutoff": 3 * alone["high_cutoff"], "low_cutoff": alone["low_cutoff"]}
    targets = {
        "high_cutoff": Target(min=2 * alone["high_cutoff"], typical=True),
        "low_cutoff": Target(max=2 * alone["low_cutoff"]),
    }

    def unloaded(results):
        run = Run(process="tt", supply=1.8, temperature=27, metrics=claimed)
        hot = Corners(process=("tt",), supply_scale=(1.0,), temperature=(85.0,))
        results.metrics = metric_table(targets, post_layout=claimed, corners=[run])
        results.bench = replace(results.bench, load=0.0)
        results.spec = replace(results.spec, targets=targets, corners=hot)

    edit(built, unloaded)
    tile = export_tinytapeout(built, tmp_path / "out", pull_down=None, jobs=1)
    assert tile.failures() == ["low_cutoff", "high_cutoff", "yield"]
    # The pin's 5 pF is now the whole load, where there were 8 pF.
    assert 1.2 < tile.metrics["high_cutoff"].post_layout / alone["high_cutoff"] < 8 / 5
    low = tile.metrics["low_cutoff"]
    assert "85 °C" in low.worst.corner and low.post_layout < low.max < low.worst.value
    assert "MISSED" in (tmp_path / "out" / "docs" / "info.md").read_text()


@pytest.mark.parametrize(
    ("ports", "devices", "bench", "figure"),
    [
        (
            "inp inn out ibias vdd vss",
            circuits.five_transistor(),
            circuits.ota()[1],
            "transconductance",
        ),
        (
            "a b vdd vss",
            circuits.mos_bipolar("r", "a", "b", "pfet_01v8_lvt"),
            Bench(kind="pseudo_resistor", voltages={"vdd": 1.8, "vss": 0.0}, common_mode=0.7),
            "resistance",
        ),
        (
            "c_top c_bottom d_top d_bottom vss",
            [circuits.capacitor(n, f"{n}_top", f"{n}_bottom", k) for n, k in (("c", 8), ("d", 2))],
            Bench(kind="capacitor_array", voltages={"vss": 0.0}, ratios={"c": 8, "d": 2}),
            "ratio_error",
        ),
    ],
)
def test_every_kind_of_cell_is_simulated(as_built, tmp_path, ports, devices, bench, figure):
    folder = as_built(
        Circuit(name="c", ports=tuple(ports.split()), devices=tuple(devices)), bench, {}
    )
    tile = export_tinytapeout(folder, tmp_path, pull_down=None, jobs=1)
    alone, at_pads = (each.metrics[figure].post_layout for each in (Results.read(folder), tile))
    # Fifteen switches on each end leak as 55 GΩ apiece, which halves a pseudo-resistor.
    leaky = ["Pad switches"] * (figure == "resistance")
    expected = 1 / (1 / alone + 15 / (2 * 55e9)) if leaky else alone
    assert tile.failures() == leaky and at_pads != alone
    assert at_pads == pytest.approx(
        expected, **{"abs": 5} if figure == "ratio_error" else {"rel": 0.02}
    )
    on_board = export_tinytapeout(folder, tmp_path, jobs=1)
    # Only a three-terminal capacitance is blind to resistors to ground.
    assert ("Demo board" in on_board.failures()) == (figure != "ratio_error") != on_board.passed
    assert on_board.passed or "--pull-down none" in (tmp_path / "docs/info.md").read_text()


def test_a_layout_that_changed_since_the_build_does_not_pass(built, tmp_path):
    spice = built / "amp.spice"
    spice.write_text(spice.read_text().replace("Xmt tail ibias", "Xmt tail vref"))
    tile = export_tinytapeout(built, tmp_path / "out", jobs=1)
    assert "LVS" in tile.failures() and not tile.metrics


def test_an_edited_layout_does_not_inherit_the_builds_area(built, tmp_path):
    library, before = gdstk.read_gds(built / "amp.gds"), Results.read(built).layout
    library["amp"].add(gdstk.rectangle((-2, 0), (-1, 10), layer=68, datatype=20))
    library.write_gds(built / "amp.gds")
    tile = export_tinytapeout(built, tmp_path / "out", jobs=1)
    assert tile.metrics["area"].post_layout == pytest.approx(before.area + 2 * before.box[3])


def test_a_cell_with_met5_is_refused(built, tmp_path):
    library = gdstk.read_gds(built / "amp.gds")
    library["amp"].add(gdstk.rectangle((0, 0), (10, 10), layer=72, datatype=20))
    library.write_gds(built / "amp.gds")
    with pytest.raises(InputError, match="uses met5, and the shuttle keeps"):
        export_tinytapeout(built, tmp_path / "out")


def _low_supply(results):
    results.bias = {**results.bias, "vdd": PinBias(voltage=1.2)}


def _missed(results):
    results.metrics["gain"].post_layout = 3.0


def _more_pins(results):
    results.ports = [*results.ports, "tune", "trim"]


@pytest.mark.parametrize(
    ("change", "options", "reason"),
    [
        (_low_supply, {}, "supply of 1.2 V"),
        (_missed, {}, "not fit to submit. Draft, failed: Gain"),
        (_more_pins, {}, r"needs 7 analog pins \(inp, .*, trim\), and a Tiny Tapeout tile has 6"),
        (id, {"module": "../x"}, "start with tt_um_"),
        (id, {"pull_down": 1.0}, "--pull-down must be"),
        (id, {"author": " "}, "author"),
        (id, {"digital": ["inp"]}, "your own circuits"),
    ],
)
def test_refusals_give_the_reason_and_write_nothing(built, tmp_path, change, options, reason):
    edit(built, change)
    with pytest.raises(InputError, match=reason):
        export_tinytapeout(built, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_only_a_cells_folder_is_exported_and_not_into_itself(built, submission, tmp_path):
    with pytest.raises(InputError, match="holds the cell itself"):
        export_tinytapeout(built, built / ".." / built.name)
    with pytest.raises(InputError, match="holds no cell to export"):
        export_tinytapeout(submission, tmp_path / "out")


@pytest.mark.slow
def test_the_signoff_tools_pass_the_tile(submission, signoff_tools):
    gds, spice = submission / "gds" / f"{TOP}.gds", submission / "spice" / f"{TOP}.spice"
    tools = verify(gds, spice, signoff=True).signoff
    assert [tool.findings for tool in tools] == [{}] * max(len(tools), 3)


def test_a_long_wire_to_a_small_gate_is_no_antenna(tmp_path):
    (tmp_path / "c.spice").write_text(
        ".subckt c hold out vss\n"
        "XM1 out hold vss vss sky130_fd_pr__nfet_01v8 W=0.42 L=0.5\n"
        "XC1 out hold sky130_fd_pr__cap_mim_m3_1 W=5 L=5 m=2\n"
        "XC2 out vss sky130_fd_pr__cap_mim_m3_1 W=5 L=5 m=2\n"
        ".ends\n"
    )
    (tmp_path / "hints.yaml").write_text("matched: [C1, C2]")
    cell = lay_out(tmp_path / "c.spice", tmp_path / "cell", hints=tmp_path / "hints.yaml")
    assert cell.layout.pins[0].layer == "met2"  # below the wire, so joined to it as it is made
    tile = export_tinytapeout(tmp_path / "cell", tmp_path / "out", digital=["hold"])
    assert tile.drc.by_rule == {} and tile.passed
