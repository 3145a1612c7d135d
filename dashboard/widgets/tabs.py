"""Tabs that compute only what is open, and stay open across pages."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from dashboard.shell import session

REFITTING = "Test by refitting"  # the tab of Checks that other pages lead to


def show_open_tab(key: str, views: Mapping[str, Callable[..., None]], *arguments: Any) -> str:
    """A tab for each view, which is called with `arguments` when its tab is open. Gives that tab's name."""
    tabs = st.tabs(list(views), key=session.remembered(key, next(iter(views))), on_change="rerun")
    for tab, (name, view) in zip(tabs, views.items(), strict=True):
        if tab.open:
            with tab:
                view(*arguments)
            return name
    return ""
