"""SAS, SPSS, Stata and Parquet files, which carry their own types and labels."""

import io
import re
import warnings
from dataclasses import replace
from typing import Any

import pandas as pd

from engine.data.limits import MAX_CELLS, MAX_ROWS, check_bytes, check_shape
from engine.data.roles import Upload
from engine.data.table import Table
from engine.data.text import key_of, quote, spell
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
        with warnings.catch_warnings(action="ignore"):
            table = _read_labelled(upload, reader, encoding) if reader else _read_parquet(upload)
    except InputError:
        raise
    except Exception as error:  # the libraries raise many kinds
        raise InputError(
            f"{quote(upload.name)} is damaged or cut off, and cannot be read as {kind}."
        ) from error
    if not len(table) or not table.columns:
        raise InputError(f"{quote(upload.name)} has no rows of data.")
    return replace(table, origins=None)


def _read_parquet(upload: Upload) -> Table:
    import pyarrow as pa
    from pyarrow import parquet

    shape = parquet.read_metadata(pa.BufferReader(upload.data))
    check_shape(upload.name, shape.num_rows, shape.num_columns)
    size = sum(shape.row_group(group).total_byte_size for group in range(shape.num_row_groups))
    check_bytes(upload.name, size, unpacked=True)
    frame = parquet.ParquetFile(pa.BufferReader(upload.data)).read().to_pandas()
    return Table.from_frame(frame.reset_index(drop=not any(frame.index.names)))


def _load(upload: Upload, reader: str, encoding: str | None) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    load = getattr(pyreadstat, reader)
    _, meta = load(io.BytesIO(upload.data), metadataonly=True, encoding=encoding)
    check_shape(upload.name, meta.number_rows or 0, meta.number_columns)
    most = min(MAX_ROWS, MAX_CELLS // max(1, meta.number_columns))  # not every header states its rows
    frame, read_meta = load(io.BytesIO(upload.data), encoding=encoding, row_limit=most + 1)
    check_shape(upload.name, *frame.shape)
    if len(frame) < (meta.number_rows or 0) or (reader == "read_xport" and _is_cut(upload.data, frame, meta)):
        raise EOFError
    return frame, read_meta


def _is_cut(data: bytes, frame: pd.DataFrame, meta: Any) -> bool:
    """Whether a transport file, which does not state its length, ends inside a row."""
    start = data.index(b"HEADER RECORD*******OBS") + _CARD
    end = start + len(frame) * sum(meta.variable_storage_width.values())
    return bool(data[end:].strip(b" \0"))


def _read_labelled(upload: Upload, reader: str, encoding: str | None) -> Table:
    """User-defined and tagged missing values arrive as NaN, and dates as dates."""
    from pyreadstat import ReadstatError

    try:
        frame, meta = _load(upload, reader, encoding)
    except (UnicodeError, ReadstatError):
        if encoding:
            raise
        frame, meta = _load(upload, reader, "WINDOWS-1252")  # older files do not state their encoding
    table = Table.from_frame(frame)
    columns = {}
    for name, column in table.columns.items():
        labels = meta.variable_value_labels.get(name, {})
        columns[name] = replace(
            column,
            label=spell(meta.column_names_to_labels.get(name) or ""),
            value_labels={key_of(code): spell(label) for code, label in labels.items() if spell(label)},
        )
    return replace(table, columns=columns)
