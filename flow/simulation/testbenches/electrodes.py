"""The electrodes between the stimulus and an amplifier's inputs."""

from cells.electrode import Electrode
from flow.spec.bench import Bench

INPUTS = ("inp", "inn")
RESISTORS = tuple(f"rtb_{part}_{port}" for part in ("series", "contact") for port in INPUTS)

_SHARED = "tb_reference"
_SHORT = 1.0  # Ohm: ngspice takes no resistor of zero


def body(port: str) -> str:
    return f"tb_body_{port}"


def far_ends(bench: Bench) -> tuple[str, ...]:
    """The nodes that the stimulus drives."""
    return tuple(map(body, INPUTS)) if bench.electrode else INPUTS


def inner_nodes(bench: Bench) -> tuple[str, ...]:
    """Those whose voltage an electrode's capacitance holds."""
    return (*bench.inputs, *(f"tb_skin_{port}" for port in bench.inputs)) if bench.electrode else ()


def lines(bench: Bench, *, unequal: bool = False) -> list[str]:
    """If `unequal`, the first input has only `series`."""
    if not (electrode := bench.electrode):
        return []
    contacts = 0.0 if unequal else electrode.resistance, electrode.resistance
    ends = INPUTS[0], _SHARED if bench.shared_reference else INPUTS[1]
    found = [
        line
        for port, end, contact in zip(INPUTS, ends, contacts, strict=True)
        for line in network(electrode, port, end, contact)
    ]
    if bench.shared_reference:  # each other channel draws through it what this one does
        found.append(f"v{_SHARED} {_SHARED} inn dc 0")
        found.append(f"f{_SHARED} {_SHARED} {body('inn')} v{_SHARED} {bench.channels - 1}")
    return found


def network(electrode: Electrode, port: str, end: str, contact: float) -> list[str]:
    """From the body to the node `end`."""
    return [
        f"rtb_series_{port} {body(port)} tb_skin_{port} {_ohms(electrode.series)}",
        f"rtb_contact_{port} tb_skin_{port} {end} {_ohms(contact)}",
        f"ctb_contact_{port} tb_skin_{port} {end} {electrode.capacitance:.12g}",
    ]


def imbalances(electrode: Electrode) -> list[tuple[str, str]]:
    """For each input, the command that leaves it only `series`, and the one that undoes that."""
    return [
        (
            f"alter rtb_contact_{port}={_SHORT:g}",
            f"alter rtb_contact_{port}={_ohms(electrode.resistance)}",
        )
        for port in INPUTS
    ]


def _ohms(resistance: float) -> str:
    return f"{max(resistance, _SHORT):.12g}"
