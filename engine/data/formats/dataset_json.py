"""CDISC Dataset-JSON, versions 1.0 and 1.1, and its form with a row on each line."""

import json
from dataclasses import replace
from typing import Any

import pandas as pd

from engine.data.formats.encodings import decode
from engine.data.roles import Upload
from engine.data.tables import limits
from engine.data.tables.table import Table
from engine.data.tables.text import quote, spell
from engine.errors import InputError


def recognises(upload: Upload) -> bool:
    head = upload.data[:20_000].replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf \t\r\n")
    return head.startswith(b"{") and any(
        key in head for key in (b'"datasetJSON', b'"itemGroup', b'"itemOID"')
    )


def _contents(text: str) -> tuple[list[dict[str, Any]], list[list[Any]], int | None]:
    """The columns, the rows, and the number of rows that the file says it has."""
    dataset, end = json.JSONDecoder().raw_decode(text)
    if study := dataset.get("clinicalData") or dataset.get("referenceData"):
        (group,) = study["itemGroupData"].values()
        return group["items"], group["itemData"], group.get("records")
    lines = [json.loads(line) for line in text[end:].split("\n") if line.strip()]
    return dataset["columns"], dataset.get("rows", []) + lines, dataset.get("records")


def read(upload: Upload, encoding: str | None) -> Table:
    limits.check_cells(upload.name, upload.data.count(b","))  # counting is far cheaper than parsing
    text, notes = decode(upload, encoding)
    try:
        columns, rows, records = _contents(text.strip())
        if int(records or len(rows)) != len(rows) or any(len(row) != len(columns) for row in rows):
            raise ValueError
        frame = pd.DataFrame(rows, columns=[column["name"] for column in columns], dtype=object)
        labels = {spell(column["name"]): spell(column.get("label") or "") for column in columns}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{quote(upload.name)} is damaged or cut off, and cannot be read as Dataset-JSON."
        ) from error
    limits.check_shape(upload.name, *frame.shape)
    table = Table.from_frame(frame.drop(columns="ITEMGROUPDATASEQ", errors="ignore"))
    labelled = (replace(column, label=labels.get(name, "")) for name, column in table.columns.items())
    return replace(table.with_columns(*labelled), origins=None).noting(*notes)
