"""Remembered controls whose options come from the user's file, and so can change under them."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import streamlit as st

from dashboard.shell import session
from dashboard.wording.escape import widget_label

T = TypeVar("T")

MOST_TICKS = 8


class Unanswered(Exception):
    """The user has a choice still to make, which is no error."""


def one_key(name: str, options: Sequence[str], default: str | None) -> str:
    """A widget key. The proposal is part of it, so that a new proposal replaces the old choice."""
    key = f"data.{name}.{default}"
    if (asked := session.kept(f"data.set.{name}")) is not None:
        session.keep(key, asked)
        session.keep(f"data.set.{name}", None)
    if session.kept(key) not in (None, *options):
        session.keep(key, default)
    return session.remembered(key, default)


def set_pick(name: str, value: str) -> None:
    """Moves the control of this name when it is next drawn."""
    session.keep(f"data.set.{name}", value)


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


def tick(name: str, option: str, default: bool = False) -> bool:
    return st.checkbox(
        widget_label(option), key=session.remembered(f"data.{name}.{option}.{default}", default)
    )


def ticks(label: str, name: str, options: Sequence[str], default: Sequence[str] = ()) -> tuple[str, ...]:
    """A box to tick for each of a few options, or a list to choose from for many."""
    if len(options) > MOST_TICKS:
        return pick_many(label, name, options, default, placeholder="Choose")
    with st.container(gap="xsmall"):
        st.markdown(f":small[{label}]")
        with st.container(horizontal=True):
            return tuple(option for option in options if tick(name, option, option in default))


def once(name: str, inputs: Hashable, work: Callable[[], T]) -> T:
    """The last result of `work`, while its inputs are the same: every click runs the page again."""
    last = session.kept(f"data.last.{name}")
    if last is None or last[0] != inputs:
        last = (inputs, work())
        session.keep(f"data.last.{name}", last)
    return last[1]
