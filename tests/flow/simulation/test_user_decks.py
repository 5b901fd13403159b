"""Users' decks on the fast path, against hand calculation and the stock library."""

import re
import shutil
import subprocess
import time
from functools import partial

import psutil
import pytest

from flow.errors import InputError, SimulationError
from flow.simulation.model_store import find_models
from flow.simulation.ngspice import SETTINGS
from flow.simulation.pool import Pool
from flow.simulation.user_decks import measure_deck
from flow.spec.bench import Corner
from flow.spice import read_netlist
from flow.spice.decks.reader import read_deck

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs the ngspice program")

CELL = """* a common-source stage
.subckt stage in out[0] vdd vss
XM1 out[0] in vss vss sky130_fd_pr__nfet_01v8 W=4 L=1 nf=2
XR1 out[0] vdd vss sky130_fd_pr__res_xhigh_po_0p35 L=20
.ends
"""
HEAD = """A testbench
.lib /another/machine/sky130A/libs.tech/combined/sky130.lib.spice tt
.include stage.spice
.param supply=1.8
Vdd vdd 0 {supply}
Vin in 0 dc 0.65 ac 1 sin(0.65 0.01 1meg)
X1 in out vdd 0 stage
Cl out 0 1p
"""
EVERYTHING = (
    HEAD
    + """.param unit=2
.subckt mirror a b w=1
XA a a gnd gnd sky130_fd_pr__nfet_01v8_lvt W={w} L=1 m=1
XB b a 0 0 sky130_fd_pr__nfet_01v8_lvt W={2*w} L=1
XR b tap<1> 0 sky130_fd_pr__res_xhigh_po W=0.69 L=10 m=1
Rleak tap<1> 0 1meg
.ends
Ib 0 bias 1u
Xm bias out mirror w={unit} m=2
X2 in other vdd 0 stage
.temp 27
.control
op
let gm = @m.x1.xm1.msky130_fd_pr__nfet_01v8[gm]
let own_gm = @m.xm.xb.msky130_fd_pr__nfet_01v8_lvt[gm]
let current = -i(vdd)
let rest = v(other)
print gm own_gm current rest
ac dec 10 1k 1g
meas ac gain find vdb(out) at=1k
tran 10n 2u
meas tran a_swing_with_a_long_name pp v(out)
quit
.endc
.end
"""
)
TYPICAL = Corner()


@pytest.fixture
def read(tmp_path):
    def deck_of(text):
        (tmp_path / "stage.spice").write_text(CELL)
        (tmp_path / "tb.spice").write_text(text)
        cell = read_netlist(tmp_path / "stage.spice")
        return read_deck(
            tmp_path / "tb.spice", "stage", ports=cell.ports, supply_pins=["vdd"]
        ), cell

    return deck_of


@pytest.fixture
def run(read):
    return lambda text, corner=TYPICAL: measure_deck(*read(text), corner)


@pytest.mark.slow
def test_the_same_figures_as_plain_ngspice_on_the_stock_library(run, tmp_path):
    ours = run(EVERYTHING, Corner(process="ss", temperature=85, supply_scale=0.95))
    text = re.sub(r"\.lib .*", f'.lib "{find_models().stock_library}" ss', EVERYTHING)
    text = text.replace(".temp 27", ".temp 85").replace("supply=1.8", "supply=1.71")
    (tmp_path / "plain.spice").write_text(text)
    (tmp_path / ".spiceinit").write_text("".join(f"set {each}\n" for each in SETTINGS))
    said = subprocess.run(["ngspice", "-b", "plain.spice"], cwd=tmp_path, capture_output=True)
    stock = {k: float(v) for k, v in re.findall(r"(?m)^(\w+) *= +(\S+)", said.stdout.decode())}
    assert len(ours.metrics) == 6
    assert ours.metrics == pytest.approx(stock, rel=1e-4)


def test_a_die_is_its_seeds_alone(run):
    first, again, other = (run(EVERYTHING, Corner(seed=seed)).metrics for seed in (1, 1, 2))
    assert len(first) == 6
    assert first == again
    assert all(first[name] != other[name] for name in first)


