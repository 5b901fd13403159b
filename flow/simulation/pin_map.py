"""From a spec's `pins` and `drive` to the bench for the user's netlist, or to what is wrong."""

from collections import Counter
from collections.abc import Collection, Mapping
from difflib import get_close_matches

from cells.netlist import Netlist
from cells.ports import SHARED_TOP
from flow.simulation.renaming import safe_name
from flow.spec import Spec
from flow.spec.bench import Bench
from flow.spec.user_circuit import Drive, UserCircuit
from flow.spec.user_keys import roles
from pdk_sky130.recognition import POLARITIES

_INPUTS = ("inp", "inn", "a", "b")
# A pin's source and node are named after it, and so must not be after these parts of the stimulus.
_OF_THE_STIMULUS = (
    *("base", "clamp", "common", "current", "differential", "hum", "in", "minus"),
    *("offset", "output", "plus", "servo", "target", "wave"),
)
_MOST_LISTED = 20


def user_bench(spec: Spec, netlist: Netlist) -> Bench:
    """With no loops yet. A pin that reaches no device needs no drive, and is grounded."""
    circuit = spec.circuit
    assert circuit
    known = roles(spec.cell, spec.capacitors)
    drives = {
        _port(circuit, f"drive.{pin}", pin, netlist): each for pin, each in circuit.drive.items()
    }
    ports = _ports_by_role(circuit, known, netlist, drives)
    _require_roles(spec, circuit, ports, netlist)
    _require_rails(circuit, ports, netlist)
    pins = {port: role for role, port in ports.items()}
    level = _level(circuit, pins, drives, _INPUTS)
    reference = _level(circuit, pins, drives, ("vref",))
    reference = spec.supply / 2 if reference is None else reference
    voltages = {"vdd": spec.supply, "vss": 0.0} | ({"vref": reference} if "vref" in ports else {})
    currents, logic = {}, []
    taken = {*map(str.lower, known), *_OF_THE_STIMULUS}
    for port, drive in _other_pins(circuit, netlist, pins, drives).items():
        if drive.tie == "open":
            continue
        name = pins[port] = safe_name(port, taken)
        if drive.current is not None:
            currents[name] = drive.current
        else:
            voltages[name] = spec.supply if drive.tie == "vdd" else drive.voltage or 0.0
            logic += [name] if drive.tie else []
    rest = {"amplifier": reference, "capacitor_array": 0.0}.get(spec.cell, level)
    return Bench(
        kind=spec.kind,
        pins=pins,
        voltages=voltages,
        currents=currents,
        logic_ports=tuple(logic),
        load=spec.load if spec.traits.amplifies else 0.0,
        load_resistance=spec.load_resistance,
        electrode=spec.electrode,
        common_mode=reference if rest is None else rest,
        input_level=(level or 0.0) if spec.kind == "amplifier" else 0.0,
        conditions=spec.measure,
        ratios=spec.capacitors,
        shared_top=SHARED_TOP in ports,
    )


