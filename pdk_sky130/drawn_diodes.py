"""The diodes that a layout can hold, from the PDK's `diode_*` cards (typical corner).

Like the cards of well_diodes.py, the stock ones are level 3, and lose their size in ngspice after
the first analysis. So an extracted netlist carries their figures in level 1 cards, which take areas
in um^2 and perimeters in um. Their series resistance, under a nano-ohm, is left out.
"""

from collections.abc import Mapping

_Cards = dict[str, dict[str, float]]

_SHARED: dict[str, float] = {"tlevc": 1, "tref": 30, "ibv": 0.00106}
# A column for each model, in the order in which they are named below.
_N_TYPE = {
    "js": (2.75e-15, 2.75e-15, 3.75e-16, 4.2966e-16),
    "jsw": (6e-16, 6e-16, 5.84e-17, 8.04e-16),
    "n": (1.2928, 1.2928, 1.0773, 1.5764),
    "eg": (1.05, 1.05, 0.92, 1.05),
    "xti": (2, 2, 0.76, 0),
    "bv": (11.7, 11.9, 12.636, 12.69),
    "cj": (1.35e-15, 1.21e-15, 8.512e-16, 8.31e-16),
    "mj": (0.44, 0.42197, 0.295, 0.28329),
    "pb": (0.729, 0.7477, 0.72468, 0.66345),
    "cjsw": (3.6001e-17, 3.6224e-17, 8.5204e-17, 8.5152e-17),
    "mjsw": (0.0009, 0.001, 0.037586, 0.057926),
    "php": (0.2, 0.1, 0.29067, 1),
    "cta": (0.000792, 0.000792, 0.00067434, 0.00083),
    "ctp": (1e-05, 1e-05, 0.0002493, 0),
    "tpb": (0.0012287, 0.0012287, 0.001344, 0.0019685),
    "tphp": (0, 0, 0.00099005, 0.001),
}
_P_TYPE = {
    "js": (2.1483e-17, 2.1483e-17, 2.17e-17, 2.1483e-17),
    "jsw": (8.04e-16, 1.447e-16, 8.2e-16, 4.02e-18),
    "n": (1.3632, 1.3632, 1.2556, 1.3632),
    "eg": (1.05, 1.05, 1.05, 1.05),
    "xti": (5.2, 5.2, 2, 10),
    "bv": (12.6424, 12.6424, 12.752, 12.6424),
    "cj": (7.408e-16, 7.71094e-16, 7.461e-16, 7.78391e-16),
    "mj": (0.34629, 0.3362, 0.34629, 0.33956),
    "pb": (0.6587, 0.6587, 0.6587, 0.6587),
    "cjsw": (9.91722e-17, 9.18647e-17, 9.27832e-17, 9.90889e-17),
    "mjsw": (0.29781, 0.2659, 0.26859, 0.24676),
    "php": (0.7418, 0.7418, 0.7418, 1),
    "cta": (0.0012407, 0.0012407, 0.0012407, 0.00096),
    "ctp": (0.00037357, 0.00037357, 0, 3e-05),
    "tpb": (0.0020386, 0.001671, 0.0019551, 0.001671),
    "tphp": (0.001246, 0.001246, 0.00014242, 0),
}


def _cards(stem: str, ends: tuple[str, ...], rows: Mapping[str, tuple[float, ...]]) -> _Cards:
    return {
        f"{stem}_{end}": _SHARED | {key: row[column] for key, row in rows.items()}
        for column, end in enumerate(ends)
    }


DRAWN_DIODE_CARDS = {
    **_cards("diode_pw2nd", ("05v5", "05v5_lvt", "11v0", "05v5_nvt"), _N_TYPE),
    **_cards("diode_pd2nw", ("05v5", "05v5_lvt", "05v5_hvt", "11v0"), _P_TYPE),
}
