"""The script that every page carries, for the sake of its charts."""

import json
from functools import cache
from pathlib import Path

from dashboard.serving.doorstep import streamlit_files

# The parts of Streamlit that results need, which it would fetch only on meeting each.
LOADED_EARLY = {"PlotlyChart", "ButtonGroup", "Multiselect", "NumberInput", "Selectbox", "Slider", "Table"}


@cache
def for_charts() -> str:
    library = [f".{at}" for at, file in streamlit_files().items() if file.name.split(".")[0] in LOADED_EARLY]
    source = Path(__file__).with_name("charts.js").read_text("utf-8")
    return f"<script>{source.replace('LIBRARY_FILES', json.dumps(library))}</script>"
