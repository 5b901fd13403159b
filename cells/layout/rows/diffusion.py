"""What a device's diffusion needs, whatever the device: its implants, clearances and contacts."""

from typing import NamedTuple

from cells.circuit import Diode, Fet, Resistor
from cells.layout.rows.taps import CONTACT, IMPLANT, TAP_WIDTH
from cells.layout.sketch import Box, Sketch, snap
from cells.layout.wires import MAX_WIDTH
from pdk_sky130.layers import HVI, HVNTM, LI1, LICON, MCON, MET1, NSDM, PSDM, Layer
from pdk_sky130.rules import RULES

CONTACT_PITCH = CONTACT + RULES["licon.2"]
CONTACT_INSET = RULES["licon.5c"]


class Doping(NamedTuple):
    n_type: bool
    thick_oxide: bool

    @classmethod
    def of(cls, device: Fet | Resistor | Diode) -> "Doping":
        return cls(device.polarity > 0, device.thick_oxide)

    @property
    def implant(self) -> Layer:
        return NSDM if self.n_type else PSDM

    @property
    def tap_implant(self) -> Layer:
        return PSDM if self.n_type else NSDM

    @property
    def tipped(self) -> bool:
        """5 V n-diffusion has a tip implant too, hvntm, which taps must stay out of."""
        return self.n_type and self.thick_oxide

    @property
    def space(self) -> int:
        """Between two diffusions."""
        return RULES["hvdifftap.15a" if self.thick_oxide else "difftap.3"]

    @property
    def to_tap(self) -> int:
        """From diffusion to the middle of a tap, which may have more diffusion beyond it."""
        return RULES["MR_hv.SP.10"] // 2 if self.tipped else RULES["difftap.3"] + TAP_WIDTH // 2

    def paint(self, sketch: Sketch, extent: Box, parts: list[Box] | None = None) -> None:
        """Over diffusion with no tap in it. With `parts`, the main implant covers only those.

        P-diffusion gets its hvi with its well.
        """
        for part in parts or [extent]:
            sketch.add(self.implant, part.grown(IMPLANT))
        if self.tipped:
            # No more hvi than Magic would derive: it faults scraps of the rest under `hvi.5`.
            for layer in (HVNTM, HVI):
                sketch.add(layer, extent.grown(RULES["hvntm.3"]))


def contact_field(sketch: Sketch, box: Box) -> None:
    """Fills a piece of diffusion or poly with contacts, up to a met1 pad about its middle."""
    room = box.grown(-CONTACT_INSET)
    sketch.fill(LICON, room, CONTACT, CONTACT_PITCH)
    sketch.add(LI1, room.grown(0, RULES["li.5"]))
    metal_pad(sketch, room)


def metal_pad(sketch: Sketch, room: Box) -> None:
    """Joins li1 to met1 within `room`, by a pad too narrow for the rules of wide metal."""
    beyond = RULES["m1.5"]
    room = room.grown(-snap(max(0, room.width + 2 * beyond - MAX_WIDTH) / 2), 0)
    sketch.fill(MCON, room, RULES["ct.1"], RULES["ct.1"] + RULES["ct.2"])
    sketch.add(MET1, room.grown(beyond))
