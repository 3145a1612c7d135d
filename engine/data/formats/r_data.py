"""R's .rds and .RData. The file is only parsed: nothing in it is evaluated."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from engine.data.formats.encodings import check_encoding, code_page, encoding_note
from engine.data.formats.stored_dates import written_out
from engine.data.formats.workbook import only_fitting
from engine.data.roles import Upload
from engine.data.tables import limits
from engine.data.tables.table import Table, find_name
from engine.data.tables.text import key_of, quote, quotes, spell
from engine.errors import InputError

_START = re.compile(rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d)")
_SECONDS_IN = {"secs": 1, "mins": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800}
_LATIN1, _UTF8 = 4, 8  # bits of a string's flags

RObject = Any  # rdata's, which is imported only when an R file is read


def recognises(upload: Upload) -> bool:
    return bool(_START.match(upload.data))


def _resolved(item: RObject) -> RObject:
    return item.referenced_object or item


def _text(char: RObject) -> str | None:
    return None if char.value is None else str(char.value.decode(errors="replace"))


def _strings_within(top: RObject) -> Iterator[RObject]:
    waiting = [top]
    while waiting:
        item = waiting.pop()
        if item.info.type.name == "CHAR":
            yield item
        inner = item.value if isinstance(item.value, list | tuple) else [item.value]
        waiting += [part for part in (*inner, item.attributes, item.tag) if hasattr(part, "info")]


def _recode(top: RObject, encoding: str | None) -> tuple[str, ...]:
    """Puts all text into UTF-8. R marks a string as Latin-1 or UTF-8, or leaves it in the file's encoding."""
    unmarked = {}
    for char in {id(char): char for char in _strings_within(top)}.values():
        if char.value and not char.value.isascii() and not char.info.gp & _UTF8:
            if char.info.gp & _LATIN1:
                char.value = char.value.decode("cp1252", "replace").encode()
            else:
                unmarked[id(char)] = char
    raw, notes = b"\n".join({char.value: None for char in unmarked.values()}), []
    try:
        raw.decode(page := encoding or "utf-8")
    except (UnicodeError, LookupError):
        page = code_page(raw)
        notes.append(encoding_note(raw.decode(page, "replace"), page))
    for char in unmarked.values():
        char.value = char.value.decode(page, "replace").encode()
    return tuple(notes)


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
    if "integer64" in _strings(dict(_pairs(item.attributes)), "class"):  # bit64 keeps them in a double's bits
        whole = np.ma.getdata(item.value).astype("float64").view("int64")
        return pd.Series(whole, dtype="Int64").mask(whole == np.iinfo("int64").min)
    numbers = pd.Series(np.ma.filled(np.ma.asarray(item.value).astype(float), np.nan).ravel(order="F"))
    return numbers.map({0.0: "FALSE", 1.0: "TRUE"}) if item.info.type.name == "LGL" else numbers


def _by_local_clock(seconds: pd.Series, zone: str) -> pd.Series:
    """Midnight in Berlin is the day before in UTC, which R counts from."""
    moments = pd.to_datetime(seconds.where(seconds.abs() < 9e9).round(), unit="s", utc=True)
    with suppress(KeyError, ValueError):  # R too takes a zone that it does not know for UTC
        ahead = moments.dt.tz_convert(zone).dt.tz_localize(None) - moments.dt.tz_localize(None)
        return seconds + ahead.dt.total_seconds().fillna(0)
    return seconds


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
    if "na_values" in attributes:  # SPSS's codes for missing, as haven keeps them
        values = values.mask(values.isin(_values(attributes["na_values"])))
    if "na_range" in attributes:
        values = values.mask(values.between(*_values(attributes["na_range"])))
    if "POSIXct" in classes and (zone := "".join(_strings(attributes, "tzone")[:1])):
        values = _by_local_clock(values, zone)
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
            declared = [_values(attributes[key]) for key in ("na_values", "na_range") if key in attributes]
            column = column.with_missing_codes(code for values in declared for code in values)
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
    data = upload.data.partition(b"\n")[2] if upload.data.startswith(b"RD") else upload.data
    # Told that it has the body of an .rds, which a workspace is after its first line, rdata does not warn.
    return parser.parse_data(data, altrep_constructor_dict=expanders, extension=".rds")


def _frames(top: RObject) -> dict[str, RObject]:
    """A file's data frames, by name: alone, in a workspace or in a list."""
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


def tables(upload: Upload, encoding: str | None = None) -> dict[str, Table]:
    check_encoding(encoding or "utf-8")
    try:
        parsed = _parsed(upload)
        notes = _recode(parsed.object, encoding or parsed.extra.encoding)
        frames = _frames(parsed.object).items()
        found = {name: _table(upload.name, frame).noting(*notes) for name, frame in frames if frame.value}
    except InputError:
        raise
    except Exception as error:  # the parser raises many kinds
        raise InputError(
            f"{quote(upload.name)} is damaged or cut off, and cannot be read as R data."
        ) from error
    if not found:
        raise InputError(f"{quote(upload.name)} holds no data frame: save one with saveRDS or write.csv.")
    return {name: replace(table, sheet=name if len(found) > 1 else None) for name, table in found.items()}


def read(upload: Upload, part: str | None, wanted: Sequence[str], encoding: str | None) -> Table:
    found = tables(upload, encoding)
    if len(found) == 1:
        return next(iter(found.values()))
    if part is None:
        return only_fitting(upload.name, list(found.values()), list(found), wanted, "data frame")
    if (name := find_name(part, found)) is None:
        raise InputError(f"There is no data frame {quote(part)}. The data frames are {quotes(found)}.")
    return found[name]
