import codecs
import contextlib
import itertools
import re
from dataclasses import replace

import pytest

from flow.errors import InputError
from flow.spec import Target, example_names, load_spec, parse_spec
from flow.spec.keys import CONDITIONS, KEYS
from flow.spec.starter import starter_spec

CLEAN = """\
name: amp
cell: amplifier
ota: recycling_folded_cascode
supply: 1.8V
load: 1pF
fixed: {feedback_capacitor: 100fF}
measure: {noise_band: [200Hz, 600Hz]}
targets:
  gain: {min: 40dB, max: 41dB}
  noise: {max: 5uV}
  area: {max: 50000um2}
"""
TYPED = CLEAN.replace("5uV", "5 µV").replace("um2", " µm²").replace("100fF", "0.1 pF")
SAVED = {
    "utf-8": TYPED.encode(),
    "byte-order mark": codecs.BOM_UTF8 + TYPED.encode(),
    "utf-16": TYPED.encode("utf-16"),
    "utf-32": TYPED.encode("utf-32"),
    "windows": TYPED.replace("\n", "\r\n").encode("cp1252"),
    "dos": ("# Verstärker\n" + CLEAN).replace("\n", "\r\n").encode("cp437") + b"\x1a",
    "japanese": ("# 増幅器、低雑音\n" + CLEAN).encode("cp932"),
    "old mac": TYPED.replace("\n", "\r").encode(),
    "tabs between words": CLEAN.replace(": ", ":\t").encode(),
    "word processor": CLEAN.replace("1.8V", "\u201c1.8\xa0V\u201d").encode(),
}


def test_a_spec_is_read_in_si_units():
    spec = parse_spec(CLEAN)
    assert (spec.supply, spec.load, spec.temperature) == (1.8, 1e-12, 27)
    assert (spec.pseudo_resistor, spec.output) == (None, "single")
    assert spec.fixed == {"feedback_capacitor": 1e-13}
    assert spec.measure.noise_band == (200, 600)
    assert spec.targets == {
        "gain": Target(min=40, max=41),
        "noise": Target(max=5e-6),
        "area": Target(max=50000),
    }


@pytest.mark.parametrize("form", SAVED)
def test_however_it_is_saved_it_is_the_same_spec(form, tmp_path):
    (path := tmp_path / "saved.yaml").write_bytes(SAVED[form])
    assert load_spec(path) == parse_spec(CLEAN)


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("targets: {power: {max: 5 µW}}", ("µ", "u")),
        ("targets: {phase_margin: {min: 60°}}", ("°", "deg")),
        ("targets: {input_impedance: {min: 8 GΩ}}", ("Ω", "Ohm")),
    ],
)
def test_a_units_symbol_is_right_or_refused_in_every_code_page(typed, plain, tmp_path):
    typed = CLEAN.partition("measure")[0] + "measure: {rejection_frequency: 50Hz}\n" + typed
    expected, read = parse_spec(typed.replace(*plain)), set()
    pages = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "mac_roman", "gbk", "cp437", "cp850"]
    pages += [f"cp{number}" for number in (932, 949, 950, *range(1250, 1259))]
    for page, mu in itertools.product(pages, "µμ"):
        with contextlib.suppress(UnicodeEncodeError, InputError):
            (path := tmp_path / "saved.yaml").write_bytes(typed.replace("µ", mu).encode(page))
            assert load_spec(path) == expected
            read.add(page)
    assert read >= {*pages[:4], *(["cp1252"] if "Ω" not in typed else [])}


