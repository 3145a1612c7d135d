"""Text files: their separator and their quotes."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from engine.data.formats.encodings import decode
from engine.data.formats.grid import Row, to_table
from engine.data.roles import Upload
from engine.data.tables.limits import MAX_COLUMNS, check_shape
from engine.data.tables.table import Table
from engine.data.tables.text import quote
from engine.errors import InputError

_SEPARATORS = "\t;,| :"
_SAMPLE_CHARACTERS = 1_000_000
_WRAPPED_LINE = re.compile(r'^"(.*)"$', re.MULTILINE)
_HOLDS_SEPARATOR = re.compile(r"[\t;|]|,.*,.*,|^,|,$|[^\d ],\S|,[^\d ]")


def _rows(text: str, separator: str) -> Iterator[Row]:
    lines: Iterator[str] = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True)
    line = 1
    for cells in reader:
        yield Row(line, cells)
        line = reader.line_num + 1


def _fitness(sample: str, separator: str) -> float:
    """How many lines a separator splits alike, discounted by the cells that still hold another."""
    try:
        rows = [row.cells for row in islice(_rows(sample, separator), 200) if row.cells]
    except csv.Error:
        return 0.0
    if not rows:
        return 0.0
    width, alike = Counter(map(len, reversed(rows))).most_common(1)[0]
    lone_column = width == 2 and (len(rows[0]) == 1 or separator in " :")  # 65,5 or "High risk" throughout
    if width == 1 or lone_column:
        return 0.0
    cells = [cell for row in rows if len(row) == width for cell in row[:100]]
    return alike * (1.01 - sum(bool(_HOLDS_SEPARATOR.search(cell)) for cell in cells) / len(cells))


def _separator(text: str) -> str:
    sample = text[:_SAMPLE_CHARACTERS]
    if any(line.count(mark) > MAX_COLUMNS for line in sample.split("\n", 50)[:50] for mark in ",;\t"):
        return max(",;\t", key=sample.count)
    fitness = {separator: _fitness(sample, separator) for separator in _SEPARATORS}
    best = max(fitness, key=fitness.__getitem__)
    return best if fitness[best] else ""


def _checked_rows(name: str, text: str, separator: str) -> Iterator[Row]:
    """An unclosed quote would swallow the patients after it into one cell."""
    line, width = 1, 0
    try:
        for row in _rows(text, separator):
            line, width = row.line, max(width, len(row.cells))
            whole = "".join(row.cells)
            if "\n" in whole and any(_swallowed(cell, separator, width) for cell in row.cells):
                raise csv.Error
            yield row
    except csv.Error as error:
        raise InputError(
            f"{quote(name)} has a quotation mark that is never closed, or a huge cell, near line {line}."
        ) from error


def _swallowed(cell: str, separator: str, width: int) -> bool:
    return width > 2 and any(line.count(separator) >= width - 1 for line in io.StringIO(cell).readlines()[1:])


def read(upload: Upload, encoding: str | None) -> tuple[Table, str]:
    """The table, and the separator that it was written with."""
    text, notes = decode(upload, encoding)
    declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's hint
    if declared:
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text)
    wrapped = None if separator else _WRAPPED_LINE.match(text)
    if wrapped and max(map(wrapped[1].count, ",;\t")) > 1:  # how Excel saves a CSV that it did not split
        text = _WRAPPED_LINE.sub(lambda line: line[1].replace('""', '"'), text)
        separator = _separator(text)
    last_line = text[text.rfind("\n") + 1 :]
    if separator and last_line.count('"') % 2 and re.search(f'{re.escape(separator)}"[^"]+$', last_line):
        raise InputError(f"{quote(upload.name)} stops inside quotation marks: the file is cut off.")
    lines = text.count("\n") - 1
    if separator and separator != " ":  # counting is far quicker than parsing
        check_shape(upload.name, lines, text.count(separator) // (lines + 2))
    rows = _checked_rows(upload.name, text, separator)
    table = to_table(upload.name, rows, open_ended=not text.endswith("\n"))
    return replace(table, notes=notes + table.notes), separator
