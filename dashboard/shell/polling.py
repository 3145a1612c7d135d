"""Parts of a page that redraw themselves on a timer.

The browser's request names the page that it is showing. If the server has turned to another meanwhile, and
answers that request, the new page is wiped. Streamlit ignores a request for a fragment that it does not hold.
"""

from collections.abc import Callable

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from dashboard.shell.widget_state import tab


def redraw_every(seconds: float, draw: Callable[[], None]) -> None:
    draw.__qualname__ += f".{tab().page}"  # or the same place on two pages would be one fragment
    st.fragment(draw, run_every=seconds)()


def stop() -> None:
    """Before turning to another page."""
    context = get_script_run_ctx()
    if storage := getattr(context, "fragment_storage", None):
        storage.clear()
