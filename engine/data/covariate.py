"""A baseline variable: deciding its kind, and encoding a column of it as numbers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from engine.data.quantities import is_unusual, possible_range, split_unit, usual_range
from engine.data.tables.column import Column, find_level
from engine.data.tables.dates import holds_dates
from engine.data.tables.names import is_site
from engine.data.tables.table import Table
from engine.data.tables.text import counted, key_of, listing, quote, quotes
from engine.errors import InputError

MAX_LEVELS = 250  # the sampler keeps a level in one byte
FEW_VALUES = 10
MANY_ROWS = 20
IMPOSSIBLE = "and it cannot be"

Kind = Literal["numeric", "categorical"]


@dataclass(frozen=True)
class Covariate:
    name: str
    kind: Kind
    levels: tuple[str, ...] = ()
    label: str = ""  # the file's own description of the column, if it has one
    codes: tuple[str, ...] = ()  # the stored value behind each level, in a file with value labels
    unit: str = ""
    missing_codes: tuple[str, ...] = ()  # values such as 999 that meant "not known" in the trial's file

    @property
    def title(self) -> str:
        """What to call it, such as "Age (years)"."""
        called = self.label or self.name
        return f"{called} ({self.unit})" if self.unit and f"({self.unit})" not in called else called

    def possible_range(self, known: np.ndarray) -> tuple[float, float]:
        """The least and greatest number that anyone can have, given the trial's values. May be infinite."""
        return possible_range(f"{self.name} {self.label}", self.unit, known)


def is_mostly_numbers(column: Column) -> bool:
    """Whether the text in a column is an accident, such as "<5" among measurements, and not a level."""
    strays, numbers = column.strays, column.numbers[np.isfinite(column.numbers)]
    if not strays.any() or not len(numbers):
        return bool(len(numbers))
    different = len(np.unique(numbers))
    if different > FEW_VALUES:
        return different > len(column.spelled(strays))
    return different > 1 and strays.sum() <= max(1, 0.02 * len(numbers))


def natural_kind(column: Column) -> Kind:
    if not is_mostly_numbers(column):
        return "categorical"
    values = np.unique(column.numbers[np.isfinite(column.numbers)])
    different = len(values)
    if is_site(column.name) and different <= MAX_LEVELS and (values == values.round()).all():
        return "categorical"
    if different <= 2 or (column.is_factor and different <= 2 * FEW_VALUES):
        return "categorical"
    if (
        column.value_labels
        and different <= MAX_LEVELS
        and set(column.levels.codes) <= set(column.value_labels)
    ):
        return "categorical"
    return "numeric"


def settled_numbers(column: Column) -> np.ndarray:
    """A column's numbers, unless they can be read in two ways."""
    cell = column.reading.doubt
    if cell:
        raise InputError(
            f"In column {quote(column.name)}, {quote(cell)} is ambiguous: its "
            f"{'comma' if ',' in cell else 'point'} may be a decimal mark or a thousands separator. "
            "Say which decimal mark the file uses (--decimal point or --decimal comma)."
        )
    return column.numbers


def label_and_unit(table: Table, column: Column) -> tuple[str, str]:
    """Of a numeric column, from its label or its heading, or from a column such as ADaM's AGEU."""
    (label, unit), (stem, unit_in_name) = split_unit(column.label), split_unit(column.name)
    beside = table.columns.get(f"{column.name}U")
    unit_beside = beside.sample[0].lower() if beside and beside.distinct == 1 and beside.is_text else ""
    return label or (stem if unit_in_name else ""), unit or unit_in_name or column.unit or unit_beside


def _impossible(table: Table, covariate: Covariate, values: np.ndarray, known: np.ndarray) -> str:
    """What is wrong, if there are values that nobody can have."""
    low, high = covariate.possible_range(known)
    wrong = (values < low) | (values > high)
    if not wrong.any():
        return ""
    shown = listing((f"{value:g}" for value in np.unique(values[wrong])), 3)
    where = f" in {table.locate(wrong)}" if len(table) > 1 else ""
    limit = f"below {low:g}" if (values < low).any() else f"above {high:g}"
    return f"{quote(covariate.name)} is {shown}{where}, {IMPOSSIBLE} {limit}."


