"""The reader's doubts about a file, each with its answers to click."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import TypeVar

import streamlit as st

from dashboard.shell import session
from dashboard.widgets.data_controls import Unanswered, once, one_key, set_pick
from dashboard.wording.escape import markdown
from engine.data import Roles
from engine.data.guessing.doubts import Doubt

T = TypeVar("T")

# An answer that has a control of its own moves it, so that the page stays true and the answer can be undone.
_CONTROLS = {"time": "Time column", "end": "end", "event": "Event column", "otherwise": "otherwise"}
_CONTROLS |= {role: role for role in ("followed_to", "study", "cluster", "strata")}


def _attempt(work: Callable[[Roles], T], roles: Roles) -> T | Doubt:
    try:
        return work(roles)
    except Doubt as question:
        return question


def _ask(question: Doubt) -> str:
    name, labels = f"question.{hash((question.problem, *question.answers))}", list(question.answers)
    with st.container(border=True):
        st.markdown(f":material/help: **{markdown(question.problem)}**")
        key = one_key(name, labels, None)
        label = st.radio("What should be done?", labels, index=None, format_func=markdown, key=key)
    if label is None:
        raise Unanswered("")
    answer = question.answers[label]
    if set(answer) <= set(_CONTROLS) and set(answer) != {"otherwise"}:
        for role, column in answer.items():
            set_pick(_CONTROLS[role], column)
        session.keep(f"data.{name}.None", None)
        st.rerun()
    return label


def settled(name: str, inputs: Hashable, roles: Roles, work: Callable[[Roles], T]) -> tuple[T, Roles]:
    """The result of `work` once each of its questions is answered, and the roles with those answers."""
    asked: list[str] = []
    while True:
        result = once(f"{name}.{len(asked)}", (inputs, roles), partial(_attempt, work, roles))
        if not isinstance(result, Doubt):
            return result, roles
        if result.problem in asked:  # the answer did not settle it
            raise result
        asked.append(result.problem)
        roles = result.answered(roles, _ask(result))
