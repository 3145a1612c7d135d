"""Numbers as people type them: decimal commas, thousands separators and percent signs."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

Mark = Literal["point", "comma"]

_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－", "0123456789.,-")
_GAP = "[ '’]"
_SHAPES = {
    "point": rf"(?:\d+\.?\d*|\.\d+|[1-9]\d{{0,2}}(?:(?:,\d\d)*(?:,\d{{3}})+|(?:{_GAP}\d{{3}})+)(?:\.\d*)?)",
    "comma": rf"(?:\d+,?\d*|,\d+|[1-9]\d{{0,2}}(?:(?:\.\d{{3}})+|(?:{_GAP}\d{{3}})+)(?:,\d*)?)",
}


@dataclass(frozen=True)
class Notation:
    """What is known of a file's decimal mark before a column is read."""

    stated: Mark | None = None  # by the user
    seen: Mark | None = None  # in other columns, beyond doubt
    separator: str = ""


@dataclass(frozen=True)
class Reading:
    values: np.ndarray  # NaN where a cell is not a number
    proves: Mark | None = None  # the decimal mark, if these cells alone settle it
    contested: bool = False  # some cell, such as 1,234, is a number under either mark
    doubt: str = ""  # a cell that can be read in two ways, if nothing settles it
    assumed: str = ""  # how such a cell was read, if only custom settles it


def _parse(text: pd.Series, mark: Mark) -> np.ndarray:
    fits = text.str.fullmatch(rf"[+-]?{_SHAPES[mark]}(?:[eE][+-]?\d{{1,3}})?(?: ?%)?").to_numpy(bool)
    digits = text[fits].str.replace(rf"{_GAP}|[%+{',' if mark == 'point' else '.'}]", "", regex=True)
    values = np.full(len(text), np.nan)
    values[fits] = digits.str.replace(",", ".").astype("float64[pyarrow]").to_numpy(float)
    return values


def _looks_grouped(text: pd.Series, two_ways: np.ndarray) -> bool:
    """Whether 1,521 stands among whole numbers such as 968, as it would with a thousands separator."""
    bare = text[text.str.fullmatch(r"\d+").to_numpy(bool)].str.len()
    return bool(two_ways.sum() >= 3 and (bare == 3).sum() >= 3 and (bare <= 3).all())


def read_numbers(text: pd.Series, notation: Notation) -> Reading:
    """Reads one column of trimmed text, with one decimal mark for all its cells."""
    text = text.fillna("")
    if text.str.fullmatch("(?:-?[0-9]+)?").all():
        return Reading(text.mask(text == "").astype("float64[pyarrow]").to_numpy(float, na_value=np.nan))
    if not text.str.contains("[0-9０-９]").any():
        return Reading(np.full(len(text), np.nan))
    text = text.str.replace("^[−–]", "-", regex=True)
    if text.str.contains("[０-９]").any():
        text = text.str.translate(_FULL_WIDTH)
    point = _parse(text, "point")
    if not text.str.contains("[.,]").any():
        return Reading(point)
    comma = _parse(text, "comma")
    by_mark = {"point": point, "comma": comma}
    only_point, only_comma = np.isnan(comma) & ~np.isnan(point), np.isnan(point) & ~np.isnan(comma)
    two_ways = ~np.isnan(point) & ~np.isnan(comma) & (point != comma)
    either = np.where(np.isnan(point), comma, point)
    proves: Mark | None = None
    if only_point.any() != only_comma.any():
        proves = "point" if only_point.any() else "comma"
    if not two_ways.any():
        return Reading(either, proves)
    commas = two_ways & text.str.contains(",").to_numpy(bool)
    if mark := notation.stated or proves:
        reading = Reading(np.where(two_ways, by_mark[mark], either))
    elif only_point.any():  # typed by several hands, some with a point and some with a comma
        reading = Reading(either, doubt=str(text[commas].iloc[0]) if commas.any() else "")
    elif commas.any() and (two_ways & ~commas).any():
        reading = Reading(either, doubt=str(text[commas].iloc[0]))
    else:
        reading = _settle(str(text[two_ways].iloc[0]), by_mark, _looks_grouped(text, two_ways), notation)
    return replace(reading, proves=proves, contested=True)


def _settle(cell: str, by_mark: dict[str, np.ndarray], grouped: bool, notation: Notation) -> Reading:
    """Chooses for a column whose every marked cell is like 1,234 or 1.234."""
    as_decimal, as_thousands = ("comma", "point") if "," in cell else ("point", "comma")
    if notation.seen == as_thousands and (grouped or as_thousands == "point"):
        return Reading(by_mark[as_thousands])
    if notation.seen == as_thousands and notation.separator == ";":
        return Reading(by_mark[as_thousands], assumed=f"'{cell}' was read with a thousands separator")
    if as_decimal == "point" and notation.seen != "comma" and notation.separator in ("", ","):
        return Reading(by_mark["point"], doubt=cell if grouped and not notation.seen else "")
    if not grouped and notation.seen == as_decimal:
        return Reading(by_mark[as_decimal])
    if grouped and notation.seen is None and (as_thousands == "point") != (notation.separator == ";"):
        return Reading(by_mark[as_thousands], assumed=f"'{cell}' was read with a thousands separator")
    if not grouped and notation.seen is None and (as_decimal == "comma") == (notation.separator == ";"):
        assumed = f"'{cell}' was read with a decimal comma" if as_decimal == "comma" else ""
        return Reading(by_mark[as_decimal], assumed=assumed)
    return Reading(by_mark[as_decimal], doubt=cell)