def test_meas_lines_of_several_analyses_all_give_values(run):
    found = run(
        HEAD + ".ac dec 5 1k 1meg\n.tran 10n 2u\n.meas ac Gain find vdb(out) at=1k\n"
        ".meas tran swing pp v(out)\n.measure tran ratio param='swing/0.02'\n.end"
    ).metrics
    assert found["ratio"] == pytest.approx(found["swing"] / 0.02, rel=1e-4)
    assert 1 < found["ratio"] < 10 ** (found["gain"] / 20)


@pytest.mark.parametrize(
    "source",
    [
        "Vdd vdd 0 1.8 ac 1",
        "Vdd vdd gnd DC 1800m AC 1",
        "Vdd vdd 0 'supply' ac 1",
        "Vdd vdd 0 {2*0.9} ac 1",
        "Vdd vdd 0 ac 1 pwl(0 0 1n 1.8)",
        "Vdd vdd 0 ac 1 pulse(0 1.8 1n 1n 1n 1 2)",
        "Vdd far 0 1.8 ac 1\nVmeter far near 0\nR1 near vdd 1m",
    ],
)
def test_the_supply_follows_the_corner_but_its_ac_does_not(run, source):
    control = "tran 1n 10n\nmeas tran level find v(vdd) at=9n\nac dec 1 1 100\n"
    control += "meas ac ripple find vm(vdd) at=10"
    text = HEAD.replace("Vdd vdd 0 {supply}", source) + f".control\n{control}\n.endc"
    found = run(text, Corner(supply_scale=1.05)).metrics
    assert found == pytest.approx({"level": 1.89, "ripple": 1}, rel=1e-5)


@pytest.mark.parametrize(
    "own", [".temp 27", ".options reltol=1e-4 TEMP=27", ".control\noption temp=27\n.endc"]
)
def test_the_corner_sets_the_temperature(run, own):
    text = f"{HEAD}{own}\nBt t 0 v=temper\n.control\nop\nlet hot=v(t)\nprint hot\n.endc"
    assert run(text, Corner(temperature=60)).metrics == {"hot": 60}


def test_a_copy_of_the_cell_in_the_deck_gives_only_the_order_of_its_pins(run):
    control = ".control\nop\nlet rest=v(out)\nprint rest\n.endc"
    stale = "**.subckt tb\n.subckt stage vss vdd out[0] in\nR1 out[0] vss 1\n.ends\n**.ends"
    text = HEAD.replace(".include stage.spice", stale).replace("in out vdd 0", "0 vdd out in")
    assert run(text + control).metrics == run(HEAD + control).metrics != {}


@pytest.mark.parametrize(
    ("control", "why"),
    [
        ("tran 1n 9n\nmeas tran x when v(out)=5", "failed: out of interval"),
        ("tran 1n 9n\nlet x = 1\nmeas tran x when v(out)=5\nprint x", "failed"),
        ("tran 1n 9n\nmeas tran x max v(nowhere)", "no such vector"),
        ("tran 1n 9n\nmeas tran t when v(out)=5\nlet x = $&t - 2\nprint x", "t, which has no"),
        ("ac lin 1 1k 1k\nlet x = v(out)\nprint x", "no single real value"),
        ("tran 1n 9n\nlet x = v(out)\nprint x", "no single real value"),
        ("foreach v 1 2\nlet x = $v\nprint x\nend", "took 2 values"),
        ("quit\nlet x = 1\nprint x", "no single real value"),
    ],
)
def test_a_result_with_no_value_is_unmeasured(run, control, why):
    found = run(f"{HEAD}.control\n{control}\n.endc")
    assert "x" not in found.metrics
    assert why in found.unmeasured["x"]


def test_an_operating_point_from_a_short_transient_is_a_fall_back(run):
    control = ".control\nop\nlet x = v(out)\nprint x\n.endc"
    assert run(HEAD + control).fall_backs == ()
    assert "short transient" in run(f"{HEAD}Cf out floats 1p\n{control}").fall_backs[0]


