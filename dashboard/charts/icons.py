"""Icon arrays of 100 patients. Shape repeats what colour says."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme

_BLOCK = 11.5  # columns from one array's start to the next


class Kind(NamedTuple):
    name: str
    colour: str
    symbol: str


def icon_chart(
    kinds: Sequence[Kind], counts: Sequence[Sequence[int]], height: int, titles: Sequence[str] = ()
) -> go.Figure:
    """Ten rows of ten for each of `counts`, which has a number for each kind. Several need `titles`."""
    chart, ends = theme.figure(height=height), np.cumsum(counts, axis=1)
    for (name, colour, symbol), own, stops in zip(kinds, np.transpose(counts), ends.T, strict=True):
        if own.any():
            row, column = np.divmod(np.concatenate(list(map(np.arange, stops - own, stops))), 10)
            chart.add_scatter(
                x=column + _BLOCK * np.repeat(np.arange(len(own)), own),
                y=9 - row,
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 14 if len(own) == 1 else 9},
                name=theme.label(f"{' and '.join(map(str, own))} {name[0].lower()}{name[1:]}", 38),
                showlegend=True,
                hoverinfo="name",
            )
    for place, title in enumerate(titles):
        above = {"x": 4.5 + _BLOCK * place, "y": 9.6, "yanchor": "bottom", "showarrow": False}
        chart.add_annotation(text=theme.label(title, 18), **above)
    hidden = {"visible": False, "fixedrange": True, "constrain": "domain"}
    return chart.update_layout(
        xaxis={**hidden, "range": [-0.6, 9.6 + _BLOCK * (len(counts) - 1)]},
        yaxis={**hidden, "range": [-0.6, 9.6], "scaleanchor": "x"},
        legend={
            "orientation": "v",
            "x": 0.5,
            "xanchor": "center",
            "y": 0,
            "yanchor": "top",
            "itemclick": False,
        },
        margin={"l": 0, "r": 0, "t": 40 if titles else 10, "b": 70},
    )
