"""An arm written once at the top of its patients, as merged cells become when a sheet is saved as text."""

import numpy as np

from engine.data.guessing.doubts import Doubt
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.table import Table
from engine.data.tables.text import quote


def fill_down(table: Table, roles: Roles) -> Table | None:
    column = table.find(roles.arm or next(filter(names.is_arm, table.columns), ""))
    if column is None or column.missing[0] or "incomplete-rows" in roles.confirm:
        return None
    if not 1 < (~column.missing).sum() == column.distinct <= len(table) / 3:
        return None
    if "arm-blocks" not in roles.confirm:
        raise Doubt(
            f"Column {quote(column.name)} names each arm once, and is blank in the rows below, as merged "
            "cells are.",
            {"Give each row the arm that is named above it": {"confirm": ("arm-blocks",)}},
        )
    above = np.maximum.accumulate(np.where(column.missing, 0, np.arange(len(table))))
    note = f"A blank in {quote(column.name)} was read as the arm named above it."
    return table.with_columns(column.take(above)).noting(note)
