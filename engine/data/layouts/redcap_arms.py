"""REDCap's own arms, which it exports only as the end of each event's name: "baseline_arm_2"."""

from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.table import Table
from engine.data.tables.text import quote


def add_arm(table: Table, roles: Roles) -> Table | None:
    events = table.find("redcap_event_name") or table.find("Event Name")
    if events is None or not events.is_text or any(map(names.is_arm, table.columns)):
        return None
    found = events.cells.str.extract(r"_arm_(\d+)$|\(Arm \d+: (.+)\)$")
    arm = Column.from_series("arm", found[0].fillna(found[1]))
    if arm.distinct < 2 or arm.missing.any():
        return None
    return table.with_columns(arm).noting(f"The column 'arm' was made from the arms in {quote(events.name)}.")
