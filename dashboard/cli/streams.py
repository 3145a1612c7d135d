"""Standard output and error in any encoding. Redirected on Windows, they use an old code page."""

import codecs
import io
import sys

# The usual stand-in is "?", which would turn a negative number into a positive one.
PLAIN = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("\u00a0\u2009\u202f", " "),
    **{"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "±": "+/-", "×": "x", "→": "->", "∞": "infinity"},
    **{"·": "|", "…": "...", "²": "^2", "√": "sqrt", "•": "*", "†": "+", "\u2060": ""},
}
# Spelt out when they stand alone, and not within a Greek word.
SYMBOLS = {"θ": "theta", "σ": "sigma", "μ": "mu", "τ": "tau", "χ": "chi", "ν": "nu", "β": "beta"}


def _spell(character: str) -> str:
    return PLAIN.get(character, character.encode("ascii", "backslashreplace").decode())


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object[error.start : error.end]
    return SYMBOLS.get(text) or "".join(map(_spell, text)), error.end


def accept_any_text() -> None:
    """Keep the encoding that the reader expects, and spell out what it lacks."""
    codecs.register_error("benefitlens", _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="benefitlens")
