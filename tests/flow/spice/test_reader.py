import pytest

from cells.netlist import Instance, Netlist, Parasitic, WellDiode
from flow.errors import InputError
from flow.spice import read_netlist

NFET = "sky130_fd_pr__nfet_01v8"
INVERTER = f""".subckt sky130_fd_sc_hd__inv_1 A VGND Y
X0 VGND A Y VGND {NFET} w=650000u l=150000u
.ends
"""
USES_INVERTER = ".subckt top a y vss\nx1 a vss y sky130_fd_sc_hd__inv_1\n.ends\n"


@pytest.fixture
def read(tmp_path):
    def read(text, *arguments, encoding="utf-8", **options):
        (tmp_path / "cell.spice").write_bytes(text.encode(encoding))
        return read_netlist(tmp_path / "cell.spice", *arguments, **options)

    return read


def in_top(*lines):
    return "\n".join((".subckt top a b c", *lines, ".ends"))


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_xschem(read, tmp_path, encoding, line_end):
    text = f"""** sch_path: /designs/amp.sch
**.subckt amp IN Out
*+ vss
*.ipin IN
*+ not_a_pin
Xm1 OUT in mid VSS {NFET.upper()} L=len W = {{2 * unit}} nf=2 ad='int((nf+1)/2) * W/nf * 0.29'
* a comment between
+ m=1 ; so is this: m=2
Vmeas mid vss 0
.save i(vmeas)
**** begin user architecture code
.lib /designs/pdk/sky130A/libs.tech/ngspice/sky130.lib.spice tt
.include /designs/elsewhere.spice
.PARAM unit=1.5 len = unit / 3 $ microns
.control
shell touch {tmp_path}/ran
.ends
.endc
**.ends
.end
"""
    netlist = read(text.replace("\n", line_end), encoding=encoding)
    assert (netlist.name, netlist.ports) == ("amp", ("IN", "Out", "vss"))
    params = {"l": 0.5, "w": 3, "nf": 2, "ad": pytest.approx(0.435), "m": 1}
    assert netlist.instances == (Instance("m1", "nfet_01v8", ("Out", "IN", "mid", "vss"), params),)
    assert netlist.resistors == (Parasitic("mid", "vss", 0),)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "comment",
    [
        "$input device",
        "$ m=2",
        "$m=2",
        "$W=2 before",
        "$[1] is the source",
        "$pins: d g",
        "\n$note",
    ],
)
def test_a_dollar_after_a_space_starts_a_comment(read, comment):
    text = f".subckt top a b c {comment}\nX1 a b c c {NFET} W=1\n+ L=0.5 {comment}\n.ends"
    netlist = read(text)
    assert netlist.ports == ("a", "b", "c")
    assert netlist.instances[0].params == {"w": 1, "l": 0.5}


def test_a_dollar_within_a_name_is_no_comment_and_a_note_overrides_nothing(read):
    netlist = read(f".subckt top a$1 b\nM$1 a$1 b b b {NFET} W=1 L=0.5 $W=2 $was wide\n.ends")
    (device,) = netlist.instances
    assert (device.nets[0], device.params) == ("a$1", {"w": 1, "l": 0.5})


def test_cdl(read):
    netlist = read("""*.GLOBAL gnd!
.SUBCKT leaf in out
*.PININFO in:I out:O
MM0 out in gnd! gnd! nfet_01v8 m=2 w=1u l=150n topography=normal area=0.063
.ENDS leaf
.SUBCKT top a b c d
*.CONNECT c d
XI0 a x / leaf
XI1 / leaf $PINS out=b in=x
RR0 a b 10k $[res_high_po] $SUB=gnd! $W=0.5u $L=3u
rI2 b c short
DD0 gnd! a diode_pw2nd_05v5 AREA=0.25p PJ=2u
QQ0 gnd! a b gnd! pnp_05v5_W0p68L0p68 M=8
.ENDS
""")
    fet = {"m": 2, "w": 1, "l": 0.15}
    assert netlist.ports == ("a", "b", "c", "d", "gnd!")
    assert netlist.instances == (
        Instance("XI0.MM0", "nfet_01v8", ("x", "a", "gnd!", "gnd!"), fet),
        Instance("XI1.MM0", "nfet_01v8", ("b", "x", "gnd!", "gnd!"), fet),
        Instance("RR0", "res_high_po", ("a", "b", "gnd!"), {"w": 0.5, "l": 3}),
        Instance("DD0", "diode_pw2nd_05v5", ("gnd!", "a"), {"area": 0.25e12, "perim": 2e6}),
        Instance("QQ0", "pnp_05v5_W0p68L0p68", ("gnd!", "a", "b"), {"m": 8}),
    )
    assert netlist.resistors == (Parasitic("c", "d", 0), Parasitic("b", "c", 0))