def _listed(names: Collection[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(list(names)[:_MOST_LISTED]) + more


def _port(circuit: UserCircuit, key: str, typed: str, netlist: Netlist) -> str:
    """As the netlist spells it, since SPICE ignores case."""
    spelled = {port.lower(): port for port in netlist.ports}
    if typed.lower() not in spelled:
        close = get_close_matches(typed.lower(), spelled, n=1)
        guess = f" Did you mean '{spelled[close[0]]}'?" if close else ""
        circuit.fail(
            key, f"{netlist.name} has no pin {typed}.{guess} It has {_listed(netlist.ports)}."
        )
    return spelled[typed.lower()]


def _ports_by_role(
    circuit: UserCircuit, known: tuple[str, ...], netlist: Netlist, drives: Mapping[str, Drive]
) -> dict[str, str]:
    """A pin that has a role's name has that role, unless the spec gives it another use."""
    ports: dict[str, str] = {}
    for role, typed in circuit.pins.items():
        port = _port(circuit, f"pins.{role}", typed, netlist)
        if first := next((other for other, used in ports.items() if used == port), None):
            shared = role.endswith("_top") and first.endswith("_top")
            advice = f"Write {SHARED_TOP}: {port} once." if shared else "Give each its own pin."
            circuit.fail(f"pins.{role}", f"{port} is {first} already. {advice}")
        ports[role] = port
    free = {port.lower(): port for port in netlist.ports if port not in ports.values()}
    rivals = {"out": ["out", "outp", "outn"], "outp": ["outp", "out"], "outn": ["outn", "out"]}
    for role in known:
        if role.lower() not in free or not circuit.pins.keys().isdisjoint(rivals.get(role, [role])):
            continue
        port = free[role.lower()]
        if port not in drives or (role in (*_INPUTS, "vref") and drives[port].voltage is not None):
            ports[role] = port
    return ports


def _require_roles(
    spec: Spec, circuit: UserCircuit, ports: Mapping[str, str], netlist: Netlist
) -> None:
    if spec.cell == "capacitor_array":
        tops = [f"{name}_top" for name in spec.capacitors]
        tops, others = ([SHARED_TOP], tops) if spec.bits or SHARED_TOP in ports else (tops, [])
        needed = [*tops, *(f"{name}_bottom" for name in spec.capacitors)]
    elif spec.kind == "pseudo_resistor":
        needed, others = ["a", "b"], []
    else:
        two = "out" not in ports and ("outp" in ports or "outn" in ports)
        outputs, others = (["outp", "outn"], []) if two else (["out"], ["outp", "outn"])
        needed = ["inp", "inn", *outputs, "vdd", "vss"]
    if extra := next((role for role in others if role in ports), None):
        circuit.fail(f"pins.{extra}", "is one too many: the cell has that pin in another form.")
    if missing := [role for role in needed if role not in ports]:
        spare = [port for port in netlist.ports if port not in ports.values()]
        circuit.fail(
            "pins",
            f"the {spec.cell} testbench needs {_listed(missing)}. Say which pin of {netlist.name} "
            f"each is, as in pins: {{{missing[0]}: NAME}}. "
            f"These are left: {_listed(spare) or 'none'}.",
        )
    used = _nets_in_use(netlist)
    for role in needed:
        if ports[role] not in used:
            circuit.fail(f"pins.{role}", f"{ports[role]} reaches no device of {netlist.name}.")


def _require_rails(circuit: UserCircuit, ports: Mapping[str, str], netlist: Netlist) -> None:
    """Each junction under a bulk on the wrong rail would be a short."""
    fets = (each for each in netlist.instances if each.model in POLARITIES)
    bulks = Counter((each.nets[3], POLARITIES[each.model]) for each in fets)
    for role, wrong, kind in (("vdd", +1, "NFET"), ("vss", -1, "PFET")):
        if (port := ports.get(role)) and bulks[port, wrong] > bulks[port, -wrong]:
            circuit.fail(
                f"pins.{role}",
                f"{port} is the bulk of {kind}s. Are vdd and vss the wrong way round?",
            )


def _nets_in_use(netlist: Netlist) -> set[str]:
    ideal = (*netlist.resistors, *netlist.capacitors)
    return {net for each in netlist.instances for net in each.nets} | {
        net for each in ideal for net in (each.a, each.b)
    }


def _drive_key(circuit: UserCircuit, port: str) -> str:
    return next(f"drive.{pin}" for pin in circuit.drive if pin.lower() == port.lower())


def _level(
    circuit: UserCircuit, pins: Mapping[str, str], drives: Mapping[str, Drive], of: Collection[str]
) -> float | None:
    """The one voltage that `drive` gives the pins with these roles, if it gives any."""
    level = None
    for port, drive in drives.items():
        if pins.get(port) in of:
            key = _drive_key(circuit, port)
            if drive.voltage is None:
                circuit.fail(
                    key, f"{port} is {pins[port]}, and so takes only a voltage, like 0.9V."
                )
            if level not in (None, drive.voltage):
                circuit.fail(key, "both inputs rest at one voltage. Give it for one of them.")
            level = drive.voltage
    return level


def _other_pins(
    circuit: UserCircuit, netlist: Netlist, pins: Mapping[str, str], drives: Mapping[str, Drive]
) -> dict[str, Drive]:
    for port in drives:
        if port in pins and pins[port] not in (*_INPUTS, "vref"):
            reason = f"{port} is {pins[port]}, which the testbench connects itself. Remove it."
            circuit.fail(_drive_key(circuit, port), reason)
    used = _nets_in_use(netlist)
    others = [port for port in netlist.ports if port not in pins]
    if loose := [port for port in others if port in used and port not in drives]:
        circuit.fail(
            "drive",
            f"nothing drives {_listed(loose)}. Give each a current into it, a voltage, vdd, vss or "
            f"open, as in drive: {{{loose[0]}: 5uA}}.",
        )
    # On a pin that reaches no device, a current would have nowhere to go.
    held = {port for port, each in drives.items() if each.voltage or each.tie == "vdd"}
    return {port: drives[port] if port in used | held else Drive(tie="vss") for port in others}
