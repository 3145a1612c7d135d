"""Keeps a user's own text (column names, levels, IDs) from being read as markup."""

import html
import re

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Streamlit looks for links, emoji and icon codes after it has undone the backslashes.
_FOUND_LATER = re.compile(r"(?<=:)(?=[\w/+-])|(?<=@)(?=\w)|(?<=www)(?=\.)", re.IGNORECASE)
_WORD_JOINER = "\u2060"
_HAIR_SPACE = "\u200a"
# Where a joiner breaks up a heading, a list, a link, a tag, an entity or an escape.
_OPENS_MARKUP = re.compile(r"^(?=[^\w(]|_|\d+[.)](?: |$))|(?<=\])(?=[(\[])|(?<=[<&])(?=[^\s\d=])|(?<=\\)")
_DIRECTIVE = re.compile(r"(?<=:)(?=\S)")  # such as :red[text], whose name can start with a joiner
# With a space on each side these cannot open emphasis, and nor can underscores inside a word.
_EMPHASIS = re.compile(r"[*~]+|(?<![^\W_])(?<!_)_+")


def markdown(text: object) -> str:
    """For Streamlit's text and help, on one line."""
    line = _FOUND_LATER.sub(_WORD_JOINER, " ".join(str(text).split()))
    return _PUNCTUATION.sub(r"\\\g<0>", line)


def widget_label(text: object) -> str:
    """For a control's label. A screen reader is given its source, so it must do without backslashes."""
    line = _FOUND_LATER.sub(_WORD_JOINER, _DIRECTIVE.sub(_HAIR_SPACE, " ".join(str(text).split())))
    line = _EMPHASIS.sub(rf"{_HAIR_SPACE}\g<0>{_HAIR_SPACE}", _OPENS_MARKUP.sub(_WORD_JOINER, line))
    for mark, twin in ("$＄", "`ˋ"):  # nothing invisible stops a pair of these from opening maths or code
        if line.count(mark) > 1:
            line = line.replace(mark, twin)
    return line


def plotly(text: object) -> str:
    """For Plotly's titles, names, ticks and hover text, which read HTML, $maths$ and %{templates}."""
    return html.escape(str(text), quote=False).replace("$", "&#36;").replace("%{", "%&#123;")
