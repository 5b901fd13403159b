"""The electrodes between the stimulus and an amplifier's inputs."""

from cells.electrode import Electrode
from flow.bench import Bench

INPUTS = ("inp", "inn")
RESISTORS = tuple(f"rtb_{part}_{port}" for part in ("series", "contact") for port in INPUTS)

_SHORT = 1.0  # Ohm: ngspice takes no resistor of zero


def far_ends(bench: Bench) -> tuple[str, ...]:
    """The nodes that the stimulus drives."""
    return tuple(f"tb_body_{port}" for port in INPUTS) if bench.electrode else INPUTS


def lines(bench: Bench) -> list[str]:
    if not (electrode := bench.electrode):
        return []
    return [
        line
        for port, body in zip(INPUTS, far_ends(bench), strict=True)
        for line in (
            f"rtb_series_{port} {body} tb_skin_{port} {_ohms(electrode.series)}",
            f"rtb_contact_{port} tb_skin_{port} {port} {_ohms(electrode.resistance)}",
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
