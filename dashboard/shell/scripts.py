"""The script that every page carries, for the sake of its charts."""

import json
from functools import cache
from pathlib import Path

from dashboard.serving.doorstep import streamlit_files


@cache
def for_charts() -> str:
    library = [f".{address}" for address in streamlit_files() if "/PlotlyChart." in address]
    source = Path(__file__).with_name("charts.js").read_text("utf-8")
    return f"<script>{source.replace('LIBRARY_FILES', json.dumps(library))}</script>"