@pytest.mark.parametrize(
    ("old", "new", "place", "advice"),
    [
        ("supply", "suply", "4: suply", "Did you mean 'supply'?"),
        ("  noise", "  nosie", "10: targets.nosie", "Did you mean 'noise'?"),
        ("_capacitor", "_cap", "6: fixed.feedback_cap", "'feedback_capacitor'"),
        ("recycling", "recylcing", "3: ota", "'recycling_folded_cascode'"),
        ("load: 1pF", "supply: 1V", "5: supply", "first is on line 4"),
        ("max: 41dB", "min: 41dB", "9: targets.gain.min", "Keep one"),
        ("5uV", "5uA", "10: targets.noise.max", "like 5uV"),
        ("1pF", "1M", "5: load", "mega in SI and milli in SPICE"),
        ("1pF", "10", "5: load", "Add its prefix and unit"),
        ("1pF", "", "5: load", "has no value"),
        ("50000um2", "1,500", "11: targets.area.max", "1500 or 1.500"),
        ("min: 40dB", "min: 42dB", "9: targets.gain", "Swap them"),
        ("{max: 5uV}", "5uV", "10: targets.noise", "{max: 5uV}"),
        ("max: 5uV", "max:5uV", "10: targets.noise.max:5uV", "max: 5uV"),
        ("name: amp", "name: ../amp", "1: name", "Try 'amp'"),
        ("name: amp", "name: my amp", "1: name", "Try 'my_amp'"),
        ("name: amp", "name: NUL", "1: name", "reserved"),
        ("name: amp", "name: " + "a" * 65, "1: name", "limit of 64"),
        ("1.8V", "3.3V", "4: supply", "500 mV to 1.98 V"),
        ("100fF", "1uF", "6: fixed.feedback_capacitor", "outside the limits"),
        ("200Hz, 600Hz", "600Hz, 200Hz", "7: measure.noise_band", "lower first"),
        ("area: {max: 50000um2}", "thd: {max: 1%}", "11: targets.thd", "thd_input"),
        ("area: {max: 50000um2}", "resistance: {min: 1G}", "11: targets.resistance", "not apply"),
        ("load: 1pF", "unit: 1pF", "5: unit", "is for capacitor_array"),
        ("load: 1pF", "corners: {supply: 5}", "5: corners.supply", "like 5%"),
        ("41dB}", "41dB", "9", "brackets"),
        ("  gain", "\tgain", "9", "not tabs"),
    ],
)
def test_a_mistake_is_named_with_its_file_line_key_and_cure(old, new, place, advice):
    with pytest.raises(InputError) as error:
        parse_spec(CLEAN.replace(old, new), "my.yaml")
    assert str(error.value).startswith(f"my.yaml:{place}: ")
    assert advice in str(error.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"- a\n- b\n", "needs keys and values"),
        (b"\x00\x06\x00\x02\x02\x58\xff\xfe", "not a text file"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (CLEAN.encode("utf-16-be"), "save it again as UTF-8"),
        (b"#" * 100_001, "limit of 100,000 bytes"),
        (b"cell: " + b"[" * 1000, "nested too deeply"),
        (b"cell: capacitor_array\nunit: 50fF\ncapacitors: {a: 4000, b: 97}", "limit of 4096"),
        (b"cell: capacitor_array\nunit: 50fF\ncapacitors: {a: 2.5}", "whole number"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_usable_spec_is_refused(content, words, tmp_path):
    (path := tmp_path / "bad.yaml").write_bytes(content)
    with pytest.raises(InputError, match=words):
        load_spec(path)


def test_corners_are_every_combination_with_the_nominal_first():
    spec = parse_spec(CLEAN + "corners: {process: [tt, SS], supply: ±5%, temperature: [27, 50]}")
    corners = [(c.process, c.supply_scale, c.temperature) for c in spec.corner_list()]
    assert corners[0] == ("tt", 1, 27)
    assert len(set(corners)) == len(corners) == 12
    assert ("ss", 0.95, 50) in corners


def test_an_example_is_found_beside_its_own_output_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ieeg_preamp").mkdir()
    assert load_spec("ieeg_preamp").targets["power"] == Target(max=3e-6)
    with pytest.raises(InputError, match="Did you mean 'ieeg_preamp'"):
        load_spec("ieeg-preamp")


@pytest.mark.parametrize("name", example_names())
def test_a_starter_is_its_example_and_each_offer_in_it_is_valid(name):
    text = starter_spec(name, name, typical=True)
    assert parse_spec(text) == replace(load_spec(name), draft=True)
    offered = parse_spec(text.replace("\n# corners:", "\ncorners:").replace("# reset:", "reset:"))
    assert offered.corners


@pytest.mark.parametrize("name", example_names())
def test_a_starter_has_corners_and_a_yield_and_loosens_no_target(name):
    starter, example = parse_spec(starter_spec(name, name)), load_spec(name)
    assert len(starter.corner_list()) >= 45
    assert starter.targets == example.targets and not starter.draft


def test_the_manual_names_every_key_and_its_specs_are_valid(repository):
    manual = (repository / "docs/spec.md").read_text(encoding="utf-8")
    assert [key for key in (*KEYS, *CONDITIONS) if f"`{key}" not in manual] == []
    specs = [parse_spec(text) for text in re.findall("```yaml\n(.*?)```", manual, re.DOTALL)]
    assert [len(spec.corner_list()) for spec in specs] == [225, 45]
