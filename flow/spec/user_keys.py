"""Reads the keys that put the user's own netlist in place of a topology."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import get_args

from cells.ports import INPUTS, OUTPUTS, SHARED_TOP
from flow.spec import keys
from flow.spec.model import Cell
from flow.spec.nodes import Node
from flow.spec.user_circuit import Drive, Tie, UserCircuit

TIES: tuple[Tie, ...] = get_args(Tie)

_ACTIVE = (*INPUTS, *OUTPUTS, "vref")
_RAILS = ("vdd", "vss")


def roles(cell: Cell, capacitors: Iterable[str] = ()) -> tuple[str, ...]:
    """What a testbench calls the pins that it knows."""
    if cell == "custom":
        return _RAILS
    if cell == "capacitor_array":
        plates = (f"{name}_{plate}" for name in capacitors for plate in ("top", "bottom"))
        return (*plates, SHARED_TOP, *_RAILS)
    return (*(("a", "b") if cell == "pseudo_resistor" else _ACTIVE), *_RAILS)


def check_keys(entries: dict[str, Node]) -> None:
    """A spec has a netlist or a topology, and only the keys that go with it."""
    own = "netlist" in entries
    for name, entry in entries.items():
        if not own and name in keys.OF_A_NETLIST:
            entry.fail("describes your own circuit. Name its SPICE file with `netlist`.")
        if own and name in keys.OF_A_TOPOLOGY:
            entry.fail("is for a cell that microvolt designs, not for a `netlist`. Remove it.")
    if own and entries["cell"].text().lower() == "two_stage_amplifier":
        entries["cell"].fail("with a `netlist`, write amplifier, however many stages it has.")


def cell_name_problem(name: str) -> str | None:
    """The user's subcircuit has its name already, so only what no file can be called is refused."""
    if re.fullmatch(keys.CELL_NAME_PATTERN, name):
        return None
    return f"{name!r} cannot name a cell. Give your subcircuit's name, such as my_opamp."


def read_circuit(entries: dict[str, Node], known: tuple[str, ...]) -> UserCircuit | None:
    """`known` are the roles that the cell's testbench has."""
    if "netlist" not in entries:
        return None
    pins = entries["pins"].entries("{inp: VP, inn: VN}", known) if "pins" in entries else {}
    drive = {}
    if "drive" in entries:
        drive = entries["drive"].entries("{IBIAS: 5uA, EN: vdd}", any_name=True)
    targets = (
        entries["targets"].entries("gain: {min: 40dB}", any_name=True)
        if "targets" in entries
        else {}
    )
    rails = {pins[rail].text().lower(): rail for rail in _RAILS if rail in pins}
    listed = entries.get("testbenches")
    decks = {node.key: node for node in listed.items(keys.MAX_TESTBENCHES)} if listed else {}
    variables = {}
    if "variables" in entries:
        variables = entries["variables"].entries("{w_in: {min: 2, max: 80}}", any_name=True)
    parts = (entries, pins, drive, targets, decks, variables)
    return UserCircuit(
        testbenches=tuple(map(_path, decks.values())),
        netlist=_path(entries["netlist"]),
        layout=_path(entries["layout"]) if "layout" in entries else None,
        pins={role: node.text() for role, node in pins.items()},
        drive={pin: _drive(node, rails) for pin, node in drive.items()},
        variables={name: _range(node) for name, node in variables.items()},
        file=entries["netlist"].file,
        lines={node.key: node.line for part in parts for node in part.values()},
    )


def _range(node: Node) -> tuple[str, str]:
    """Its numbers are SPICE's, and are read with the netlist."""
    ends = node.entries("{min: 2, max: 80}", ("min", "max"))
    if len(ends) < 2:
        node.fail("needs a min and a max. Write it like {min: 2, max: 80}.")
    return ends["min"].text(), ends["max"].text()


def _path(node: Node) -> str:
    return (Path(node.file).parent / node.text().replace("\\", "/")).as_posix()


def _drive(node: Node, rails: dict[str, str]) -> Drive:
    """`rails` are the user's own names for vdd and vss."""
    text = node.text().lower()
    if tie := next((each for each in TIES if each == rails.get(text, text)), None):
        return Drive(tie=tie)
    if re.fullmatch(r"[^a-z].*a", text):
        return Drive(current=node.quantity(keys.DRIVE_CURRENT))
    if not re.fullmatch(r"[^a-z].*v(olts?)?", text):
        node.fail(
            f"'{node.text()}' is no current, voltage or rail. "
            "Write it like 5uA (into the pin), 0.9V, vdd, vss or open."
        )
    return Drive(voltage=node.quantity(keys.DRIVE_VOLTAGE))
