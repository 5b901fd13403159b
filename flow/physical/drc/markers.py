"""Violations as a marker database, which KLayout shows under Tools, Marker Browser."""

from pathlib import Path

from klayout import db, rdb

from flow.physical.drc.result import DrcResult
from pdk_sky130.layers import NM_PER_UM


def write_markers(result: DrcResult, top: str, path: Path) -> None:
    database = rdb.ReportDatabase("microvolt DRC")
    database.description = f"Design rules of {top}"
    database.top_cell_name = top
    cell = database.create_cell(top)
    categories = {rule: database.create_category(rule) for rule in result.by_rule}
    for violation in result.violations:
        category = categories[violation.rule]
        category.description = category.description or violation.message
        item = database.create_item(cell.rdb_id(), category.rdb_id())
        item.add_value(db.Box(*violation.box).to_dtype(1 / NM_PER_UM))
        item.add_value(violation.message)
    database.save(str(path))
