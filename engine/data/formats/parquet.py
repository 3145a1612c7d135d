"""Parquet. Its text is measured before it is unpacked: a value stored once may fill every row."""

from typing import Any

import pyarrow as pa
from pyarrow import compute

from engine.data.roles import Upload
from engine.data.tables import limits
from engine.data.tables.table import Table

_BATCH_BYTES = 2**25


def _opened(upload: Upload, **options: Any) -> Any:
    from pyarrow import parquet

    return parquet.ParquetFile(pa.BufferReader(upload.data), **options)


def _text_bytes(values: Any) -> int:
    if pa.types.is_dictionary(values.type):
        return compute.sum(compute.binary_length(values.dictionary).take(values.indices)).as_py() or 0
    return int(values.nbytes)


def _check_size(upload: Upload, names: list[str]) -> None:
    file = _opened(upload)
    groups = [file.metadata.row_group(group) for group in range(file.metadata.num_row_groups)]
    limits.check_shape(upload.name, file.metadata.num_rows, file.metadata.num_columns)
    limits.check_unpacked(upload.name, sum(group.total_byte_size for group in groups))
    size = 0
    for at in range(file.metadata.num_columns):
        column, chunks = file.schema.column(at), [group.column(at) for group in groups]
        if column.path in names and column.physical_type == "BYTE_ARRAY":
            if any("DELTA_BYTE_ARRAY" in chunk.encodings for chunk in chunks):  # no value outgrows its chunk
                rows = max(1, _BATCH_BYTES // max(chunk.total_uncompressed_size for chunk in chunks))
                batches = file.iter_batches(rows, columns=[column.path])
            else:
                batches = _opened(upload, read_dictionary=[column.path]).iter_batches(columns=[column.path])
            for batch in batches:
                size += _text_bytes(batch.column(0))
                limits.check_unpacked(upload.name, size, of_text=True)
        size += max(0, column.length or 0) * file.metadata.num_rows
        limits.check_unpacked(upload.name, size, of_text=True)


def read(upload: Upload) -> Table:
    file = _opened(upload)
    nested = [field.name for field in file.schema_arrow if pa.types.is_nested(field.type)]
    names = [name for name in file.schema_arrow.names if name not in nested]
    _check_size(upload, names)
    frame = file.read(names, use_pandas_metadata=True).to_pandas()
    table = Table.from_frame(frame.reset_index(drop=not any(frame.index.names)))
    return (
        table.noting(f"Skipped {len(nested)} of the columns, which hold lists or records.")
        if nested
        else table
    )
