"""Shows a finding: its sentence, chart, table and how to read them."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st
from plotly.graph_objects import Figure

from dashboard.questions.finding import Finding
from dashboard.wording import escape

LONGEST_PLAIN_TABLE = 20

_CHART_CONFIG = {"displaylogo": False, "modeBarButtons": [["zoomIn2d", "zoomOut2d", "resetScale2d"]]}

# shell/charts.js makes them work.
_SAVE_BUTTONS = """<div class="save-chart">Save chart as
<button data-format="svg" aria-label="Save chart as SVG">SVG</button>
<button data-format="png" aria-label="Save chart as PNG">PNG</button></div>"""


class _DrawnOnce(Figure):
    """A figure in which Plotly finds nothing new when Streamlit hands it a copy: see shell/charts.js."""

    def __init__(self, figure: Figure, clickable: bool) -> None:
        super().__init__(layout={"template": {}})
        layout = figure.layout.to_plotly_json() | {"datarevision": 1, "autosize": True}
        layout |= {"clickmode": "event+select", "dragmode": "pan"} if clickable else {}
        self._plain = {"data": [trace.to_plotly_json() for trace in figure.data], "layout": layout}

    def to_dict(self) -> dict[str, Any]:
        """With arrays as lists. Packed ones always count as changed."""
        return self._plain


def show(finding: Finding, *, on_click: Callable[[dict[str, Any]], None] | None = None) -> None:
    """`on_click` is given the point that the user clicked on the chart."""
    if finding.headline:
        headline(finding.headline)
    warn(finding.warnings)
    if finding.figure is not None:
        chart(finding.figure, finding.key, finding.headline or finding.topic, on_click)
    if finding.table is not None:
        table(finding.table)
    explain(finding.detail)


def answer(text: str) -> None:
    """The sentence that a page opens with."""
    st.subheader(escape.markdown(text), anchor=False)


def headline(text: str) -> None:
    st.markdown(f"**{escape.markdown(text)}**")


def warn(warnings: tuple[str, ...]) -> None:
    for warning in warnings:
        st.warning(escape.markdown(warning), icon=":material/warning:")


def explain(paragraphs: tuple[str, ...]) -> None:
    if paragraphs:
        st.caption("  \n".join(map(escape.markdown, paragraphs)))


def chart(
    figure: Figure, key: str, description: str, on_click: Callable[[dict[str, Any]], None] | None = None
) -> None:
    """A chart with its SVG and PNG downloads. `key` is unique on the page, and names the file."""
    options: dict[str, Any] = {"key": f"chart-{key}", "config": _CHART_CONFIG, "alt": description}
    figure = _DrawnOnce(figure, clickable=on_click is not None)
    with st.container(key=f"figure-{key}", gap=None):
        if on_click is None:
            st.plotly_chart(figure, **options)
        else:
            clicked = st.plotly_chart(figure, on_select="rerun", selection_mode="points", **options)
            if clicked.selection.points:
                on_click(clicked.selection.points[0])
        st.html(_SAVE_BUTTONS)


def table(frame: pd.DataFrame) -> None:
    """A short table wraps its text and is read whole; a long one scrolls. The index is not shown."""
    if len(frame) > LONGEST_PLAIN_TABLE:
        st.dataframe(frame, hide_index=True)
    else:
        cells = [
            ["" if pd.isna(cell) else escape.markdown(cell) for cell in row] for row in frame.to_numpy(object)
        ]
        st.table(
            pd.DataFrame(cells, columns=list(map(escape.markdown, frame.columns)), dtype=object),
            hide_index=True,
            border="horizontal",
        )
