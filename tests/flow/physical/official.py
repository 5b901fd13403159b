"""The official decks' verdicts on many small layouts, from one run of each tool."""

import re
from collections import defaultdict

from klayout import db, rdb

from flow.physical.signoff import klayout_deck, magic
from tests.flow.physical.shapes import layout_of, moved

PITCH = 100_000
COLUMNS = 30
_MAGIC_BOXES = """
drc euclidean on
drc style drc(full)
drc on
drc check
drc catchup
set unit [expr {1000 * [cif scale out]}]
foreach {rule boxes} [drc listall why] {
    foreach box $boxes {
        puts "@at [expr {[lindex $box 0] * $unit}] [expr {[lindex $box 1] * $unit}] $rule"
    }
}
"""


def official_violations(layouts, folder):
    """For each list of shapes near the origin, the rules that either tool reports in it."""
    shapes = []
    for index, each in enumerate(layouts):
        row, column = divmod(index, COLUMNS)
        shapes += moved(each, column * PITCH, row * PITCH)
    sheet = layout_of(shapes)
    sheet.layout.write(str(folder / "sheet.gds"))
    found = defaultdict(set)

    def note(x, y, rule):
        found[round(y / PITCH) * COLUMNS + round(x / PITCH)].add(rule)

    log = magic.run_script(sheet, _MAGIC_BOXES, folder)
    for x, y, rule in re.findall(r"^@at (\S+) (\S+) (.*)$", log, re.MULTILINE):
        note(float(x), float(y), rule)
    klayout_deck.run_klayout_deck(folder / "sheet.gds", sheet.top.name, folder)
    markers = rdb.ReportDatabase()
    markers.load(str(folder / "klayout.lyrdb"))
    for item in markers.each_item():
        x, y = re.search(r"\((-?[\d.]+),(-?[\d.]+)", next(item.each_value()).to_s()).groups()
        point = db.DPoint(float(x), float(y)) * 1000
        note(point.x, point.y, markers.category_by_id(item.category_id()).name())
    return [found[index] for index in range(len(layouts))]
