"""Keeps widgets and remembered values in step, since Streamlit forgets a widget that leaves the page."""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import streamlit as st
from streamlit.errors import StreamlitAPIException

from dashboard.work.workspace import Remembered


@dataclass
class Tab:
    """What one browser tab has been shown."""

    page: str = ""
    fit_key: str = ""
    comparison: tuple[int, ...] = ()  # of a whole trial's, the one on screen
    model: str = ""  # which of the analysis's models is on screen
    # By widget key: where its value is remembered, under which name, and the value the tab last had.
    links: dict[str, tuple[Remembered, str, Any]] = field(default_factory=dict)
    on_screen: set[str] = field(default_factory=set)
    drawing: set[str] = field(default_factory=set)

    def begin(self, page: str) -> None:
        self.collect()
        if page != self.page:
            self.on_screen = set()
        self.page, self.drawing = page, set()

    def finish(self) -> None:
        self.on_screen = self.drawing
        self.links = {widget: link for widget, link in self.links.items() if widget in self.drawing}

    def collect(self, only: str | None = None) -> None:
        """Remember what the user has changed. An untouched widget never overrules `session.keep`."""
        for widget, (owner, name, last) in list(self.links.items()):
            if only in (None, name) and widget in st.session_state and st.session_state[widget] != last:
                owner.values[name] = st.session_state[widget]
                self.links[widget] = (owner, name, copy(owner.values[name]))

    def widget_key(self, owner: Remembered, name: str, default: Any) -> str:
        self.collect(name)
        widget, value = f"{name}-{owner.tag}", owner.values.setdefault(name, default)
        # Setting a widget that is already right would wipe what the user is typing into it.
        if (
            widget not in self.on_screen
            or widget not in st.session_state
            or st.session_state[widget] != value
        ):
            with suppress(StreamlitAPIException):  # already drawn in this run; the next one sets it
                st.session_state[widget] = value
        self.links[widget] = (owner, name, copy(st.session_state[widget]))
        self.drawing.add(widget)
        return widget


def tab() -> Tab:
    return st.session_state.setdefault("tab", Tab())