@pytest.mark.parametrize(
    ("option", "sizes"),
    [
        ("", "w=0.42 l=0.15 ad=0.1218"),
        ("", "w=420000u l=150000u ad=1.218e+11p"),
        ("", "w=0.42u l=0.15u ad=0.1218p"),
        (".option scale=1u", "w=0.42 l=0.15 ad=0.1218"),
        (".option scale=5m", "w=84 l=30 ad=4872"),
        (".option scale=5n", "w=84 l=30 ad=4872"),
    ],
)
def test_sizes_come_out_in_microns(read, option, sizes):
    (device,) = read(f"{option}\n" + in_top(f"X0 a b a_27_47# c {NFET} {sizes}")).instances
    assert device.params == pytest.approx({"w": 0.42, "l": 0.15, "ad": 0.1218})


def test_parameters_pass_down_and_m_repeats_a_subcircuit(read):
    netlist = read(f"""
.param k=2
.func grown(x) {{x + 1}}
.subckt unit p params: w=1 l={{w / 2}}
.param total='w * k'
X1 p p inner p {NFET} W=total L=l
.ends
{in_top("xa a unit", "xb b unit w=grown(k) m=2")}""")
    assert [(d.name, d.nets[2], d.params["w"], d.params["l"]) for d in netlist.instances] == [
        ("xa.1", "xa.inner", 2, 0.5),
        ("xb[0].1", "xb[0].inner", 6, 1.5),
        ("xb[1].1", "xb[1].inner", 6, 1.5),
    ]


def test_a_net_named_like_an_inner_one_stays_apart_from_it(read):
    unit = f".subckt unit p\nX1 p p n p {NFET} W=1 L=1\n.ends\n"
    first, second = read(unit + in_top("x1 a unit", f"X2 a a x1.n a {NFET} W=1 L=1")).instances
    assert first.nets[2] != second.nets[2]


def test_an_extracted_netlist_is_read_back(read):
    written = Netlist(
        name="amp",
        ports=("inp", "vss"),
        instances=(
            Instance(
                "m1__0", "nfet_01v8", ("x", "inp__1", "0", "vss"), {"w": 1, "l": 2, "as": 0.3}
            ),
            Instance("d", "diode_pw2nd_05v5", ("vss", "x"), {"area": 2.025e11, "perim": 1.8e6}),
        ),
        resistors=(Parasitic("inp", "inp__1", 12.5),),
        capacitors=(Parasitic("x", "vss", 1.25e-17),),
        diodes=(WellDiode("well_x", "well_ps2nw", "vss", "x", 9.5, 12.4),),
    )
    assert read(written.spice(), "amp") == written


@pytest.mark.parametrize(
    "line",
    [
        ".include cells.spice",
        '.INC "/home/someone/their libs/cells.spice"',
        r".include C:\libs\cells.spice",
        ".include $CELLS/cells.spice",
        ".lib sections.spice good",
    ],
)
def test_standard_cells_come_from_an_included_file(read, tmp_path, monkeypatch, line):
    monkeypatch.setenv("CELLS", str(tmp_path))
    (tmp_path / "cells.spice").write_text(INVERTER)
    other = INVERTER.replace("650000u", "1")
    (tmp_path / "sections.spice").write_text(
        f".lib bad\n{other}.endl\n.lib good\n{INVERTER}.endl\n"
    )
    assert read(f"{line}\n{USES_INVERTER}").instances[0].params["w"] == 0.65


