"""Comparing and quoting the names and values that people type."""

import os
import re
import shlex
import unicodedata
from collections.abc import Iterable

import numpy as np

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?")
_FLAGS = re.compile(r" \(--[a-z][^()]*\)")
_LONGEST_QUOTE = 60


def spell(value: object) -> str:
    """A cell as text, with 1.0 written 1."""
    if isinstance(value, float | np.floating):
        number = float(value)
        return str(int(number)) if number.is_integer() and abs(number) < 1e16 else f"{number:.15g}"
    return " ".join(str(value).split())


def key_of(value: object) -> str:
    """Equal for two spellings of one value: 1, 1.0 and "1"; "Lev+5FU" and " lev + 5fu."."""
    text = "".join(unicodedata.normalize("NFKC", spell(value)).casefold().split())
    if len(text) < 16 and _NUMBER.fullmatch(text):
        return spell(float(text.replace(",", ".")))
    return text[:-1] if text.endswith(".") and text[-2:-1].isalpha() else text


def name_key(name: object) -> str:
    """A column's name in lower case, with one underscore wherever it has spaces or punctuation."""
    return re.sub(r"[\W_]+", "_", str(name).casefold()).strip("_")


def natural_order(key: str) -> tuple[float, list[str]]:
    """Sorts numbers by size, and then text with "site 2" before "site 10"."""
    if _NUMBER.fullmatch(key):
        return float(key.replace(",", ".")), []
    return np.inf, [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", key)]


def quote(value: object) -> str:
    text = spell(value)
    return f"'{text}'" if len(text) <= _LONGEST_QUOTE else f"'{text[:_LONGEST_QUOTE]}…'"


def listing(items: Iterable[str], most: int = 12) -> str:
    items = list(items)
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def quotes(values: Iterable[object], most: int = 12) -> str:
    return listing(map(quote, values), most)


def counted(number: int | np.integer, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _shell_word(word: str) -> str:
    if re.fullmatch(r"[\w.,=:/+-]+", word):
        return word
    if os.name != "nt" and re.search(r'["$`\\]|!(?!=)', word):  # these act even inside double quotes
        return shlex.quote(word)
    return '"' + re.sub(r'(\\*)("|$)', lambda end: 2 * end[1] + 2 * end[2], word) + '"'


def command_line(words: Iterable[str]) -> str:
    """Words to paste into a terminal. Command Prompt takes double quotes only."""
    return " ".join(map(_shell_word, words))


def without_flags(message: str) -> str:
    """A message for the dashboard, where the command-line flags that it suggests mean nothing."""
    return _FLAGS.sub("", message)


def as_keywords(message: str) -> str:
    """A message for a caller in Python: "(--event-value V)" becomes "(event_value=)"."""

    def keywords(hint: re.Match[str]) -> str:
        flags = [
            flag
            for flag in re.findall(r"--([a-z-]+)", hint[0])
            if flag in ("event-value", "control", "treated")
        ]
        return f" ({', '.join(flag.replace('-', '_') + '=' for flag in flags)})" if flags else ""

    return _FLAGS.sub(keywords, message)
