"""Gives mirrored nets the same capacitance, whatever lies beside them."""
