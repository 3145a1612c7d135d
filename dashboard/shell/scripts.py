"""The script that every page carries, for the sake of its charts."""

import json
from functools import cache
from pathlib import Path

from dashboard.serving.doorstep import streamlit_files

# The parts of Streamlit that results need, which it would fetch only on meeting each.
LOADED_EARLY = {
    "plotly": {"PlotlyChart"},
    "widgets": {"ButtonGroup", "Multiselect", "NumberInput", "Selectbox", "Slider", "Table"},
}


@cache
def for_charts() -> str:
    parts = {f".{at}": file.name.split(".")[0] for at, file in streamlit_files().items()}
    library = {turn: [at for at in parts if parts[at] in names] for turn, names in LOADED_EARLY.items()}
    source = Path(__file__).with_name("charts.js").read_text("utf-8")
    return f"<script>{source.replace('LIBRARY_FILES', json.dumps(library))}</script>"
