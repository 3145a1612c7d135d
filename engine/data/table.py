"""Named columns that remember where in the file each row came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

import numpy as np
import pandas as pd

from engine.data.column import Column
from engine.data.text import key_of, listing, name_key, quote, quotes, spell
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
    twins: tuple[str, ...] = ()  # names that head several columns with different values

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Table":
        """Takes a frame's columns. Of two with one name, a copy is dropped and any other is numbered."""
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"The patients must be in a pandas DataFrame, not a {type(frame).__name__}.")
        columns: dict[str, Column] = {}
        notes, twins = [], []
        for position, heading in enumerate(frame.columns):
            name = spell(heading)
            column = Column.from_series(name, frame.iloc[:, position])
            if name in columns:
                if column.cells.equals(columns[name].cells):
                    notes.append(f"Column {quote(name)} appears twice with the same values; one was read.")
                    continue
                column = replace(column, name=f"{name} (column {position + 1})")
                notes.append(f"Two columns are called {quote(name)}; the later is now {quote(column.name)}.")
                twins.append(name)
            columns[column.name] = column
        rows = np.arange(1, len(frame) + 1)
        return cls(columns, rows, frame.index.to_numpy(), "index {}", tuple(notes), tuple(twins))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, name: object) -> Column:
        exact = self.columns.get(name) if isinstance(name, str) else None
        return exact or self.columns[require_name(name, list(self.columns))]

    def find(self, name: object) -> Column | None:
        found = find_name(name, self.columns)
        return None if found is None else self.columns[found]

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

    def places(self, mask: np.ndarray, most: int = 5) -> str:
        """Where some rows are, such as "row 6 (line 7 of the file)"."""
        rows = self.rows[mask]
        text = f"{'row' if len(rows) == 1 else 'rows'} {listing(map(str, rows), most)}"
        if self.origins is None:
            return text
        origin = self.origin_name.format(self.origins[mask][0])
        return f"{text} ({origin})" if len(rows) == 1 else f"{text} (the first is {origin})"
