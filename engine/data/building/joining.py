"""Adding a second file's columns, as ADSL is joined to ADTTE."""

from dataclasses import replace

import numpy as np
import pandas as pd

from engine.data.guessing import guess
from engine.data.tables import names
from engine.data.tables.table import Table, require_name
from engine.data.tables.text import counted, quote, quotes
from engine.errors import InputError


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
    ours, theirs = first[key].keys, second[key].keys
    repeated = (theirs.duplicated(keep=False) & theirs.notna()).to_numpy()
    if repeated.any():
        raise InputError(
            f"{quote(name)} must have one row a patient, but {quote(key)} is repeated: "
            f"{quotes(second[key].spelled(repeated), 3)} in {second.locate(repeated)}. Remove the extra rows."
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
        elif ((existing.keys != added.keys) & ~existing.missing & ~added.missing).any():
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