def define(table: Table, name: str, kind: Kind | None = None) -> tuple[Covariate, np.ndarray, list[str]]:
    """A trial's column as a covariate, with its encoded values and what the user should know of them."""
    column = table[name]
    name, warnings = column.name, []
    if column.missing.all():
        raise InputError(f"Column {quote(name)} is empty for these patients. Leave it out of the covariates.")
    if holds_dates(column):
        raise InputError(
            f"Column {quote(name)} holds dates. Leave it out, or turn it into a number, as an age."
        )
    strays = column.strays
    if kind == "numeric" and not np.isfinite(column.numbers).any():
        raise InputError(
            f"Column {quote(name)} cannot be numeric: it holds {quotes(column.spelled(strays), 3)}. "
            "Make it categorical."
        )
    drops_text = kind == "numeric" or (kind is None and is_mostly_numbers(column))
    if strays.any() and drops_text:
        warnings.append(
            f"Column {quote(name)} holds numbers, except for {quotes(column.spelled(strays), 4)} in "
            f"{table.locate(strays, origin=False)}: read as missing. "
            "Correct the file if the values are known."
        )
    elif strays.any() and kind is None and np.isfinite(column.numbers).any():
        warnings.append(
            f"Column {quote(name)} mixes numbers with text such as {quotes(column.spelled(strays)[:3])}, "
            f"so it was read as categorical, with {counted(column.distinct, 'level')}. Make it numeric "
            "to read the text as missing."
        )
    if (kind or natural_kind(column)) == "numeric":
        values = np.where(strays, np.nan, settled_numbers(column))
        label, unit = label_and_unit(table, column)
        covariate = Covariate(name, "numeric", label=label, unit=unit)
        if problem := _impossible(table, covariate, values, values):
            warnings.append(
                f"{problem} That was read as it stands. Correct the file, or read the value as missing "
                "(--missing-value COL=V)."
            )
        return covariate, values, warnings
    kept = ~strays if drops_text else np.ones(len(table), bool)
    levels = (column if kept.all() else column.take(kept)).levels
    if len(levels.labels) > MAX_LEVELS:
        raise InputError(
            f"Column {quote(name)} has {len(levels.labels):,} levels, and the limit is {MAX_LEVELS}. "
            "Leave it out of the covariates, or group its values."
        )
    values = np.full(len(table), np.nan)
    values[kept] = np.where(levels.index < 0, np.nan, levels.index)
    return Covariate(name, "categorical", levels.labels, column.label, levels.codes), values, warnings


def _encode_levels(table: Table, column: Column, covariate: Covariate) -> np.ndarray:
    given, values = column.levels, np.full(len(table), np.nan)
    for position, label in enumerate(given.labels):
        level = find_level(label, covariate.levels, covariate.codes)
        if level is None and given.codes and not covariate.codes:
            level = find_level(given.codes[position], covariate.levels)
        if level is None:
            raise InputError(
                f"Column {quote(covariate.name)} has {quote(label)} in "
                f"{table.locate(given.index == position)}, which no patient in the trial had. "
                f"Use one of {quotes(covariate.levels)}, or leave it blank."
            )
        values[given.index == position] = level
    return values


def encode_new(table: Table, covariate: Covariate, known: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """New patients' values of a covariate, with warnings where the trial's values, `known`, are no guide.

    The trial's codes for missing mean the same here, and a value that nobody can have is refused.
    """
    column, name, warnings = table[covariate.name], quote(covariate.name), []
    if covariate.missing_codes:
        column = column.blanked(column.keys.isin(map(key_of, covariate.missing_codes)).to_numpy())
    if covariate.kind == "categorical":
        values = _encode_levels(table, column, covariate)
    else:
        if column.strays.any():
            raise InputError(
                f"Column {name} must hold numbers, but has {quotes(column.spelled(column.strays), 3)} in "
                f"{table.locate(column.strays)}. Give a number, or leave it blank."
            )
        values = settled_numbers(column)
        low, high = np.fmin.reduce(known), np.fmax.reduce(known)
        outside = (values < low) | (values > high)
        # Many rows with only the trial's values are its own patients, of whom some must be unusual.
        is_new = len(table) < MANY_ROWS or not np.isin(values[~np.isnan(values)], known).all()
        if problem := _impossible(table, covariate, np.where(np.isin(values, known), np.nan, values), known):
            raise InputError(f"{problem} Correct it, or leave it blank.")
        if outside.any():
            where = f"in {table.locate(outside)}" if len(table) > 1 else f"at {values[0]:g}"
            warnings.append(
                f"{name} is outside the trial's range of {low:g} to {high:g} {where}. "
                "The trial says little about such patients."
            )
        elif is_new and (unusual := is_unusual(values, known)).any():
            where = f"in {table.locate(unusual)}" if len(table) > 1 else f"at {values[0]:g}"
            low, high = usual_range(known)
            warnings.append(
                f"{name} is unusual {where}: most of the trial's patients had {low:g} to {high:g}. "
                "Check the value and its unit."
            )
    return values, warnings
