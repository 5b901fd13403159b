"""The rail-to-rail nested-current-mirror OTA (Yan et al. 2015; AbuShawish et al. 2023).

Each input is split in three pairs. Mirror 1 takes A times pair 1's current from pair 2, mirror 2
takes B times the rest from pair 3, and mirror 3 gives C times that rest to the output. The bias
currents subtract while the signals add, so Gm = gm C (B (2 A + 1) + B + 1) for a unit's gm.
The NFET pairs join the same three mirrors, so either type can work alone near a rail.
"""

import math
from dataclasses import dataclass

from cells.bias import Bias
from cells.noise import Noise
from cells.otas import common_mode
from cells.sheet import Sheet
from cells.topology import CommonMode, Ota, OtaModel
from cells.transistor import Transistor
from cells.units import Unit
from cells.variables import NFETS, PFETS, Choice, Variable, copies, headroom, transistor

_OTHER = {"p": "n", "n": "p"}
_WIRING = 39e-15  # on a node that joins four arrays; at nanoamperes it sets the poles


@dataclass(frozen=True)
class _OutputStage:
    conductance: float
    capacitance: float
    pole: float  # of the PFET mirror
    noise: list[tuple[Transistor, float]]
    loop: CommonMode | None


def _output_stage(
    sheet: Sheet, bias: Bias, differential: bool, nest: Unit, unit: float
) -> _OutputStage:
    """An output's source mirrors the other side, so the two balance at any input common mode."""
    c, top = sheet["output_ratio"], sheet.unit("top", unit)
    cascoded = sheet.choice("output_stage") == "cascode"
    upper, lower = ("upper", "lower") if cascoded else ("out", "out")
    cascodes: dict[str, Transistor] = {}
    for side, suffix in ({"p": "p", "n": "n"} if differential else {"p": ""}).items():
        turn, other = f"z{side}", f"x3{_OTHER[side]}"
        diode = sheet.fet(f"mt{side}", top, turn, turn, "vdd", unit)
        turning = sheet.fet(f"mu{side}", nest, turn, other, "vss", unit, group="x3")
        source = sheet.fet(f"ms{side}", top, upper + suffix, turn, "vdd", c * unit, copies=c)
        sink = sheet.fet(
            f"mc{side}", nest, lower + suffix, f"x3{side}", "vss", c * unit, copies=c, group="x3"
        )
        for role, polarity in ((upper, -1), (lower, +1)) if cascoded else ():
            sheet.hold(sheet.inside(polarity, sheet[f"{role}_headroom"]), role + suffix)
            device, nets = sheet.unit(role, c * unit), (f"out{suffix}", f"{role}_gate")
            cascodes[role] = sheet.fet(f"m{role}{side}", device, *nets, role + suffix, c * unit)
    for role, cascode in cascodes.items():
        bias.cascode_gate(sheet, f"{role}_gate", cascode.unit)
    above, below, loop = [source], [sink], None
    if differential:
        loop, trims = common_mode.at_outputs(sheet, bias, c * sheet["unit_copies"], upper, lower)
        above, below = [source, trims[0]], [sink, trims[1]]
        sheet.mirror(*((f"{net}p", f"{net}n") for net in ("z", *cascodes)))
    conductances = [sum(each.gds for each in half) for half in (above, below)]
    if cascoded:
        conductances = [
            m.cascoding(g) for m, g in zip(cascodes.values(), conductances, strict=True)
        ]
    drains = sum(each.cdd for each in cascodes.values() or (*above, *below))
    return _OutputStage(
        conductance=sum(conductances),
        capacitance=drains + (loop.capacitance if loop else 0.0),
        pole=diode.gm / (diode.cgg * (1 + c) + diode.cdd + turning.cdd + _WIRING),
        noise=[*((each, 1.0) for each in (*above, *below)), (diode, c**2), (turning, c**2)],
        loop=loop,
    )


