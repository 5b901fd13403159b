"""What each port of a cell is for."""

from typing import Literal, NamedTuple

from cells.ports import INPUTS, OUTPUTS
from flow.results import Results

Direction = Literal["input", "output", "inout"]
Use = Literal["signal", "power", "ground"]

_BUILT_RAILS = {"supply": "vdd", "ground": "vss"}
_INPUTS = (*INPUTS, "vref")


class Port(NamedTuple):
    name: str
    direction: Direction = "inout"
    use: Use = "signal"
    digital: bool = False


def ports_of(results: Results) -> list[Port]:
    """In the order of the subcircuit. Of a user's own circuit, only the rails are known."""
    extra = results.model_extra or {}
    roles = {port: role for role, port in extra.get("rails", _BUILT_RAILS).items()}
    if (bench := results.bench) and bench.pins:
        roles = {bench.port(role): use for use, role in _BUILT_RAILS.items()}
    roles |= extra.get("other_rails", {})
    logic = results.bench.logic_ports if results.bench else ()

    def port(name: str) -> Port:
        if name in roles:
            return Port(name, use="power" if roles[name] == "supply" else "ground")
        role = bench.role(name) if bench else name
        if role in logic:
            return Port(name, "input", digital=True)
        if results.spec and role in (*_INPUTS, *OUTPUTS):
            return Port(name, "input" if role in _INPUTS else "output")
        return Port(name)

    return [port(name) for name in results.ports]
