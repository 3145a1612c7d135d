"""Column names that take more than one row: under comments, or under headings that span several."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from engine.data.tables import names
from engine.data.tables.text import name_key, spell


class Headings(NamedTuple):
    names: list[str]
    labels: dict[str, str]  # by name, where the heading above says when it was measured
    short_names: dict[str, str]  # a name that stands under several headings -> the first such column


def _texts(cells: Sequence[Any], width: int) -> list[str]:
    return [spell(cell) for cell in [*cells, *[""] * width][:width]]


def joined(upper: Sequence[Any], lower: Sequence[Any]) -> Headings | None:
    """One name for each column, if the upper row's headings span the names in the lower."""
    width = max(len(upper), len(lower))
    above, below = _texts(upper, width), _texts(lower, width)
    spans = [at for at in range(1, width) if below[at] and below[at - 1] and above[at] in ("", above[at - 1])]
    if not any(any(above[:at]) for at in spans) or (not any(above[1:]) and all(below)):
        return None
    for at in spans:
        above[at] = above[at - 1]
    keys = [name_key(name) for name in below]
    found = Headings([], {}, {})
    for heading, name, key in zip(above, below, keys, strict=True):
        full = name if heading == name else f"{heading} {name}".strip()
        is_unit = name.startswith(("(", "["))
        found.names.append(full if not name or is_unit or keys.count(key) > 1 else name)
        if name and keys.count(key) > 1:
            found.short_names.setdefault(key, full)
        elif names.is_later(heading, ""):
            found.labels[name] = full
    return found
