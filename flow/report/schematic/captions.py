"""What is written beside a device."""

from collections.abc import Callable, Sequence

from cells.netlist import Instance
from flow.results import DeviceRow
from flow.spec.quantity import format_quantity
from pdk_sky130.devices import mim_capacitance
from pdk_sky130.layers import NM_PER_UM
from pdk_sky130.recognition import DIODE_AREA_SCALE, MODELS
from pdk_sky130.resistors import resistance

Caption = Callable[[Sequence[Instance]], list[str]]  # the lines under a name, from its pieces

_FLAVOURS = {"g5v0d10v5": "5 V", "05v0_nvt": "5 V nvt", "03v3_nvt": "3.3 V nvt"}
_LEAST_CURRENT = 1e-15
_LEAST_SHARE = 0.001


def family_of(instance: Instance) -> str:
    """Such as nfet, cap or res."""
    return instance.model.removeprefix("rf_").partition("_")[0]


def size_lines(pieces: Sequence[Instance]) -> list[str]:
    """A transistor's whole width and one piece's length in microns, or a passive's value."""
    name, params, family = pieces[0].model, pieces[0].params, family_of(pieces[0])
    copies = int(params.get("m", 1))
    times = f"{copies} × " if copies > 1 else ""
    series = [f"{len(pieces)} in series"] if len(pieces) > 1 else []
    fixed_width = MODELS[name.lower()].width
    width, length = (round(params.get(key, 0) * NM_PER_UM) for key in "wl")
    if family == "cap":
        return [format_quantity(copies * mim_capacitance(width, length), "F", 3), *series]
    if family == "res":
        strip = resistance(
            name.rpartition("_")[0] if fixed_width else name, fixed_width or width, length
        )
        return [format_quantity(strip * len(pieces) / copies, "Ohm", 3), *series]
    if family == "diode":
        return [f"{times}{params['area'] / DIODE_AREA_SCALE:.3g} µm²", *series]
    if family == "pnp":
        return [times + name.rpartition("_")[2], *series]
    variant = name.partition("_")[2]
    flavour = _FLAVOURS.get(variant, variant.removeprefix("01v8").strip("_"))
    size = f"{times}{params['w']:.4g}/{params['l']:.4g}"
    return [f"{size}, {flavour}" if flavour[:1].isdigit() else f"{size} {flavour}".strip(), *series]


def operating_lines(row: DeviceRow) -> list[str]:
    """Its current and its share of the noise power, where they are worth reading."""
    current, share = abs(row.current or 0.0), row.noise_share or 0.0
    parts = [format_quantity(current, "A", 3)] if current >= _LEAST_CURRENT else []
    if share >= _LEAST_SHARE:
        parts.append(f"{100 * share:.{0 if share >= 0.1 else 1}f} %")
    return [", ".join(parts)] if parts else []
