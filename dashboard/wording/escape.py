"""Keeps a user's own text (column names, levels, IDs) from being read as markup."""

import html
import re

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit looks for links, emoji and icon codes after it has undone the backslashes.
_FOUND_LATER = re.compile(r"(?<=:)(?=[\w/+-])|(?<=@)(?=\w)|(?<=www)(?=\.)", re.IGNORECASE)
_WORD_JOINER = "\u2060"


def markdown(text: object) -> str:
    """For Streamlit's text, labels, options and help, on one line."""
    line = _FOUND_LATER.sub(_WORD_JOINER, " ".join(str(text).split()))
    return _PUNCTUATION.sub(r"\\\g<0>", line)


def plotly(text: object) -> str:
    """For Plotly's titles, names, ticks and hover text, which read HTML, $maths$ and %{templates}."""
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")
