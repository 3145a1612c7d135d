"""Getting to one row a patient: joins, row filters, missing-value codes and repeated IDs."""

import operator
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from engine.data import guess, names
from engine.data.column import Column
from engine.data.covariate import settled_numbers
from engine.data.outcome import named_levels, rows_with
from engine.data.table import Table, require_name
from engine.data.text import counted, key_of, quote, quotes
from engine.errors import InputError

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def _keys(column: Column) -> pd.Series:
    return column.cells.map(key_of, na_action="ignore").astype("str")


def shared_id(first: Table, second: Table) -> str | None:
    proposed = [guess.id_column(first), *filter(names.is_id, first.columns)]
    return next((name for name in proposed if name and second.find(name)), None)


def _join_key(first: Table, second: Table, key: str | None, name: str) -> str:
    key = key or shared_id(first, second)
    if key is None:
        raise InputError(
            "Choose the column that identifies a patient in both files (--join-on COL). "
            f"They share {quotes(filter(second.find, first.columns)) or 'no column name'}."
        )
    require_name(key, list(second.columns), f" in {quote(name)}")
    return first[key].name


def join(first: Table, second: Table, key: str | None, name: str) -> Table:
    """Adds the columns of the file called `name` to every row of the first."""
    if guess.is_adam(second) and not guess.is_adam(first):  # ADSL was given before ADTTE
        first, second, name = second, first, "the first file"
    key = _join_key(first, second, key, name)
    ours, theirs = _keys(first[key]), _keys(second[key])
    repeated = (theirs.duplicated(keep=False) & theirs.notna()).to_numpy()
    if repeated.any():
        raise InputError(
            f"{quote(name)} must have one row a patient, but {quote(key)} is repeated: "
            f"{quotes(second[key].spelled(repeated), 3)} in {second.places(repeated)}. Remove the extra rows."
        )
    source = ours.map(pd.Series(np.arange(len(second)), theirs)[theirs.notna().to_numpy()])
    matched = source.notna().to_numpy()
    if not matched.any():
        raise InputError(
            f"No {quote(key)} is in both files: the first has {quotes(first[key].sample[:2])}, and "
            f"{quote(name)} has {quotes(second[key].sample[:2])}. Choose another column (--join-on COL)."
        )
    columns, warnings = dict(first.columns), [*first.warnings, *second.warnings]
    rows, differing = source.fillna(0).to_numpy(int), []
    for column in second.columns.values():
        added, existing = column.take(rows).blanked(~matched), first.find(column.name)
        if existing is None:
            columns[column.name] = added
        elif ((_keys(existing) != _keys(added)) & ~existing.missing & ~added.missing).any():
            differing.append(existing.name)
    if not matched.all():
        warnings.append(
            f"{counted((~matched).sum(), 'row')} had no match in the joined file, and were kept with its "
            f"columns missing: {quote(key)} {quotes(first[key].spelled(~matched), 5) or 'is blank'}."
        )
    if (unused := ~theirs.isin(ours.dropna()).to_numpy()).any():
        warnings.append(
            f"{counted(unused.sum(), 'row')} of the joined file had no match, and were not used: "
            f"{quote(key)} {quotes(second[key].spelled(unused), 5) or 'is blank'}."
        )
    if differing:
        warnings.append(
            f"The two files disagree on {quotes(differing)}. The outcome file's values were used."
        )
    notes = (*first.notes, *second.notes, f"Joined {quote(name)} on {quote(key)}.")
    return replace(first, columns=columns, notes=notes, warnings=tuple(warnings))


def _parse(table: Table, condition: str) -> tuple[str, str, str]:
    """Splits at the first sign that follows a column's name, since names and values may hold signs too."""
    signs = list(re.finditer(r"!=|<=|>=|==?|<|>", condition))
    if not signs:
        raise InputError(f"The row filter {quote(condition)} must be like COL=VALUE.")
    named = [sign for sign in signs if condition[: sign.start()] in table.columns]
    sign = named[-1] if named else next((s for s in signs if table.find(condition[: s.start()])), signs[0])
    return table[condition[: sign.start()]].name, sign[0].replace("==", "="), condition[sign.end() :].strip()


