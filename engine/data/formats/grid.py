"""Rows of cells, as in a text file or a sheet -> Table: finds the header, and skips what is not data."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from statistics import median_high
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.data.formats.headings import Headings, joined
from engine.data.tables.column import Column
from engine.data.tables.limits import check_shape
from engine.data.tables.table import Table
from engine.data.tables.text import counted, listing, quote, spell
from engine.errors import InputError

_HEAD_ROWS = 200
_CHUNK_CELLS = 200_000
_VALUE = re.compile(r"[-+<>]?[\d.,][\d.,:/ +-]*(?:[eE][-+]?\d+)?|NA|NaN|N/A|n/a")
_SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)
_SUBTOTAL = (
    r"(?:.*[ (])?(?:(?:sub-? ?|sous-)?tota(?:ls?|le|al)|sum|mean|median[ae]?|average|avg|(?:zwischen)?summe"
    r"|gesamt|mittelwert|ergebnis|moyenne|m[eé]dia|promedio|gemiddelde|итого|среднее|[合小][计計]|平均)"
    r"(?:[ :.()].*)?"
)
_SPREAD = r"s\.?d\.?|se|sem|st(?:d|andard)?\.? ?dev\w*|min\w*|max\w*|range|iqr|n|count"


class Row(NamedTuple):
    line: int
    cells: Sequence[Any]

    @property
    def filled(self) -> list[str]:
        return [text for cell in self.cells if (text := str(cell).strip())]

    @property
    def values(self) -> int:
        """How many cells are numbers or dates, which names seldom are."""
        return sum(bool(_VALUE.fullmatch(text)) for text in self.filled)

    @property
    def is_note(self) -> bool:
        """Whether the row reads as a remark, such as "Source: the registry, 2020", and not as a patient."""
        filled = self.filled
        if len(filled) <= 3 and re.match(r"\*|[^\d:]+:( |$)", filled[0]):
            return True
        is_sentence = filled[0].count(" ") >= (1 if len(filled) == 1 else 3)
        return not self.values and (is_sentence or len(self.cells) == 1)


def _leading_comments(head: list[Row]) -> int:
    """How many lines begin with # above a row of names, as in cBioPortal's files."""
    count = next((at for at, row in enumerate(head) if not row.filled[0].startswith("#")), 0)
    below = head[count : count + 7]
    is_header = not below[0].values and len(below[0].filled) >= 0.6 * len(below[-1].filled)
    return count if is_header and any(row.values for row in below) else 0


def _two_row_header(head: list[Row], header: Row, first: int) -> tuple[Headings, Row, int] | None:
    """The names, their other row, and where the data start, if the header has a second row."""
    at = next((at for at, row in enumerate(head) if row.line == header.line), 0)
    for upper, lower in ((at - 1, at), (at, at + 1)):
        if upper < 0 or lower + 1 >= len(head) or head[upper].values or head[lower].values:
            continue
        if head[lower].line != head[upper].line + 1 or not head[lower + 1].values:
            continue
        if headings := joined(head[upper].cells, head[lower].cells):
            return headings, head[upper + lower - at], max(first, lower + 1)
    return None


