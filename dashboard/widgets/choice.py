"""Remembered choices among options that change from one fit to the next."""

from collections.abc import Mapping, Sequence
from typing import Any

import streamlit as st

from dashboard.shell import session


def one(label: str, key: str, options: Mapping[Any, str], default: Any, **style: Any) -> Any:
    """A select box over `options`, which maps each value to its text."""
    if session.kept(key, default) not in (default, *options):
        session.keep(key, default)
    index = None if default is None else 0  # None lets the user clear the box
    widget_key = session.remembered(key, default)
    return st.selectbox(label, list(options), index, options.__getitem__, key=widget_key, **style)


def several(
    label: str, key: str, options: Mapping[Any, str], default: Sequence[Any], **style: Any
) -> list[Any]:
    chosen = session.kept(key, default)
    if any(value not in options for value in chosen):
        session.keep(key, [value for value in chosen if value in options])
    widget_key = session.remembered(key, list(default))
    return st.multiselect(
        label, list(options), format_func=options.__getitem__, key=widget_key, wrap=True, **style
    )
