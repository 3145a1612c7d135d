"""SAS, SPSS, Stata and Parquet files, which carry their own types and labels."""

import io
import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from engine.data.formats import parquet, stored_dates
from engine.data.formats.encodings import check_encoding, code_page, encoding_note
from engine.data.roles import Upload
from engine.data.tables.limits import MAX_CELLS, MAX_ROWS, check_shape
from engine.data.tables.table import Table
from engine.data.tables.text import key_of, quote, spell
from engine.errors import InputError

# Each format's name, pyreadstat's function for it, and how its files begin.
_FORMATS = (
    ("SAS transport", "read_xport", rb"HEADER RECORD\*{7}LIB"),
    ("SAS", "read_sas7bdat", rb"\x00{12}\xc2\xea\x81\x60"),
    ("SPSS", "read_sav", rb"\$FL[23]"),
    ("Stata", "read_dta", rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01"),
    ("Parquet", "", rb"PAR1[\x00-\x1f]"),
)
_CARD = 80  # a transport file is a whole number of 80-byte cards


def _format(upload: Upload) -> tuple[str, str] | None:
    return next(((kind, reader) for kind, reader, start in _FORMATS if re.match(start, upload.data)), None)


def recognises(upload: Upload) -> bool:
    return _format(upload) is not None


def read(upload: Upload, encoding: str | None) -> Table:
    kind, reader = _format(upload) or ("", "")
    try:
        table = _read_labelled(upload, kind, reader, encoding) if reader else parquet.read(upload)
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds
        raise InputError(
            f"{quote(upload.name)} is damaged or cut off, and cannot be read as {kind}."
        ) from error
    if not len(table) or not table.columns:
        raise InputError(f"{quote(upload.name)} has no rows of data.")
    return replace(table, origins=None)


def _load(upload: Upload, reader: str, encoding: str | None) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    load = getattr(pyreadstat, reader)
    with_codes = {"user_missing": True} if reader == "read_sav" else {}
    _, meta = load(io.BytesIO(upload.data), metadataonly=True, encoding=encoding, **with_codes)
    check_shape(upload.name, meta.number_rows or 0, meta.number_columns)
    most = min(MAX_ROWS, MAX_CELLS // max(1, meta.number_columns))  # not every header states its rows
    frame, read_meta = load(
        io.BytesIO(upload.data), encoding=encoding, row_limit=most + 1, disable_datetime_conversion=True
    )
    check_shape(upload.name, *frame.shape)
    if len(frame) < (meta.number_rows or 0) or (reader == "read_xport" and _is_cut(upload.data, frame, meta)):
        raise EOFError
    read_meta.missing_ranges = meta.missing_ranges
    return frame, read_meta


def _is_cut(data: bytes, frame: pd.DataFrame, meta: Any) -> bool:
    """Whether a transport file, which does not state its length, ends inside a row."""
    start = data.index(b"HEADER RECORD*******OBS") + _CARD
    end = start + len(frame) * sum(meta.variable_storage_width.values())
    return bool(data[end:].strip(b" \0"))


def _all_text(frame: pd.DataFrame, meta: Any) -> list[str]:
    cells = [cell for _, column in frame.items() if column.dtype.kind not in "fi" for cell in column.unique()]
    labels = [label for labels in meta.variable_value_labels.values() for label in labels.values()]
    return [text for text in (*cells, *labels, *meta.column_labels, *frame.columns) if isinstance(text, str)]


def _load_text(
    upload: Upload, reader: str, encoding: str | None
) -> tuple[pd.DataFrame, Any, str, tuple[str, ...]]:
    """The frame and its metadata, the encoding that their text is still in ("" for none), and a note of it.

    Older files do not state their encoding. Latin-1 carries their bytes through unchanged.
    """
    from pyreadstat import ReadstatError

    if encoding is None:
        with suppress(UnicodeError, ReadstatError):
            return *_load(upload, reader, None), "", ()
    frame, meta = _load(upload, reader, "ISO-8859-1")
    raw = "\n".join(_all_text(frame, meta)).encode("latin-1")
    if encoding:
        check_encoding(encoding)
        return frame, meta, encoding, ()
    page = code_page(raw)
    return frame, meta, page, (encoding_note(raw.decode(page, "replace"), page),)


def _read_labelled(upload: Upload, kind: str, reader: str, encoding: str | None) -> Table:
    """User-defined and tagged missing values arrive as NaN."""
    frame, meta, page, notes = _load_text(upload, reader, encoding)

    def decoded(text: Any) -> Any:
        return text.encode("latin-1").decode(page, "replace") if page and isinstance(text, str) else text

    for name, cells in frame.items():
        cells = stored_dates.by_format(cells, kind.split()[0], meta.original_variable_types.get(name) or "")
        frame[name] = cells.map(decoded) if page and cells.dtype.kind not in "fim" else cells
    table = Table.from_frame(frame.rename(columns=decoded)).noting(*notes)
    for name in frame.columns:
        if (column := table.columns.get(spell(decoded(name)))) is not None:
            labels = {
                key_of(decoded(k)): spell(decoded(v))
                for k, v in meta.variable_value_labels.get(name, {}).items()
            }
            label = spell(decoded(meta.column_names_to_labels.get(name) or column.label))
            ends = [decoded(span[end]) for span in meta.missing_ranges.get(name, ()) for end in ("lo", "hi")]
            labelled = replace(column, label=label, value_labels={k: v for k, v in labels.items() if v})
            table.columns[column.name] = labelled.with_missing_codes(ends)
    return table
