"""The electrodes between the stimulus and an amplifier's inputs."""

from cells.electrode import Electrode
from flow.spec.bench import Bench

INPUTS = ("inp", "inn")
RESISTORS = tuple(f"rtb_{part}_{port}" for part in ("series", "contact") for port in INPUTS)

_SHORT = 1.0  # Ohm: ngspice takes no resistor of zero


def far_ends(bench: Bench) -> tuple[str, ...]:
    """The nodes that the stimulus drives."""
    return tuple(f"tb_body_{port}" for port in INPUTS) if bench.electrode else INPUTS


def inner_nodes(bench: Bench) -> tuple[str, ...]:
    """Those whose voltage an electrode's capacitance holds."""
    return (*INPUTS, *(f"tb_skin_{port}" for port in INPUTS)) if bench.electrode else ()


def lines(bench: Bench, *, unequal: bool = False) -> list[str]:
    """If `unequal`, the first input has only `series`."""
    if not (electrode := bench.electrode):
        return []
    contacts = 0.0 if unequal else electrode.resistance, electrode.resistance
    return [
        line
        for port, body, contact in zip(INPUTS, far_ends(bench), contacts, strict=True)
        for line in (
            f"rtb_series_{port} {body} tb_skin_{port} {_ohms(electrode.series)}",
            f"rtb_contact_{port} tb_skin_{port} {port} {_ohms(contact)}",
            f"ctb_contact_{port} tb_skin_{port} {port} {electrode.capacitance:.12g}",
        )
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