def test_half_a_transient_gives_no_value(run):
    stuck = "Bs s 0 v = time > 5n ? (v(s) > 0.5 ? 0 : 1) : 0\n"
    found = run(f"{HEAD}{stuck}.control\ntran 1n 20n\nmeas tran x max v(out)\n.endc")
    assert found.metrics == {}
    assert "did not converge" in found.unmeasured["x"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("R9 out 0 {nowhere}", "Undefined parameter"),
        ("M9 out in 0 0 nomodel", "valid modelname"),
        ("X9 out 0 nothing", "nothing, which is not defined"),
        ("X9 in out vdd stage", "3 nets, but stage has 4"),
        ("X9 in out vdd 0 stage w=2", "sets w"),
        ("X9 out in 0 0 sky130_fd_pr__nfet_01v8 W=1 L=90", "90 um long"),
        (".include gone.spice", "gone.spice is included, but does not exist"),
        (".lib stage.spice fast", "no section fast"),
        (".fooo 3", "unimplemented"),
        ("this is junk", "z0"),
        (".control\ntrann 1n 9n\n.endc", "no such command"),
        (".control\ntran 1n\n.endc", "TSTOP"),
        (".control\nalter vnone 1\n.endc", "no such device"),
        (".param mc_mm_switch=1\n.control\nreset\n.endc", "Monte Carlo loop"),
        (
            ".param w=1\nX9 in in 0 0 sky130_fd_pr__nfet_01v8 W=w L=1\n"
            ".control\nalterparam w=2\n.endc",
            "sets a device",
        ),
        (
            ".subckt load a w=1\nXA a a 0 0 sky130_fd_pr__nfet_01v8 W={w} L=1\n.ends\n"
            "X9 in load\n.control\nalterparam load w=2\n.endc",
            "sets a device",
        ),
    ],
)
def test_a_bad_deck_is_refused_with_its_name_and_line(run, line, words):
    text = f"{HEAD}{line}".removesuffix("\n.endc")
    number = text.count("\n") + 1
    with pytest.raises(InputError, match=rf"tb.spice, line {number}: .*{words}"):
        run(f"{HEAD}{line}\n.tran 1n 9n\n.meas tran x max v(out)\n")


def test_alterparam_may_change_a_parameter_that_sets_no_device(read):
    load = ".subckt load a r=1k\nR1 a 0 {r}\n.ends\nX9 out load\n"
    deck, _ = read(f"{HEAD}{load}.control\nalterparam load r=2k\nalterparam supply=1.7\n.endc")
    assert [each.keyword for each in deck.control] == ["alterparam"] * 2


def test_a_deck_that_never_calls_the_cell_is_refused(read):
    with pytest.raises(InputError, match="nothing in it calls stage"):
        read(HEAD.replace("X1 in", "* X1 in"))


def test_a_deck_leaves_no_file_and_no_setting_behind(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noise = "noise v(out) vin dec 2 1 1k\nlet x = onoise_total\nprint x\nwrdata stage.spice x"
    plain, squared, again = (
        run(f"{HEAD}.control\n{setting}\n{noise}\n.endc").metrics["x"]
        for setting in ("", "set sqrnoise", "")
    )
    assert plain == again == pytest.approx(squared**0.5, rel=1e-5)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["stage.spice", "tb.spice"]
    assert (tmp_path / "stage.spice").read_text() == CELL


@pytest.mark.slow
def test_a_deck_that_never_ends_is_stopped_with_its_worker(read):
    job = partial(measure_deck, *read(f"{HEAD}.control\nwhile 1\nlet x = 1\nend\n.endc"))
    with Pool(1, timeout=15) as pool:
        outcomes = pool.attempt(job, [TYPICAL])
        while not (
            found := [p for p in psutil.Process().children(True) if "-batch" in str(p.cmdline())]
        ):
            time.sleep(0.2)
        assert isinstance(next(outcomes), SimulationError)
    time.sleep(0.5)
    assert not found[0].is_running() or found[0].status() == psutil.STATUS_ZOMBIE
