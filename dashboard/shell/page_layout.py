"""What surrounds every page: the navigation, the fits under way, the model shown, and any error."""

from pathlib import Path

import streamlit as st

from dashboard.serving import visitors
from dashboard.shell import address, navigation, origin, scripts, session
from dashboard.shell.widget_state import tab
from dashboard.work.examples import asset


def draw() -> None:
    served = visitors.current()
    served.queue.break_quiet()
    pages = {name: navigation.page(name) for name in navigation.TITLES}
    current = st.navigation(list(pages.values()), position="top")
    name = current.url_path or "start"
    logo = asset("logo.svg")
    st.set_page_config(f"{current.title} · Benefit Lens", logo.read_text("utf-8"), layout="wide")
    st.logo(logo.read_text("utf-8"), size="large")
    st.html(Path(__file__).with_name("style.css"))
    st.html(f"<style>:root {{ --doing: '{navigation.DOING.get(name, navigation.WORKING)}'; }}</style>")
    st.html(scripts.for_charts(), unsafe_allow_javascript=True)
    tab().begin(name)
    with session.errors_shown():
        with st.container(key="fits"):
            if name != "model":  # which shows them beside its Run button
                session.show_fits()
        current.run()
    origin.show_foot()
    address.write(name)
    tab().finish()
    served.first_page_drawn.set()
