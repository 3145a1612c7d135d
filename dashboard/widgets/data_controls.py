"""Remembered controls whose options come from the user's file, and so can change under them."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import streamlit as st

from dashboard.shell import session

T = TypeVar("T")


class Unanswered(Exception):
    """The user has a choice still to make, which is no error."""


def one_key(name: str, options: Sequence[str], default: str | None) -> str:
    """A widget key. The proposal is part of it, so that a new proposal replaces the old choice."""
    key = f"data.{name}.{default}"
    if session.kept(key) not in (None, *options):
        session.keep(key, default)
    return session.remembered(key, default)


def pick(label: str, name: str, options: Sequence[str], default: str | None, **more: Any) -> str | None:
    more.setdefault("placeholder", "Choose")
    return st.selectbox(label, options, index=None, key=one_key(name, options, default), **more)


def pick_many(
    label: str, name: str, options: Sequence[str], default: Sequence[str] = (), **more: Any
) -> tuple[str, ...]:
    """The chosen options, in the options' order."""
    key = f"data.{name}.{hash(tuple(default))}"
    session.keep(key, [value for value in session.kept(key, default) if value in options])
    more.setdefault("placeholder", "None")
    chosen = st.multiselect(label, options, key=session.remembered(key, list(default)), **more)
    return tuple(option for option in options if option in chosen)


def once(name: str, inputs: Hashable, work: Callable[[], T]) -> T:
    """The last result of `work`, while its inputs are the same: every click runs the page again."""
    last = session.kept(f"data.last.{name}")
    if last is None or last[0] != inputs:
        last = (inputs, work())
        session.keep(f"data.last.{name}", last)
    return last[1]