def test_a_library_fills_in_a_black_box(read, tmp_path):
    (tmp_path / "cells.cdl").write_text(INVERTER)
    text = ".subckt sky130_fd_sc_hd__inv_1 Y VGND A\n.ends\n" + USES_INVERTER
    (device,) = read(text, libraries=[tmp_path / "cells.cdl"]).instances
    assert device.nets == ("vss", "y", "a", "vss")


def test_the_top_is_chosen_by_name_or_as_the_one_that_nothing_calls(read):
    text = INVERTER + USES_INVERTER
    assert read(text).name == read(text, "TOP").name == read(text, prefer="other").name == "top"
    assert read(text, prefer="sky130_fd_sc_hd__inv_1").ports == ("A", "VGND", "Y")
    with pytest.raises(InputError, match=r"no subcircuit is named tops; did you mean top\?"):
        read(text, "tops")


DOUBLING = "".join(f".subckt s{i} a\nx1 a s{i + 1}\nx2 a s{i + 1}\n.ends\n" for i in range(60))
CHAIN = "".join(f".subckt s{i} a\nx1 a s{i + 1}\n.ends\n" for i in range(2000))
REFUSALS = {
    "holds no subcircuit": "",
    "top is recursive: top -> top": in_top("x1 a b c top"),
    "p is recursive: p -> q -> p": ".subckt p a\nx1 a q\n.ends\n.subckt q a\nx1 a p\n.ends",
    "more than the limit": DOUBLING + ".subckt s60 a\n.ends",
    "limit of 500,000": ".subckt s a\n.ends\n" + in_top("x1 a s m={10 ** 9}"),
    "nested more than": CHAIN,
    "includes itself": ".include cell.spice\n" + in_top(),
    "is a standard cell that the netlist does not define": USES_INVERTER,
    "included, but not found: /far/cells.spice": ".include /far/cells.spice\n" + USES_INVERTER,
    "line 2: x1 calls subcircuit amp, which is not defined": in_top("x1 a b amp"),
    "the nearest is sky130_fd_pr__nfet_01v8": in_top("X1 a b c c sky130_fd_pr__nfet_1v8 w=1 l=1"),
    "M1 is a nmos": in_top("M1 a b c c nmos w=1u l=1u"),
    "has 3 nets, but nfet_01v8 has 4": in_top(f"X1 a b c {NFET} w=1 l=1"),
    "x1 has 2 nets, but s has 1 pins": ".subckt s a\n.ends\n" + in_top("x1 a b s"),
    "X1 has no L": in_top(f"X1 a b c c {NFET} w=1"),
    "w=-1, not above zero": in_top(f"X1 a b c c {NFET} w=-1 l=1"),
    "m=1.5; it must be a whole number": in_top(f"X1 a b c c {NFET} w=1 l=1 m=1.5"),
    "no .param defines wide": in_top(f"X1 a b c c {NFET} w=wide l=1"),
    "V1 is an ideal element": in_top("V1 a b 1.8"),
    "G1 is an ideal element": in_top("G1 a b c a 1m"),
    "has no .ends": ".subckt top a\n",
    "has no .endc": ".control\n" + in_top(),
    ".if is not supported": in_top(".if (1)", ".endif"),
    "is defined differently": in_top("R1 a b 1") + "\n" + in_top("R1 a c 1"),
    "several top subcircuits": ".subckt p a\n.ends\n.subckt q a\n.ends",
    "not a text file": "\0\6\0\2 a GDS file, given by mistake, is not a netlist",
}


@pytest.mark.parametrize("reason", REFUSALS)
def test_refusal(read, reason):
    with pytest.raises(InputError, match=r"cell\.spice") as caught:
        read(REFUSALS[reason])
    assert reason in str(caught.value)
