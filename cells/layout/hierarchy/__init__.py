"""Copies of one cell in a column, above the cell that holds what they share.

Each net that they share is an upright bus on met3, in a strip beside the cells. The repeated cell
holds its stretch of each, so its copies are joined by standing one on another.
"""

from cells.layout.hierarchy.outline import draw_hierarchy

__all__ = ["draw_hierarchy"]
