"""Named columns that remember where in the file each row came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from engine.data.tables.column import Column
from engine.data.tables.text import key_of, listing, name_key, quote, quotes, spell
from engine.errors import InputError


def find_name(name: object, names: Iterable[str]) -> str | None:
    """The one name that matches exactly, or else whatever its case, spacing and punctuation."""
    names = list(names)
    for simplify in (spell, key_of, name_key):
        found = [other for other in names if simplify(other) == simplify(name)]
        if len(found) == 1 and simplify(name):
            return found[0]
    return None


def require_name(name: object, names: Sequence[str], where: str = "") -> str:
    found = find_name(name, names)
    if found is not None:
        return found
    if twins := [other for other in names if other.startswith(f"{spell(name)} (column ")]:
        raise InputError(
            f"The name {quote(name)} is a duplicate: it heads columns with different values. "
            f"Rename one, or choose between {quotes(twins)}."
        )
    close = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {quote(close[0])}?" if close else ""
    raise InputError(f"There is no column {quote(name)}{where}.{hint} The columns are {quotes(names, 40)}.")


@dataclass(frozen=True, eq=False)
class Table:
    columns: dict[str, Column]
    rows: np.ndarray  # (rows,) 1 for the first row under the header
    origins: np.ndarray | None = None  # (rows,) where the user finds each: a line, or a frame's index
    origin_name: str = ""  # a template such as "line {} of the file"
    notes: tuple[str, ...] = ()  # what the reader skipped or assumed
    warnings: tuple[str, ...] = ()  # what may have been read wrongly
    sheet: str | None = None
    short_names: dict[str, str] = field(default_factory=dict)  # a name under several headings -> the first
    empty_lines: tuple[int, ...] = ()  # under the header, with only separators: these are not among the rows

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Table":
        """Takes a frame's columns. Of two with one name, a copy is dropped and the others are numbered."""
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"The patients must be in a pandas DataFrame, not a {type(frame).__name__}.")
        by_name: dict[str, dict[int, Column]] = {}
        notes = []
        for position, heading in enumerate(frame.columns):
            column = Column.from_series(spell(heading), frame.iloc[:, position])
            twins = by_name.setdefault(column.name, {})
            if any(column.cells.equals(twin.cells) for twin in twins.values()):
                notes.append(f"Column {quote(column.name)} appears twice with the same values; one was read.")
            else:
                twins[position + 1] = column
        columns: dict[str, Column] = {}
        warnings = []
        for name, twins in by_name.items():
            if len(twins) > 1:
                twins = {at: replace(twin, name=f"{name} (column {at})") for at, twin in twins.items()}
                renamed = quotes(twin.name for twin in twins.values())
                warnings.append(f"Duplicate columns called {quote(name)} differ, and are now {renamed}.")
            columns |= {twin.name: twin for twin in twins.values()}
        rows = np.arange(1, len(frame) + 1)
        return cls(columns, rows, frame.index.to_numpy(), "index {}", tuple(notes), tuple(warnings))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: object) -> Column:
        exact = self.columns.get(name) if isinstance(name, str) else None
        return exact or self.find(name) or self.columns[require_name(name, list(self.columns))]

    def find(self, name: object) -> Column | None:
        found = find_name(name, self.columns) or self.short_names.get(name_key(name))
        return self.columns.get(found or "")

    def with_columns(self, *columns: Column) -> "Table":
        return replace(self, columns=self.columns | {column.name: column for column in columns})

    def without(self, column: Column) -> "Table":
        return replace(self, columns={name: c for name, c in self.columns.items() if name != column.name})

    def noting(self, *notes: str) -> "Table":
        return replace(self, notes=(*self.notes, *notes))

    def warning(self, warning: str) -> "Table":
        return replace(self, warnings=(*self.warnings, warning))

    def renumbered(self) -> "Table":
        """For a table in which one row of the file has become several patients."""
        return replace(self, rows=np.arange(1, len(self) + 1))

    def take(self, rows: np.ndarray) -> "Table":
        """The rows chosen by a mask or by position."""
        if rows.dtype == bool and rows.all():
            return self
        return replace(
            self,
            columns={name: column.take(rows) for name, column in self.columns.items()},
            rows=self.rows[rows],
            origins=None if self.origins is None else self.origins[rows],
        )

    def locate(self, mask: np.ndarray, most: int = 5, origin: bool = True) -> str:
        """Where some rows are, such as "row 6 (line 7 of the file)"."""
        rows = self.rows[mask]
        text = f"{'row' if len(rows) == 1 else 'rows'} {listing(map(str, rows), most)}"
        if self.origins is None or not origin:
            return text
        first = self.origin_name.format(self.origins[mask][0])
        return f"{text} ({first})" if len(rows) == 1 else f"{text} (the first is {first})"
