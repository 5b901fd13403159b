"""A layout as a PNG picture, drawn by KLayout."""

from pathlib import Path

from flow.report.palette import BACKGROUND, PALETTE

_OVERSAMPLING = 3  # blends each stipple into an even tint
_TALLEST = 1.5  # of the width
# Thresholds of an ordered dither: a layer fills the cells that lie below its opacity.
_DITHER = ((0, 7, 3), (6, 5, 2), (4, 1, 8))


def layout_png(path: Path | str, top: str | None = None, width: int = 1200) -> bytes:
    """A picture of a GDS or OASIS file, `width` pixels wide, in the report's colours."""
    from klayout import lay

    from flow.physical.geometry.layout_file import load_layout
    from flow.report.layout_view import drawn_box

    loaded = load_layout(path, top)
    view = lay.LayoutView()
    for key, value in (("grid-visible", "false"), ("text-visible", "false")):
        view.set_config(key, value)
    view.set_config("background-color", BACKGROUND)
    index = loaded.top.cell_index()
    box = drawn_box(loaded).to_dtype(loaded.layout.dbu)
    view.show_layout(loaded.layout, False)
    view.active_cellview().cell_index = index
    view.clear_layers()
    for order, paint in enumerate(paint for paint in PALETTE if paint.shown):
        look = lay.LayerPropertiesNode()
        look.source = f"{paint.layer.number}/{paint.layer.datatype}@1"
        look.fill_color = look.frame_color = int(paint.colour[1:], 16)
        look.dither_pattern = view.add_stipple(paint.layer.name, _stipple(paint.opacity, order), 3)
        view.insert_layer(view.end_layers(), look)
    view.max_hier()
    box = box.enlarged(max(box.width(), box.height()) / 100)
    height = max(1, round(width * min(box.height() / box.width(), _TALLEST)))
    pixels = view.get_pixels_with_options(width, height, 1, _OVERSAMPLING, 1.0, box)
    return pixels.to_png_data()


def _stipple(opacity: float, shift: int) -> list[int]:
    """Rows of bits. Each layer's are shifted, so that it does not hide the one beneath."""
    return [
        sum(
            1 << column
            for column, level in enumerate(row)
            if (level + 4 * shift) % 9 < 9 * opacity - 0.5
        )
        for row in _DITHER
    ]