def _find_header(name: str, head: list[Row]) -> tuple[Row, int]:
    """The row of names, and the position in `head` of the first row of data."""
    typical = median_high(len(row.filled) for row in head[len(head) // 2 :])
    least = min(typical, max(2, 0.6 * typical))
    wide = [row for row in head if len(row.filled) >= least and not row.filled[0].startswith("# ")] or head
    start = next((at for at, row in enumerate(wide[:3]) if not row.values), None)
    if start is None or (start and wide[0].values * 3 < len(wide[0].filled) >= len(wide[start].filled)):
        at = head.index(wide[0])
        if wide[0].values * 2 < len(wide[0].filled):
            return wide[0], at + 1
        above = head[at - 1]
        if at and above.filled[0].startswith("# ") and len(above.cells) == len(wide[0].cells):
            return Row(above.line, [above.filled[0][2:], *above.cells[1:]]), at  # names in a comment
        raise InputError(f"{quote(name)} has no row of column names: add one above the data.")
    data = next((row for row in wide[start:] if row.values), None)
    wordy = wide[start : wide.index(data)] if data else []
    if len(wordy) > 5 or data is None or data.values < 2:
        return wide[start], head.index(wide[start]) + 1
    # Above the numbers stand titles, names, descriptions or units. Names are the fullest and tersest.
    header = max(wordy, key=lambda row: (len(row.filled), -sum(" " in str(cell) for cell in row.cells)))
    first = head.index(header) + 1
    return header, first + _describes(head[first], data)


def _describes(row: Row, data: Row) -> bool:
    """Whether a row has words, such as units, where a row of data has numbers."""
    pairs = zip(row.cells, data.cells, strict=False)
    words = sum(bool(spell(cell)) for cell, value in pairs if _VALUE.fullmatch(str(value).strip()))
    return not row.values and words >= (2 if spell(row.cells[0]) else 1)


def _is_comment(row: Row) -> bool:
    """Unlike a patient called #12, or one whose first cell is #N/A."""
    return row.filled[0].startswith("# ") or (len(row.filled) == 1 and not row.filled[0][1:2].isdigit())


def _data_rows(rows: Iterable[Row], header: Row, skipped: list[int]) -> Iterator[Row]:
    """Leaves out repeated headers, comments, and notes or totals under the table."""
    held: list[Row] = []
    has_notes = len(header.filled) > 2
    for row in rows:
        first = str(row.cells[0]).strip()
        if row.cells == header.cells or (has_notes and first.startswith("#") and _is_comment(row)):
            skipped.append(row.line)
        elif has_notes and (_SUMMARY.fullmatch(first) or (not any(row.cells[3:]) and row.is_note)):
            held.append(row)  # a patient with little filled in, unless the table ends here
        else:
            yield from held
            held.clear()
            yield row
    skipped.extend(row.line for row in held)


def _collect(
    name: str, rows: Iterator[Row], width: int, typed: bool
) -> tuple[pd.DataFrame, list[int], list[int]]:
    """The cells, each row's line, and the lines that stop short. Chunks keep few Python strings alive."""
    chunks: list[pd.DataFrame] = []
    lines: list[int] = []
    short: list[int] = []
    while chunk := list(islice(rows, max(1, _CHUNK_CELLS // width))):
        lines += [row.line for row in chunk]
        check_shape(name, len(lines), width)
        for row in chunk:
            if len(row.cells) > width and any(str(cell).strip() for cell in row.cells[width:]):
                raise InputError(
                    f"Line {row.line} of {quote(name)} has {len(row.cells)} values for {width} column names. "
                    "Put quotes round any value that contains the separator."
                )
        short += [row.line for row in chunk if len(row.cells) < width]
        cells = [[*row.cells[:width], *[""] * (width - len(row.cells))] for row in chunk]
        chunks.append(pd.DataFrame(cells, dtype=object if typed else "str"))
    if not chunks:
        raise InputError(f"{quote(name)} has column names but no rows of data.")
    return pd.concat(chunks, ignore_index=True), lines, short


def _is_unlike(cells: pd.Series, rows: np.ndarray) -> np.ndarray:
    """Which of some rows have a blank, a word or a fraction in a column where no other row has."""
    text = cells.map(spell).astype("str")
    kinds = [text == "", text.str.contains("^[^0-9]+$"), text.str.fullmatch(r"\d+[.,]\d+")]
    return np.any([kind[rows] & ~kind[~rows].any() for kind in kinds], axis=0)


def _sums_up(cells: pd.Series, above: pd.DataFrame) -> bool:
    """Whether most of a row's numbers are the sums or means above them, and one can be no patient's."""
    numbers = pd.concat([above, cells.to_frame().T]).replace(",", ".", regex=True)
    numbers = numbers.apply(pd.to_numeric, errors="coerce").astype(float)
    numbers = numbers.loc[:, numbers.iloc[-1].notna() & (numbers.iloc[:-1].nunique() > 1)]
    own, rest = numbers.iloc[-1], numbers.iloc[:-1]
    rounding = 0.51 * 10.0 ** -own.map(lambda value: len(f"{value:.6f}".rstrip("0").partition(".")[2]))
    is_sum, is_mean = ((own - figure).abs() <= rounding for figure in (rest.sum(), rest.mean()))
    is_odd = (is_sum & (own > rest.max())) | (is_mean & (own % 1 > 0) & ~(rest % 1 > 0).any())
    return bool(is_odd.any() and (is_sum | is_mean).sum() >= max(2, 0.75 * len(own)))


def _with_unlabelled(frame: pd.DataFrame, found: np.ndarray) -> np.ndarray:
    """Adds the subtotals that only their arithmetic gives away, among the few rows that lack an ID."""
    lacking = frame.iloc[:, 0].astype("str").str.fullmatch(r"\s*|[nN] ?=.*").to_numpy(bool) & ~found
    for row in np.flatnonzero(lacking) if lacking.sum() <= 20 else ():
        before = np.flatnonzero(~found[:row])
        block = before[before > np.flatnonzero(found[:row]).max(initial=-1)]
        blocks = [rows for rows in ([block, before] if found[:row].any() else [block]) if len(rows) > 4]
        found[row] = any(_sums_up(frame.iloc[row, :20], frame.iloc[rows, :20]) for rows in blocks)
    return found


def _subtotals(frame: pd.DataFrame) -> np.ndarray:
    """Rows headed "Mean" or "Drug total" that are unlike the patients': "Total" may be a kind of surgery."""
    found = np.zeros(len(frame), bool)
    for position in range(min(3, frame.shape[1])):
        text = frame.iloc[:, position].astype("str").str.strip()
        rows = text.str.fullmatch(_SUBTOTAL, case=False).to_numpy(bool, copy=True)
        if not rows.any():
            continue
        spread = text.str.fullmatch(_SPREAD, case=False).to_numpy(bool)
        for _ in range(5):  # "SD" and "Max" may be people, unless they stand beside a mean
            rows |= spread & (np.roll(rows, 1) | np.roll(rows, -1))
        if rows.mean() < 0.3 and np.any([_is_unlike(c, rows) for _, c in frame.items()], axis=0).all():
            found |= rows
    return _with_unlabelled(frame, found)


def _column_names(header: Sequence[Any], sample: list[Sequence[Any]], is_text: bool) -> list[str]:
    names = [spell(cell).strip("\ufeff") for cell in header]
    names[0] = re.sub(r"^#(?=[^\W\d])", "", names[0])  # as NumPy and awk scripts write a header
    one_more = all(len(cells) == len(names) + 1 for cells in sample) and any(cells[-1] for cells in sample)
    if one_more and len({cells[0] for cells in sample}) == len(sample):
        names.insert(0, "")  # R's write.table gives row names no heading
    while is_text and not names[-1] and all(len(cells) < len(names) for cells in sample):
        names.pop()
    return names


def _without_padding(columns: dict[str, Column], unnamed: list[str]) -> dict[str, Column]:
    """Drops the columns that have no name and are empty, or lead with R's or pandas's row numbers."""
    kept = {name: c for name, c in columns.items() if name not in unnamed or not c.missing.all()}
    leading = next(iter(kept), None)
    if leading in unnamed and (np.diff(kept[leading].numbers) > 0).all():
        del kept[leading]
    return kept


def _filled(rows: Iterable[Row], empty: list[int]) -> Iterator[Row]:
    for row in rows:
        if any(str(cell).strip() for cell in row.cells):
            yield row
        elif len(row.cells) > 1:
            empty.append(row.line)


def to_table(name: str, rows: Iterable[Row], sheet: str | None = None, open_ended: bool = False) -> Table:
    """`open_ended` says that the text stops without a line end, as a file that was cut off does."""
    empty: list[int] = []
    filled = _filled(rows, empty)
    head = list(islice(filled, _HEAD_ROWS))
    if not head:
        raise InputError(f"{quote(name)} is empty.")
    comments = _leading_comments(head)
    header, first = _find_header(name, head[comments:])
    first, named_in, headings = first + comments, [header.line], Headings([], {}, {})
    if two_rows := _two_row_header(head[comments:], header, first - comments):
        headings, first = two_rows[0], two_rows[2] + comments
        named_in.append(two_rows[1].line)
    sample = [row.cells for row in head[first:] if len(row.filled) > 1 and not row.is_note]
    names = _column_names(headings.names or header.cells, sample, is_text=sheet is None)
    check_shape(name, 1, len(names))
    skipped = [row.line for row in head[:first] if row.line not in named_in]
    body = _data_rows(chain(head[first:], filled), header, skipped)
    frame, lines, short = _collect(name, body, len(names), typed=sheet is not None)
    if open_ended and short == lines[-1:]:
        raise InputError(f"{quote(name)} stops in the middle of line {lines[-1]}: the file is cut off.")
    if (subtotals := _subtotals(frame)).any():
        skipped += np.array(lines)[subtotals].tolist()
        frame, lines = frame[~subtotals], np.array(lines)[~subtotals].tolist()
        short = sorted(set(short) - set(skipped))
    frame.columns = pd.Index([text or f"column {at + 1}" for at, text in enumerate(names)])
    table = Table.from_frame(frame)
    unnamed = [heading for heading, text in zip(frame.columns, names, strict=True) if not text]
    columns = _without_padding(table.columns, unnamed)
    notes, warnings = list(table.notes), list(table.warnings)
    columns |= {k: replace(columns[k], label=label) for k, label in headings.labels.items() if k in columns}
    if headings.names:
        notes.append(f"The columns are named from two rows, lines {min(named_in)} and {max(named_in)}.")
    if skipped:
        where = listing(map(str, sorted(skipped)), 6)
        notes.append(f"Skipped {counted(len(skipped), 'line')} of titles, notes or totals: {where}.")
    if short:
        warnings.append(
            f"{counted(len(short), 'line')} had fewer values than there are columns, and the last columns "
            f"were read as blank: {listing(map(str, short), 6)}. Check that no value has slipped."
        )
    origin = "line {} of the file" if sheet is None else "line {} of the sheet"
    return Table(
        columns,
        table.rows,
        np.array(lines),
        origin,
        tuple(notes),
        tuple(warnings),
        sheet,
        headings.short_names,
        tuple(line for line in empty if line > max(named_in)),
    )
