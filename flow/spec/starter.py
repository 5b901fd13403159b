"""An example with comments that explain each key and offer those that it leaves out."""

import re
from collections.abc import Iterator

from cells import catalog
from cells.electrode import ELECTRODES
from flow.files import read_text
from flow.spec import keys
from flow.spec.model import Spec
from flow.spec.nodes import name_problem
from flow.spec.source import example_path, parse_spec
from flow.spec.topology import OUTPUTS, allowed_values, spec_variables
from flow.spec.trim import TUNING_PINS

_REQUIREMENTS = "implant_amp"
_SAMPLES = {
    "ota": "folded_cascode",
    "pseudo_resistor": "ratioed",
    "output": "single",
    "load_resistance": "10MOhm",
    "electrode": "wet",
    "temperature": "37",
    "bias": "internal",
    "buffer": "true",
    "reset": "true",
    "switched": "true",
    "draft": "true",
    "corners": "{process: [tt, ss, ff, sf, fs], supply: 5%, temperature: [0, 27, 50]}",
    "settings": "{low_gain: {gain: {min: 30dB, max: 31dB}}}",
}


def _for_real_dies(text: str, spec: Spec) -> str:
    """No draft, and in an amplifier the one resistor that holds with no trim."""
    if spec.traits.band_pass and not spec.trim:
        text = re.sub(r"pseudo_resistor: \w+", "pseudo_resistor: ratioed", text)
    return re.sub(r"(?m)^draft: .*\n", "", text)


def starter_spec(example: str | None, name: str, *, typical: bool = False) -> str:
    """With no example, it states requirements alone. If `typical`, it is a draft."""
    text = read_text(example_path(example or _REQUIREMENTS))
    if not example:
        text, example = re.sub(r"(?m)^(ota|pseudo_resistor): .*\n", "", text), _REQUIREMENTS
    spec = parse_spec(text, example)
    if not typical:
        text = _for_real_dies(text, spec)
    elif not spec.draft:
        text = text.replace("\ntargets:\n", "\ndraft: true\ntargets:\n")
    spec = parse_spec(text, example)
    if not name_problem(name):
        text = re.sub("(?m)^name: .*", f"name: {name}", text)
    summary, *lines = text.splitlines()
    parts = [summary, "# Values take SI prefixes and units: 100fF, 1.16uV, 6 kHz, or plain 1e-13."]
    given = set()
    for line in lines:
        key = line.partition(":")[0]
        if key in keys.KEYS:
            given.add(key)
            parts += ["", f"# {_doc(key)}"]
        parts.append(line)
    tunable = [name for name in TUNING_PINS if name in spec.traits.figures]
    for key, sample in (_SAMPLES | {"trim": f"[{''.join(tunable[:1])}]"}).items():
        if key not in given and spec.cell in keys.KEYS[key].cells:
            parts += ["", f"# {_doc(key)}", f"# {key}: {sample}"]
    return "\n".join([*parts, *_offers(spec)]) + "\n"


def _doc(key: str) -> str:
    options = {
        "cell": keys.CELLS,
        "ota": catalog.OTAS,
        "pseudo_resistor": catalog.PSEUDO_RESISTORS,
        "output": OUTPUTS,
        "bias": keys.BIAS_SOURCES,
        "electrode": (*ELECTRODES, f"or {{{', '.join(keys.ELECTRODE)}}}"),
        "measure": keys.CONDITIONS,
    }.get(key)
    return keys.KEYS[key].doc + (f": {', '.join(options)}" if options else "")


def _offers(spec: Spec) -> Iterator[str]:
    unused = [m for m in spec.traits.metrics.values() if m.judged and m.name not in spec.targets]
    if unused:
        yield "\n# Other figures that can have a target:"
        yield from (f"#   {m.name}: {', '.join(filter(None, (m.label, m.unit)))}" for m in unused)
    named = all(part.ota or part.pseudo_resistor for part in spec.parts)
    if named and (variables := spec_variables(spec)):
        yield "\n# Design variables that can go in `fixed`:"
        for key, each in variables.items():
            yield f"#   {key.replace('fixed.', '')} ({allowed_values(each)}): {each.doc}"
