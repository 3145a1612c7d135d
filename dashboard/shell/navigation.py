"""The pages, in the order of the work."""

import threading
from collections.abc import Callable
from importlib import import_module
from types import ModuleType

import streamlit as st
from streamlit.navigation.page import StreamlitPage

TITLES = {
    "start": "Start",
    "data": "Data",
    "model": "Model",
    "results": "Results",
    "who_benefits": "Who benefits",
    "patient": "Patient",
    "checks": "Checks",
    "compare": "Compare",
    "report": "Report",
}
INPUT_PAGES = ("start", "data", "model")
# What a page says if it keeps its reader waiting.
DOING = dict.fromkeys(INPUT_PAGES, "Reading the trial…")
WORKING = "Working out the results…"

_importing = threading.Lock()  # two threads importing one large library can each see half of it


def load(module: str) -> ModuleType:
    with _importing:
        return import_module(module)


def renderer(name: str) -> Callable[[], None]:
    """Imported on first use, so that the first page does not wait for the libraries of the others."""
    return load(f"dashboard.pages.{name}").render


def page(name: str) -> StreamlitPage:
    return st.Page(lambda: renderer(name)(), title=TITLES[name], url_path=name, default=name == "start")