def _passes(column: Column, sign: str, values: list[str]) -> np.ndarray:
    if sign in _COMPARISONS:
        bounds = Column.from_series("", pd.Series(values)).numbers
        if np.isnan(bounds).any() or not column.is_measured:
            raise InputError(
                f"The filter {quote(column.name)} {sign} {quotes(values)} needs numbers on both sides."
            )
        return np.all([_COMPARISONS[sign](settled_numbers(column), bound) for bound in bounds], axis=0)
    found = rows_with(column, named_levels(column, list(filter(None, values))))
    found |= column.missing & ("" in values)
    return found if sign == "=" else ~found


def filter_rows(table: Table, conditions: Sequence[str]) -> tuple[Table, list[dict[str, object]]]:
    """The rows that meet every condition, and those left out. Values for one column are alternatives."""
    grouped: dict[tuple[str, str], list[str]] = {}
    for name, sign, value in (_parse(table, condition) for condition in conditions):
        grouped.setdefault((name, sign), []).append(value)
    kept, excluded = np.ones(len(table), bool), []
    for (name, sign), values in grouped.items():
        lost = kept & ~_passes(table[name], sign, values)
        verb = {"=": "is not", "!=": "is"}.get(sign, f"is not {sign}")
        if lost.any():
            shown = (
                values if sign in _COMPARISONS else [v and named_levels(table[name], [v])[0] for v in values]
            )
            shown = values if any("," in value for value in values) else shown
            reason = f"{quote(name)} {verb} {' or '.join(map(quote, shown))}"
            excluded.append({"reason": reason, "rows": int(lost.sum())})
        kept &= ~lost
    if not kept.any():
        raise InputError(f"No row meets the filters {quotes(conditions)}. Remove one.")
    return table.take(kept), excluded


def blank_codes(table: Table, codes: Sequence[str]) -> Table:
    """Reads "999" as missing in every column, or "age=999" in one."""
    columns = dict(table.columns)
    for code in codes:
        name, _, value = code.rpartition("=")
        number = Column.from_series("", pd.Series([value])).numbers[0]
        for heading in [table[name].name] if name else table.columns:
            column = columns[heading]
            found = column.numbers == number if np.isfinite(number) else _keys(column) == key_of(value)
            columns[heading] = column.blanked(np.asarray(found))
    return replace(table, columns=columns)


def _repeated(column: Column) -> np.ndarray:
    keys = column.cells.str.casefold() if column.is_text else column.cells
    return keys.duplicated(keep=False).to_numpy() & ~column.missing


def tell_apart(table: Table, id_name: str | None) -> list[str]:
    """Columns that tell a patient's several rows apart, the likeliest first; none if each has one row."""
    parameter = table.find("PARAMCD")
    found = [parameter.name] if parameter and parameter.distinct > 1 else []
    if not id_name or not _repeated(table[id_name]).any():
        return [] if id_name else found
    patient = pd.factorize(table[id_name].cells)[0].astype(np.int64)
    for column in sorted(table.columns.values(), key=lambda column: column.distinct):
        if 1 < column.distinct <= 50 and column.name not in found:
            pairs = (patient * 64 + column.levels.index + 1)[patient >= 0]
            if len(np.unique(pairs)) == len(pairs):
                found.append(column.name)
    return found


def check_one_row_each(table: Table, id_name: str | None) -> None:
    repeated = _repeated(table[id_name]) if id_name else np.zeros(len(table), bool)
    apart = tell_apart(table, id_name) if id_name != "" else []
    if not repeated.any() and not apart:
        return
    problem = "The file holds several endpoints, so a patient has several rows."
    if repeated.any():
        column = table[id_name]
        first = column.cells[repeated].iloc[0]
        problem = (
            f"Some patients have several rows: {quote(column.name)} is repeated, such as {quote(first)} in "
            f"{table.places((column.cells == first).to_numpy())}."
        )
    remedy = "No column tells them apart: remove the extra rows."
    if apart:
        remedy = (
            f"Column {quote(apart[0])} tells them apart, with {table[apart[0]].levels.describe()}: "
            f"keep one of its values (--where {apart[0]}=V)."
        )
    raise InputError(f'{problem} {remedy} If every row is a different patient, use no ID column (--id "").')
