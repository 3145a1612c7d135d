"""Remembered controls whose options come from the user's file, and so can change under them."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import streamlit as st

from dashboard.shell import session
from dashboard.wording.escape import markdown, widget_label
from engine.data.guessing.guess import Guess
from engine.data.tables.column import Column
from engine.data.tables.table import Table

T = TypeVar("T")

MOST_TICKS = 8


class Unanswered(Exception):
    """The user has a choice still to make, which is no error."""


def _asked(name: str) -> Any:
    """What `set_pick` asked for, once."""
    asked = session.kept(f"data.set.{name}")
    if asked is not None:
        session.keep(f"data.set.{name}", None)
    return asked


def one_key(name: str, options: Sequence[str], default: str | None) -> str:
    """A widget key. The proposal is part of it, so that a new proposal replaces the old choice."""
    key = f"data.{name}.{default}"
    if (asked := _asked(name)) is not None:
        session.keep(key, asked)
    if session.kept(key) not in (None, *options):
        session.keep(key, default)
    return session.remembered(key, default)


def set_pick(name: str, value: str | tuple[str, ...]) -> None:
    """Moves the control of this name when it is next drawn. A list gains the values."""
    session.keep(f"data.set.{name}", value)


def pick(label: str, name: str, options: Sequence[str], default: str | None, **more: Any) -> str | None:
    more.setdefault("placeholder", "Choose")
    return st.selectbox(label, options, index=None, key=one_key(name, options, default), **more)


def pick_column(label: str, table: Table, proposal: Guess, preset: str | None) -> Column | None:
    options = list(dict.fromkeys([*proposal.candidates, *table.columns]))
    column = table.columns.get(pick(label, label, options, preset or proposal.likely) or "")
    if column and column.label:
        st.caption(markdown(column.label))
    return column


def type_number(label: str, name: str, **more: Any) -> str | None:
    """A positive number, as text."""
    if (asked := _asked(name)) is not None:
        session.keep(f"data.{name}", float(asked))
    key = session.remembered(f"data.{name}", None)
    number = st.number_input(label, min_value=0.0, value=None, format="%g", key=key, **more)
    return f"{number:.15g}" if number else None


def pick_many(
    label: str, name: str, options: Sequence[str], default: Sequence[str] = (), **more: Any
) -> tuple[str, ...]:
    """The chosen options, in the options' order."""
    key = f"data.{name}.{hash(tuple(default))}"
    wanted = dict.fromkeys([*session.kept(key, default), *(_asked(name) or ())])
    session.keep(key, [value for value in wanted if value in options])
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
