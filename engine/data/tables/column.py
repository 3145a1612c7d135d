"""One column of a table, which can be read as numbers or as levels."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api import types

from engine.data.tables.durations import as_durations, in_unit
from engine.data.tables.names import has_word, unit_within
from engine.data.tables.numbers import Notation, Reading, read_numbers
from engine.data.tables.text import key_of, listing, natural_order, quote, quotes, spell

_MISSING = (
    r"|\.|\?+|'?-{2,}|[–—]|n/?a|n\.a\.?|n / a|#n/a|#na|<na>|-?nan|nat|\\n|\(?null\)?|\(?missing\)?|\(blank\)"
    r"|not available|#(?:value!|div/0!|ref!|null!|num!|name\?|nv)"
    r"|#+ ?(?:user_)?missing\w* ?#+|missing ?[(:].*|-?\d+ ?[=:(] ?missing\)?"
    r"|[\[<({] ?(?:not (?:available|applicable|evaluated|done|known|recorded|reported|assessed|collected)"
    r"|unknown|unk|missing|n/?a|null|blank|empty|no data|discrepancy|pending|redacted) ?[\]>)}]"
)
# Among words these are answers ("None", "Unknown"); among numbers they mean that there is no number.
_NO_NUMBER = r"none|nil|unk|unknown|nk|n/k|nd|n/d|n\.d\.?|not (?:done|known|recorded|applicable)|\.[a-z_]|\*+"
_NO_NUMBER += r"|not (?:evaluated|evaluable|reported|assessed|collected)|ni|nask|asku|navu?|msk|\[[a-z ]+\]"
_PLAIN = r"(?:-?[0-9][0-9.,]*|NA)?"
_NUMBER_TYPES = ("floating", "integer", "mixed-integer-float", "decimal")
_TRUTH = {"true": "1", "false": "0", "1": "true", "0": "false"}


@dataclass(frozen=True)
class Levels:
    index: np.ndarray  # (rows,) each row's level, -1 where missing
    labels: tuple[str, ...]
    codes: tuple[str, ...] = ()  # the stored value behind each label, in a file with value labels
    merged: tuple[tuple[str, ...], ...] = ()  # spellings that were taken as one level

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.index[self.index >= 0], minlength=len(self.labels))

    def describe(self) -> str:
        pairs = zip(self.labels, self.counts, strict=True)
        return listing(f"{quote(label)} ({count:,})" for label, count in pairs)

    def find(self, value: object) -> int | None:
        return find_level(value, self.labels, self.codes)


def find_level(value: object, labels: tuple[str, ...], codes: tuple[str, ...] = ()) -> int | None:
    """The level that a value names, by its label or else by its stored code."""
    wanted = key_of(value)
    for key, spellings in ((wanted, labels), (wanted, codes), (_TRUTH.get(wanted), labels)):
        for position, spelling in enumerate(spellings):
            if key_of(spelling) == key:
                return position
    return None


def _as_text(cells: pd.Series, name: str) -> pd.Series:
    if cells.dtype == object:
        cells = cells.map(lambda cell: cell.decode(errors="replace") if isinstance(cell, bytes) else cell)
        cells = cells.map(spell, na_action="ignore")
    text = cells.astype("str")
    if text.str.fullmatch(_PLAIN).all():  # most columns, which need none of the slow tidying below
        return text.mask(text.isin(["", "NA"]))
    index, different = pd.factorize(text, use_na_sentinel=False)
    tidied = _tidied(pd.Series(different), np.bincount(index), name)
    return tidied.take(index).reset_index(drop=True)


def _tidied(text: pd.Series, counts: np.ndarray, name: str) -> pd.Series:
    """A column's different cells, trimmed, and blank where they mean missing."""
    text = text.str.replace("[\\s\u00a0\u2009\u202f\u3000]+", " ", regex=True)
    text = text.str.normalize("NFC").str.replace("[\u200b\u200e\u200f\ufeff]", "", regex=True).str.strip()
    blank = text.str.fullmatch(_MISSING, case=False) | text.isna()
    if not (text == "+").any():
        blank |= text == "-"
    if re.search("region|continent", name, re.IGNORECASE) and text.isin(["EU", "EMEA", "APAC", "LA"]).any():
        blank &= text != "NA"  # North America
    no_number = text.str.fullmatch(_NO_NUMBER, case=False)
    if no_number.any():
        rest = (~blank & ~no_number).to_numpy(bool)
        is_number = text[rest].str.fullmatch(r"[-+<>]?[\d.,]+")
        if text[rest].nunique() > 1 and np.average(is_number, weights=counts[rest]) > 0.9:
            blank |= no_number
    return text.mask(blank)


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: pd.Series  # float64, or trimmed text; dates are text
    label: str = ""
    value_labels: dict[str, str] = field(default_factory=dict)  # by the key of the stored value
    notation: Notation = field(default_factory=Notation)
    order: tuple[str, ...] = ()  # the keys of an ordered factor's levels
    is_factor: bool = False  # its source declares it categorical
    unit: str = ""  # of the numbers, where the file held durations
    is_later: bool = False  # the file's layout shows that it was filled in after baseline
    codes: str = ""  # the codes that were read as missing, in words
    warnings: tuple[str, ...] = ()  # what the user must know, if the column is used

    @classmethod
    def from_series(cls, name: str, cells: pd.Series) -> "Column":
        cells = cells.reset_index(drop=True)
        if isinstance(cells.dtype, pd.CategoricalDtype):
            order = tuple(map(key_of, cells.cat.categories)) if cells.cat.ordered else ()
            return replace(cls.from_series(name, cells.astype(object)), order=order, is_factor=True)
        if cells.dtype == object:
            cells = cells.infer_objects()
        if cells.dtype.kind == "m":
            unit = "minutes" if has_word(name, "mins?|minutes?") else unit_within(name) or "days"
            return cls(name, in_unit(cells, unit), label=f"{name} ({unit})", unit=unit)
        if types.is_datetime64_any_dtype(cells):
            cells = cells.astype("str")
        if types.is_integer_dtype(cells) and (cells.abs() > 2**53).any():  # an ID too long for a float
            cells = cells.astype("str")
        if types.is_numeric_dtype(cells) and not types.is_bool_dtype(cells):
            return cls(name, pd.Series(cells.to_numpy(float, na_value=np.nan)))
        text = _as_text(cells, name)
        if (durations := as_durations(cells, text)) is not None:
            return cls.from_series(name, durations)
        if cells.dtype == object and types.infer_dtype(cells[text.notna()]) in _NUMBER_TYPES:
            return cls(name, cells.where(text.notna()).astype(float))  # numbers, with words for missing
        return cls(name, text)

    def take(self, rows: np.ndarray) -> "Column":
        part = replace(self, cells=self.cells.iloc[rows].reset_index(drop=True))
        # The rows that settled the decimal mark may not be among those taken.
        part.__dict__["reading"] = replace(self.reading, values=self.numbers[rows])
        return part

    def blanked(self, rows: np.ndarray) -> "Column":
        """The column with some cells missing."""
        if not rows.any():
            return self
        blanked = replace(self, cells=self.cells.mask(rows))
        blanked.__dict__["reading"] = replace(self.reading, values=np.where(rows, np.nan, self.numbers))
        return blanked

    def with_missing_codes(self, codes: Iterable[object]) -> "Column":
        """Keeps the codes that a file declares for missing, as new patients may have them too."""
        known = dict.fromkeys(spell(code) for code in codes if code not in (np.inf, -np.inf))
        return replace(self, codes=listing(known)) if known else self

    @property
    def notes(self) -> list[str]:
        """What was assumed in reading the column."""
        assumed = self.reading.assumed
        notes = [f"{assumed}; if that is wrong, state the decimal mark (--decimal)"] if assumed else []
        notes += [f"{self.codes} meant missing"] if self.codes else []
        if not self.is_measured:
            notes += [f"{quotes(same)} were read as one level" for same in self.levels.merged[:3]]
        return [f"In column {quote(self.name)}, {note}." for note in notes]

    @property
    def is_measured(self) -> bool:
        """Whether most of what is filled in is a number."""
        return bool(2 * np.isfinite(self.numbers).sum() > (~self.missing).sum())

    @cached_property
    def sample(self) -> list[str]:
        return [spell(cell) for cell in self.cells.dropna().head(20)]

    @property
    def is_text(self) -> bool:
        return isinstance(self.cells.dtype, pd.StringDtype)

    @property
    def keys(self) -> pd.Series:
        """Equal where two cells spell one value."""
        return self.cells.map(key_of, na_action="ignore").astype("str")

    @cached_property
    def missing(self) -> np.ndarray:
        return self.cells.isna().to_numpy()

    @cached_property
    def distinct(self) -> int:
        """How many different cells there are: cheaper than `levels`, and never fewer."""
        return int(self.cells.nunique())

    @cached_property
    def reading(self) -> Reading:
        if self.is_text:
            return read_numbers(self.cells, self.notation)
        return Reading(self.cells.to_numpy())

    @property
    def numbers(self) -> np.ndarray:
        return self.reading.values

    @property
    def strays(self) -> np.ndarray:
        """The cells that hold something other than a finite number."""
        return ~self.missing & ~np.isfinite(self.numbers)

    def splits_as(self, groups: np.ndarray, among: np.ndarray | None = None) -> bool:
        """Whether the column puts the rows in the same groups, whatever it calls them."""
        rows = slice(None) if among is None else among
        return bool((pd.factorize(self.levels.index[rows])[0] == pd.factorize(groups[rows])[0]).all())

    def spelled(self, rows: np.ndarray) -> list[str]:
        """The different values among some rows."""
        return [spell(cell) for cell in self.cells[rows].dropna().unique()]

    @cached_property
    def levels(self) -> Levels:
        """The different values, in order. Each takes its most frequent spelling."""
        index, cells = pd.factorize(self.cells)
        cells = cells.tolist()
        counts = np.bincount(index[index >= 0], minlength=len(cells))
        spellings: dict[str, list[int]] = {}
        for cell in sorted(range(len(cells)), key=lambda cell: (-counts[cell], spell(cells[cell]))):
            key = key_of(cells[cell])
            spellings.setdefault(key, []).append(cell)
        keys = sorted(spellings, key=self.order.index if set(spellings) <= set(self.order) else natural_order)
        level_of = np.full(len(cells) + 1, -1)
        labels, merged = [], []
        for level, key in enumerate(keys):
            level_of[spellings[key]] = level
            typed = tuple(spell(cells[cell]) for cell in spellings[key])
            is_number = np.isfinite(natural_order(key)[0])
            labels.append(self.value_labels.get(key, key if is_number else typed[0]))
            if len(set(typed)) > 1 and not is_number:
                merged.append(typed)
        if len(set(map(key_of, labels))) < len(labels):  # two codes share a value label
            labels = [f"{label} ({key})" for label, key in zip(labels, keys, strict=True)]
        return Levels(level_of[index], tuple(labels), tuple(keys) if self.value_labels else (), tuple(merged))
