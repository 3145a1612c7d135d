"""Measurements with more than a number in the cell: "72 kg", "<5", "120/80" and "12 months"."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.data.covariate import FEW_VALUES
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.dates import holds_dates
from engine.data.tables.durations import DAYS_IN
from engine.data.tables.table import Table
from engine.data.tables.text import key_of, quote, quotes

_BELOW, _ABOVE = "[<＜]|less than|below|under", "[>＞]|(?:more|greater) than|above|over"
_CELL = (
    rf"(?i)^(?:(?P<below>{_BELOW})|(?P<above>{_ABOVE}))?(?P<reached>=|[≤≥⩽⩾])? ?"
    r"(?P<number>[-−]?[.,]?\d(?:[\d.,]*\d)?(?:e[-+]?\d+)?)"
    r"(?P<onwards>\+| (?:or|and) (?:more|over|older|above|less|under|below))?"
    r" ?(?P<unit>(?:[x×] ?10\S*|[^\W\d_]|[%°/])[^\s,]{0,15}(?: ?/ ?\S+| Hg| old)?)?$"
)
_UNDETECTED = r"(?i)(?:<|below) ?(?:l?lo[dq]|dl|limit.*|detection.*)|b[ld]q|bql|bdl|undetect\w+|not detect\w+"
_PRESSURE = r"(?i)^(\d{2,3}) ?/ ?(\d{2,3})(?: ?mm ?Hg)?$"
_PRESSURES = ("systolic", "diastolic")


def _pressures(column: Column) -> list[Column]:
    parts = column.cells.str.extract(_PRESSURE).astype(float)
    if (parts[0] > parts[1]).sum() < 0.9 * (~column.missing).sum() or not 50 < parts[0].median() < 250:
        return []
    return [  # any other cell is kept, to be reported as text among numbers
        Column(f"{column.name} ({which})", parts[at].astype("str").fillna(column.cells))
        for at, which in enumerate(_PRESSURES)
    ]


def _step(values: np.ndarray) -> float:
    """One unit of the last decimal place in use."""
    known = values[np.isfinite(values)]
    return 10.0 ** -next((at for at in range(6) if np.allclose(known.round(at), known, rtol=1e-9)), 6)


def _unit(column: Column, units: pd.Series) -> str:
    """The unit of nearly all cells, or the one in the heading. A bare number may be in any other."""
    keys = units.dropna().map(key_of).astype("str")
    if keys.empty:
        return ""
    usual = units[keys.index[keys == keys.mode()[0]][0]]
    share = (keys == key_of(usual)).sum() / (~column.missing).sum()
    is_headed = names.has_word(f"{column.name} {column.label}", re.escape(key_of(usual)))
    return str(usual) if is_headed or (share > 0.5 and (keys == key_of(usual)).mean() > 0.9) else ""


def _measured(table: Table, column: Column, least: int, known_unit: str | None = None) -> Column | None:
    """The column as numbers, if it has `least` different ones. Cells in any other unit stay as text."""
    cells = column.cells
    if least > 1 and np.isfinite(column.numbers).any():  # an unstated limit is taken to be the lowest value
        cells = cells.mask(cells.str.fullmatch(_UNDETECTED), f"<{cells[np.nanargmin(column.numbers)]}")
    parts = cells.astype(object).str.extract(_CELL)
    unit = _unit(column, parts["unit"]) if known_unit is None else known_unit
    fits = parts["number"].notna() & (parts["unit"].isna() | (parts["unit"].map(key_of) == key_of(unit)))
    if not (fits & column.strays).any() or parts["number"][fits].nunique() < least:
        return None
    bare = replace(column, cells=parts["number"].where(fits, column.cells).astype("str"))
    values = bare.numbers
    direction = parts["above"].notna().to_numpy(int) - parts["below"].notna().to_numpy(int)
    beyond = values + direction * parts["reached"].isna().to_numpy() * _step(values)
    beyond = np.where(values > 0, np.maximum(beyond, values / 2), beyond).round(9)
    limited = (fits & parts[["below", "above", "reached", "onwards"]].notna().any(axis=1)).to_numpy()
    warnings = column.warnings
    if limited.any():
        example = np.flatnonzero(limited)[0]
        warnings += (
            f"Column {quote(column.name)} holds numbers, except for {quotes(column.spelled(limited), 4)} in "
            f"{table.locate(limited, origin=False)}: kept at or just beyond the limit, "
            f"{quote(column.cells[example])} as {beyond[example]:g}.",
        )
    label = column.label or column.name
    cells = bare.cells.mask(limited, pd.Series(beyond).astype("str"))
    label = f"{label} ({unit})" if unit and not label.endswith(")") else column.label
    read = replace(column, cells=cells, label=label, warnings=warnings)
    read.__dict__["reading"] = replace(bare.reading, values=beyond)  # the decimal mark is already settled
    return read


def _timed(column: Column) -> list[Column]:
    """Times that each state their unit, in the commonest of those. "m" could be minutes or months."""
    parts = column.cells.astype(object).str.extract(r"(?i)^(\d[\d.,]*) ?(?!m$)([a-z]+)\.?$")
    units = parts[1].map(names.unit_called, na_action="ignore")
    if units.isna().all():
        return []
    unit = units.mode()[0]
    days = replace(column, cells=parts[0].astype("str")).numbers * units.map(DAYS_IN).to_numpy(float)
    values = (days / DAYS_IN[unit]).round(9)
    if (np.isnan(values) & ~column.missing).any():
        return []
    return [replace(column, cells=pd.Series(values), unit=unit)]


def _has_digits(column: Column) -> bool:
    if not column.is_text or not column.strays.any():
        return False
    numbers = sum(bool(re.match(rf"{_UNDETECTED}|(\W{{0,3}}|[a-z ]+ )\d", cell)) for cell in column.sample)
    return 2 * numbers > len(column.sample) and not holds_dates(column)


def _replaced(table: Table, read: dict[str, list[Column]]) -> Table:
    columns = [new for name, column in table.columns.items() for new in read.get(name) or [column]]
    return replace(table, columns={column.name: column for column in columns})


def read(table: Table, roles: Roles) -> Table | None:
    """An outcome is left as it is, and a time may have only a unit: a limit there is censoring."""
    times = [table.find(name) for name in (roles.time, roles.otherwise) if name]
    named = [roles.start, roles.end, roles.event, roles.arm, roles.id]
    named += [roles.outcome, roles.cluster, roles.study, *roles.categorical, *roles.strata]
    spared = [table.find(name) for name in named if name]
    found = {}
    for name, column in table.columns.items():
        is_time = names.is_follow_up(name) or any(name in endpoint for endpoint in roles.endpoint)
        if column in spared or names.is_id(name) or not _has_digits(column):
            continue
        if is_time or column in times:
            is_outcome = any(endpoint.endswith(f"={name}") for endpoint in roles.endpoint)
            found[name] = [] if is_outcome else _timed(column)
        elif column.distinct > FEW_VALUES and (pressures := _pressures(column)):
            found[name] = pressures
        elif measured := _measured(table, column, 1 if name in roles.numeric else FEW_VALUES + 1):
            found[name] = [measured]
    return _replaced(table, found) if any(found.values()) else None


def for_new_patients(table: Table, units: dict[str, str]) -> Table:
    """The same reading of new patients. `units` has each numeric covariate's unit, or "", by its name."""
    found = {}
    for name, column in table.columns.items():
        own = next((unit for wanted, unit in units.items() if table.find(wanted) is column), None)
        if own is not None and _has_digits(column):
            found[name] = list(filter(None, [_measured(table, column, 1, own)]))
        elif column.is_text and _lacks_pressures(table, name, units):
            found[name] = [column, *_pressures(column)]
    return _replaced(table, found)


def _lacks_pressures(table: Table, name: str, wanted: Collection[str]) -> bool:
    return any(f"{name} ({part})" in wanted and not table.find(f"{name} ({part})") for part in _PRESSURES)
