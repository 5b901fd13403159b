"""The process corners of the stock model library, and its statistical parameters."""

import re

PROCESSES = ("tt", "ss", "ff", "sf", "fs")
PASSIVE_CORNERS = (("low", "low"), ("low", "high"), ("high", "low"), ("high", "high"))


def library_section(process: str, resistors: str = "nom", capacitors: str = "nom") -> str:
    """The `.lib` section of the stock library that holds this corner."""
    if resistors == capacitors == "nom":
        return process
    passives = resistors[0] + capacitors[0]
    # The library skews resistors and capacitors only together, and leaves out `sf_lh`.
    if (resistors, capacitors) not in PASSIVE_CORNERS or (process, passives) == ("sf", "lh"):
        raise ValueError(
            f"the stock library has no section for {process} "
            f"with {resistors} resistors and {capacitors} capacitors"
        )
    return passives if process == "tt" else f"{process}_{passives}"


_PROCESS_FIGURES = (
    (r"vth0_sky130_fd_pr__(\w+?)(?:_mc)?", r"threshold of \1"),
    (r"sky130_fd_pr__(\w+)_rs", r"sheet resistance of \1"),
    (r"tox_\w+", "gate oxide thickness"),
    (r"polycd", "width of poly"),
    (r"activecd", "width of diffusion"),
    (r"cap_mim_ca", "MiM capacitance per area"),
    (r"cap_mim_dw", "width of MiM plates"),
    (r"poly_head_res", "resistance of a poly resistor's ends"),
    (r"nldd", "drain doping"),
    (r"([np])sd_\w+_cj", r"junction capacitance of \1+ diffusion"),
)


def process_figure(name: str) -> str:
    """In words, what a parameter in the models' statistics stands for."""
    for pattern, words in _PROCESS_FIGURES:
        if found := re.fullmatch(f"sw_{pattern}", name):
            return found.expand(words)
    return name


_SECTION = re.compile(rf"({'|'.join(PROCESSES)})?(?:(?:^|_)([lh])([lh]))?(_mm)?")


def section_corner(section: str) -> tuple[str, str, str, bool] | None:
    """The process, resistors and capacitors of a `.lib` section, and whether it has mismatch."""
    found = _SECTION.fullmatch(section)
    if not found or not (found[1] or found[2]):
        return None
    resistors, capacitors = ({"l": "low", "h": "high"}.get(found[i], "nom") for i in (2, 3))
    return found[1] or "tt", resistors, capacitors, bool(found[4])
