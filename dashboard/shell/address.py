"""Keeps a tab's workspace in its address, so that a reload returns to it, even after a restart."""

import json
from urllib.parse import urlencode

import streamlit as st

from dashboard.serving import request_guard, visitors
from dashboard.work.browser_tabs import BrowserTabs
from dashboard.work.workspace import Workspace


def _visitors_tabs() -> BrowserTabs:
    token = st.context.cookies.get(request_guard.VISITOR_COOKIE)
    if not request_guard.is_token(token):  # cookies are blocked: the work is private, and ends at a reload
        token = st.session_state.setdefault("token", request_guard.new_token())
    return visitors.current().tabs(str(token))


def workspace() -> Workspace:
    """This tab's own."""
    if "workspace" not in st.session_state:
        given = (st.query_params.get(name, "") for name in ("tab", "analysis", "comparison"))
        st.session_state["tab_name"], st.session_state["workspace"] = _visitors_tabs().arrive(*given)
    return st.session_state["workspace"]


def write(page: str) -> None:
    """`st.query_params` would add a step to the browser's history, and so break its back button."""
    space = workspace()
    _visitors_tabs().use(st.session_state["tab_name"], space)
    said = {
        "tab": st.session_state["tab_name"],
        "analysis": space.open_key,
        "comparison": "-".join(map(str, space.comparison or ())),
    }
    query = json.dumps("?" + urlencode({name: value for name, value in said.items() if value}))
    # Streamlit clears the query on each change of page, and runs a script again only if its text changes.
    script = f"<script>/* {page} */ history.replaceState(history.state, '', {query})</script>"
    st.html(script, unsafe_allow_javascript=True)
