"""Text files: their encoding and their separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from engine.data.formats.grid import Row, to_table
from engine.data.limits import MAX_COLUMNS, check_shape
from engine.data.roles import Upload
from engine.data.table import Table
from engine.data.text import quote
from engine.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "mac_roman"]
_CODE_PAGES += ["cp850", "cp932", "gb18030", "cp949", "big5"]
_SEPARATORS = "\t;,| :"
_SAMPLE_CHARACTERS = 1_000_000
_WRAPPED_LINE = re.compile(r'^"(.*)"$', re.MULTILINE)
_BROKEN_BYTE = re.compile("[\udc80-\udcff]")
_HOLDS_SEPARATOR = re.compile(r"[\t;|]|,.*,.*,|^,|,$|[^\d ],\S|,[^\d ]")


def _code_page(data: bytes) -> str:
    """Western European unless another page fits clearly better: a few accents are too little to go on."""
    from charset_normalizer import from_bytes

    words = list(dict.fromkeys(re.findall(rb"[^\x00-\x1f,;\"]+", data[:_SAMPLE_CHARACTERS])))
    sample = b" ".join(word for word in words if not word.isascii()) or data
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1.0)
    best = matches.best()
    western = next((match for match in matches if "cp1252" in match.could_be_from_charset), None)
    in_runs = re.search(rb"[\x80-\xff]{4}", sample)  # whole words in another alphabet
    if best is None or (
        western and not in_runs and not re.search(rb"[a-z][\x80-\x91\xa3\xa5\xb9\xbf][a-z]", sample)
    ):
        return "cp1252"
    return best.encoding


def _decode_legacy(data: bytes) -> tuple[str, str]:
    """Text that is not valid UTF-8, and what it was read as."""
    text = data.decode("utf-8", errors="surrogateescape")
    broken = len(_BROKEN_BYTE.findall(text))
    if len(re.findall(r"[^\x00-\x7f]", text)) > 5 * broken:  # UTF-8 with a few letters pasted in
        mended = _BROKEN_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
        return mended, "a mix of UTF-8 and cp1252"
    page = _code_page(data)
    return data.decode(page, errors="replace"), page


def _decode(upload: Upload, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    data, name = upload.data, quote(upload.name)
    known = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding)
    if known is None and data[:2000].count(0) * 3 > len(data[:2000]) > 0:
        known = "utf-16-be" if data[:2000:2].count(0) > data[1:2000:2].count(0) else "utf-16-le"
    notes: tuple[str, ...] = ()
    try:
        text = data.decode(known or "utf-8")
    except LookupError as error:
        raise InputError(f"{quote(encoding)} is not a known encoding. Try utf-8 or cp1252.") from error
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"{name} is not {encoding} text. Choose another encoding (--encoding)."
            ) from error
        if known or b"\0" in data:
            raise _not_text(upload) from error
        text, page = _decode_legacy(data.removeprefix(codecs.BOM_UTF8))
        example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
        notes = (
            f"The file does not state its encoding, and was read as {page}. "
            f"If {quote(example and example[0])} looks wrong, choose another (--encoding NAME).",
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text or len(re.findall("[\x01-\x08\x0e-\x1a]", text[:2000])) > 5:
        raise _not_text(upload)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), notes


def _not_text(upload: Upload) -> InputError:
    return InputError(
        f"{quote(upload.name)} is damaged or is not a table: use CSV, Excel, SAS, SPSS, Stata or Parquet."
    )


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
    text, notes = _decode(upload, encoding)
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