def describe(sheet: Sheet, bias: Bias, differential: bool) -> OtaModel:
    a, b, c = (sheet[f"{name}_ratio"] for name in ("first", "second", "output"))
    unit = sheet["unit_copies"] * bias.current  # of each diode; each type of pair gives half
    sizes = (1, a + 1, b + 1)
    p_in, n_in, fold = (sheet.unit(role, unit / 2) for role in ("pinput", "ninput", "fold"))
    nest = sheet.unit("nest", unit)
    made: dict[str, Transistor] = {}
    gates: dict[str, list[Transistor]] = {"p": [], "n": []}

    # One array for each step: a single one would carry every node's wire through every row.
    def nested(name: str, drain: str, gate: str, ratio: float = 1) -> Transistor:
        current = ratio * unit
        return sheet.fet(name, nest, drain, gate, "vss", current, copies=ratio, group=gate[:2])

    for side, other in _OTHER.items():
        for step, size in enumerate(sizes, 1):
            node, turn, current = f"x{step}{side}", f"y{step}{side}", size * unit / 2
            p_gate, n_gate = (other, side) if step == 2 else (side, other)
            made[f"diode{step}"] = nested(f"md{step}{side}", node, node)
            for name, device, drain, gate, source in (
                ("p", p_in, node, f"in{p_gate}", "ptail"),
                ("n", n_in, turn, f"in{n_gate}", "ntail"),
                ("f", fold, turn, turn, "vdd"),
                ("g", fold, node, turn, "vdd"),
            ):
                key, nets = f"{name}{step}", (drain, gate, source)
                made[key] = sheet.fet(
                    f"m{key}{side}", device, *nets, current, copies=size, group=str(step)
                )
            gates[p_gate].append(made[f"p{step}"])
            gates[n_gate].append(made[f"n{step}"])
        made["copy1"] = nested(f"ma{side}", f"x2{side}", f"x1{side}", a)
        made["copy2"] = nested(f"mb{side}", f"x3{side}", f"x2{side}", b)
    # With one output, the two sides of the third mirror drive unlike loads.
    alike = ("x1", "x2", *(["x3"] if differential else []), "y1", "y2", "y3")
    sheet.mirror(*((f"{net}p", f"{net}n") for net in alike))
    for name, polarity in (("ptail", -1), ("ntail", +1)):
        bias.source(sheet, f"m{name}", polarity, name, sum(sizes) * sheet["unit_copies"])

    stage = _output_stage(sheet, bias, differential, nest, unit)

    # Currents into each diode's node reach the output by these gains, less what drains take.
    nodes, poles = [], []
    for step, fan in enumerate((a, b, c + 1), 1):
        d, p, g = (made[f"{name}{step}"] for name in ("diode", "p", "g"))
        nodes.append([d, p, g, *([made[f"copy{step - 1}"]] if step > 1 else [])])
        capacitance = d.cgg * (1 + fan) + sum(each.cdd for each in nodes[-1]) + _WIRING
        poles.append(d.gm / capacitance)
    kept = [node[0].gm / (node[0].gm + sum(each.gds for each in node)) for node in nodes]
    gains = (a * b * c * math.prod(kept), b * c * kept[1] * kept[2], c * kept[2])
    outputs = 1 + differential
    shares = [g * (made[f"p{i}"].gm + made[f"n{i}"].gm) for i, g in enumerate(gains, 1)]
    gm = outputs * sum(shares)
    delay, noise = 0.0, [(each, outputs * weight) for each, weight in stage.noise]
    for step, (gain, joined) in enumerate(zip(gains, nodes, strict=True), 1):
        n, f = made[f"n{step}"], made[f"f{step}"]
        delay += gain * n.gm / sum(shares) * (2 * f.cgg + f.cdd + n.cdd + _WIRING) / f.gm
        noise += [(each, 2 * (outputs * gain) ** 2) for each in (*joined, n, f)]
    # The later pairs go round the earlier mirrors.
    first, second, third = shares
    zeros = (poles[0] * (first + second) / second, poles[1] * sum(shares) / third, 2 * stage.pole)
    return OtaModel(
        gm=gm,
        conductance=stage.conductance,
        capacitance=stage.capacitance,
        input_capacitance=sum(each.cgg for each in gates["p"]),
        noise=Noise.of(gm, noise),
        slew_current=outputs * 2 * sizes[2] * c * unit,
        inputs=(tuple(gates["p"]), tuple(gates["n"])),
        poles=(*poles, stage.pole, 1 / delay),
        zeros=zeros,
        common_mode=stage.loop,
    )


TOPOLOGY = Ota(
    name="nested_mirror",
    summary="Rail-to-rail pairs summed through three nested mirrors: drives a large load",
    outputs=("single", "differential"),
    variables=(
        Choice("output_stage", ("plain", "cascode"), "For swing, or for gain", weighty=True),
        copies("unit", "Current of each mirror's diode", 2, 12),
        Variable("first_ratio", "", 1, 4, 2, "A, the first mirror's ratio", integer=True),
        Variable("second_ratio", "", 1, 4, 2, "B, the second mirror's ratio", integer=True),
        Variable("output_ratio", "", 1, 12, 3, "C, the third mirror's ratio", integer=True),
        *transistor("pinput", "the PFET pairs", PFETS, inversion=0.1, length=2e-6),
        *transistor("ninput", "the NFET pairs", NFETS, inversion=0.05, length=2e-6),
        *transistor("fold", "the mirrors of the NFET pairs", PFETS, inversion=0.5, length=3e-6),
        *transistor("nest", "the nested mirrors", NFETS, inversion=0.3, length=4e-6),
        *transistor("top", "the output's PFET mirror", PFETS, inversion=0.5, length=4e-6),
        *transistor("upper", "the PFET cascodes", PFETS, inversion=0.2, length=1e-6),
        *transistor("lower", "the NFET cascodes", NFETS, inversion=0.2, length=1e-6),
        headroom("upper", "the output's sources"),
        headroom("lower", "the output's sinks"),
        *common_mode.VARIABLES,
    ),
    describe=describe,
)
