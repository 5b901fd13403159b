"""Drawn layers, and the materials that they make where they overlap."""

from flow.physical.drc.mask import CutLayer, Mask
from flow.physical.geometry.layout_file import LoadedLayout
from pdk_sky130 import layers
from pdk_sky130.layers import Layer
from pdk_sky130.rules import CUT_RULES, RESISTOR_HEAD_OVERLAP, RULES


class Masks:
    """The materials of a layout, told apart as Magic does when it reads a GDS file."""

    def __init__(self, loaded: LoadedLayout) -> None:
        self.loaded = loaded
        self.rounded = loaded.rounded
        self.nwell = self[layers.NWELL].called("n-well")
        self.dnwell = self[layers.DNWELL].called("deep n-well")
        self.hvi = self[layers.HVI]
        self.poly = self[layers.POLY]
        self.standard_cells = self[layers.STANDARD_CELL_ID]
        spaces = {layers.LICON: "licon.2"} | {cut: rules.space for cut, rules in CUT_RULES.items()}
        self.cuts = {cut: CutLayer.of(self[cut], RULES[rule]) for cut, rule in spaces.items()}
        self._split_diffusion()
        self._split_poly()
        self._split_contacts()

    def __getitem__(self, layer: Layer) -> Mask:
        return Mask(layer.name, self.loaded.region(layer), (layer,))

    def by_voltage(self, mask: Mask) -> tuple[Mask, Mask]:
        name = mask.name.removeprefix("a ").removeprefix("an ")
        article = "" if name == mask.name else "a "
        return mask - self.hvi, (mask & self.hvi).called(f"{article}5 V {name}")

    def under_foreign_hvi(self) -> Mask:
        """Diffusion and taps that have their hvi only from another cell."""
        if self.hvi.empty:
            return self.hvi
        diff, tap = (self.loaded.without_own(x, layers.HVI) for x in (layers.DIFF, layers.TAP))
        return self.active.called("diffusion or tap", diff + tap) & self.hvi

    def _split_diffusion(self) -> None:
        nsdm, psdm, tap = self[layers.NSDM], self[layers.PSDM], self[layers.TAP]
        diff = self[layers.DIFF]
        self.active = (diff | tap).called("diffusion or tap")
        # Drain-extended devices have rules of their own, and are named as not checked.
        diff, tap = (mask - self[layers.EXTENDED_DRAIN_ID] for mask in (diff, tap))
        n_type, p_type = diff & nsdm, diff - nsdm
        # Diffusion doped like its well is a tap, whichever layer it is drawn on.
        n_strays = (n_type & self.nwell) - self.poly
        p_strays = ((p_type - self.nwell) & psdm) - self.poly
        self.ndiff = (n_type - n_strays).called("n-diffusion")
        self.pdiff = (p_type - p_strays).called("p-diffusion")
        self.diff = (diff - n_strays - p_strays).called("diffusion")
        self.ntap = ((tap & nsdm) | n_strays).called("an n-tap")
        self.ptap = ((tap & psdm) | p_strays).called("a p-tap")
        self.tap = (tap | n_strays | p_strays).called("a tap")
        self.hv_nwell = self.nwell.touching(self.active & self.hvi).called("5 V n-well")
        self.lv_nwell = (self.nwell - self.hv_nwell).called("1.8 V n-well")

    def _split_poly(self) -> None:
        self.gate = (self.poly & self.diff).called("a gate")
        self.ngate = (self.gate & self.ndiff).called("an NFET gate")
        self.pgate = (self.gate - self.ngate).called("a PFET gate")
        self.varactor = (self.poly & self.ntap).called("a varactor")
        self.resistor_implant = (self[layers.RPM] | self[layers.URPM]).called("rpm or urpm")
        marker = self[layers.POLY_RES]
        implanted = self.poly & self.resistor_implant
        heads = (implanted - marker).sized(RESISTOR_HEAD_OVERLAP) & self.poly
        self.resistor_head = heads.called("a precision resistor's head")
        self.resistor_body = (implanted - heads).called("a precision resistor's body")
        self.resistor = implanted.called("a precision resistor")
        self.plain_resistor = ((self.poly & marker) - implanted).called("a poly resistor")
        self.plain_poly = (self.poly - implanted - self.plain_resistor).called("other poly")

    def _split_contacts(self) -> None:
        self.licon = self.cuts[layers.LICON]
        self.slot, self.square = self.licon.split("a resistor's contact", self.resistor)
        self.poly_licon, rest = self.square.split("a poly contact", self.poly - self.active)
        self.tap_licon, rest = rest.split("a tap contact", self.tap)
        self.diff_licon, self.stray_licon = rest.split("a diffusion contact", self.active)
