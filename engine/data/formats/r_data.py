"""R's .rds and .RData. The file is only parsed: nothing in it is evaluated."""

import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.data.formats.stored_dates import written_out
from engine.data.formats.workbook import only_fitting
from engine.data.roles import Upload
from engine.data.tables import limits
from engine.data.tables.table import Table, find_name
from engine.data.tables.text import key_of, quote, quotes, spell
from engine.errors import InputError

_START = re.compile(rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d)")
_SECONDS_IN = {"secs": 1, "mins": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}

RObject = Any  # rdata's, which is imported only when an R file is read


def recognises(upload: Upload) -> bool:
    return bool(_START.match(upload.data))


def _resolved(item: RObject) -> RObject:
    return item.referenced_object or item


def _text(char: RObject) -> str | None:
    if char.value is None:
        return None
    try:
        return str(char.value.decode())
    except UnicodeError:
        return str(char.value.decode("cp1252", "replace"))


def _pairs(item: RObject) -> Iterator[tuple[str, RObject]]:
    """The names and values of a pairlist, which holds attributes and a saved workspace."""
    while item is not None and item.info.type.name == "LIST":
        yield _text(_resolved(item.tag).value) or "", _resolved(item.value[0])
        item = item.value[1]


def _strings(attributes: dict[str, RObject], name: str) -> list[str]:
    item = attributes.get(name)
    return [_text(char) or "" for char in item.value] if item and item.info.type.name == "STR" else []


def _values(item: RObject) -> pd.Series:
    if item.info.type.name == "STR":
        return pd.Series(list(map(_text, item.value)), dtype="str")
    numbers = pd.Series(np.ma.filled(np.ma.asarray(item.value).astype(float), np.nan).ravel(order="F"))
    return numbers.map({0.0: "FALSE", 1.0: "TRUE"}) if item.info.type.name == "LGL" else numbers


def _cells(name: str, item: RObject, rows: int) -> dict[str, pd.Series]:
    """One column, or the several of a matrix such as a Surv object; none for a list."""
    if item.info.type.name not in ("STR", "LGL", "INT", "REAL"):
        return {}
    attributes, values = dict(_pairs(item.attributes)), _values(item)
    classes = _strings(attributes, "class")
    if len(values) != rows:
        labels = attributes.get("dimnames")
        parts = _strings({"parts": labels.value[1]}, "parts") if labels else []
        return {
            f"{name} {part}": values[at * rows :][:rows].reset_index(drop=True)
            for at, part in enumerate(parts)
        }
    if "factor" in classes:
        codes, levels = values.fillna(0).to_numpy(int) - 1, _strings(attributes, "levels")
        values = pd.Series(pd.Categorical.from_codes(codes, levels, "ordered" in classes))
    elif "Date" in classes or "POSIXct" in classes:
        values = written_out(values, "1970-01-01", 86_400 if "Date" in classes else 1)
    elif "difftime" in classes:
        values = pd.to_timedelta(values * _SECONDS_IN[_strings(attributes, "units")[0]], "s")
    return {name: values}


def _table(file: str, frame: RObject) -> Table:
    items = dict(
        zip(_strings(dict(_pairs(frame.attributes)), "names"), map(_resolved, frame.value), strict=True)
    )
    rows = min(len(item.value) for item in items.values() if item.info.type.name != "VEC")
    limits.check_shape(file, rows, len(items))
    cells = {key: values for name, item in items.items() for key, values in _cells(name, item, rows).items()}
    factors = [values for values in cells.values() if values.dtype == "category"]
    limits.check_unpacked(
        file,
        sum(int(f.cat.categories.str.len().to_numpy() @ f.value_counts(sort=False)) for f in factors),
        of_text=True,
    )
    table = replace(Table.from_frame(pd.DataFrame(cells)), origins=None)
    for name, item in items.items():  # as haven and Hmisc label them
        if (column := table.columns.get(spell(name))) is not None:
            attributes = dict(_pairs(item.attributes))
            codes = attributes.get("labels")
            pairs = (
                zip(_values(codes), _strings(dict(_pairs(codes.attributes)), "names"), strict=False)
                if codes
                else ()
            )
            label = " ".join(_strings(attributes, "label")) or column.label
            value_labels = {key_of(code): spell(text) for code, text in pairs}
            table = table.with_columns(replace(column, label=label, value_labels=value_labels))
    return table


def _parsed(upload: Upload) -> RObject:
    from rdata import parser

    expanded = 0

    def bounded(expand: Callable[[RObject], Any]) -> Callable[[RObject], Any]:
        def counting(state: RObject) -> Any:  # 1:1e10 is stored as three numbers
            nonlocal expanded
            expanded += int(state.value[0])
            limits.check_shape(upload.name, int(state.value[0]), expanded // max(1, int(state.value[0])))
            return expand(state)

        return counting

    expanders = {
        k: bounded(v) if k.startswith(b"compact") else v for k, v in parser.DEFAULT_ALTREP_MAP.items()
    }
    with warnings.catch_warnings(action="ignore"):
        return parser.parse_data(upload.data, altrep_constructor_dict=expanders).object


def _frames(upload: Upload) -> dict[str, RObject]:
    """A file's data frames, by name: alone, in a workspace or in a list."""
    top = _parsed(upload)
    named = dict(_pairs(top)) or {"": top}
    for item in list(named.values()):
        attributes = dict(_pairs(item.attributes))
        if item.info.type.name == "VEC" and not _strings(attributes, "class"):
            named |= dict(zip(_strings(attributes, "names"), item.value, strict=False))
    return {
        k: item
        for k, item in named.items()
        if "data.frame" in _strings(dict(_pairs(item.attributes)), "class")
    }


def tables(upload: Upload) -> dict[str, Table]:
    try:
        found = {name: _table(upload.name, frame) for name, frame in _frames(upload).items() if frame.value}
    except InputError:
        raise
    except Exception as error:  # the parser raises many kinds
        raise InputError(
            f"{quote(upload.name)} is damaged or cut off, and cannot be read as R data."
        ) from error
    if not found:
        raise InputError(f"{quote(upload.name)} holds no data frame: save one with saveRDS or write.csv.")
    return {name: replace(table, sheet=name if len(found) > 1 else None) for name, table in found.items()}


def read(upload: Upload, part: str | None, wanted: Sequence[str]) -> Table:
    found = tables(upload)
    if len(found) == 1:
        return next(iter(found.values()))
    if part is None:
        return only_fitting(upload.name, list(found.values()), list(found), wanted, "data frame")
    if (name := find_name(part, found)) is None:
        raise InputError(f"There is no data frame {quote(part)}. The data frames are {quotes(found)}.")
    return found[name]
