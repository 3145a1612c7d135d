"""Observed against predicted outcomes by arm and risk, where there are no curves to compare."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import View
from dashboard.wording import numbers
from dashboard.wording.outcomes import words
from engine.analysis.calibration import Cell, calibration
from engine.analysis.intervals import Interval
from engine.data.trial import Trial
from engine.posterior.fit import Fit


def observed_and_predicted(view: View) -> Finding | None:
    trial, cells, said = view.trial, calibration(view.fit), words(view.trial)
    if not cells:
        return None
    inside = sum(cell.observed.low <= cell.predicted <= cell.observed.high for cell in cells)
    who = [{"Group": cell.group, "Arm": theme.arms(trial)[cell.arm].label} for cell in cells]
    table = (
        own
        | {
            "Patients": f"{cell.patients:,}",
            f"{said.title}: observed (95% interval)": numbers.interval(cell.observed, said.level),
            "Predicted": said.level(cell.predicted),
        }
        for own, cell in zip(who, cells, strict=True)
    )
    unrounded = (
        own
        | {"Patients": cell.patients, "Predicted": cell.predicted}
        | interval_columns("Observed", cell.observed)
        for own, cell in zip(who, cells, strict=True)
    )
    return Finding(
        "calibration",
        "Observed against predicted",
        miss_sentence(view.fit)
        or f"The prediction lies inside the observed 95% interval in {inside} of {len(cells)} groups.",
        (
            "Each arm's patients are grouped by baseline outlook. The model was fitted to these same "
            "patients, so this is an easier test than one on patients it has not seen.",
            "One group in twenty lies outside by chance. A warning is given only for a gap that is beyond "
            "chance, allowing for the number of groups, and large enough to matter.",
        ),
        _chart(trial, cells),
        pd.DataFrame(table),
        pd.DataFrame(unrounded),
    )


def miss_sentence(fit: Fit) -> str:
    """Empty unless the model misses some group."""
    missed, said = [cell for cell in calibration(fit) if cell.missed], words(fit.trial)
    if not missed:
        return ""
    cell = max(missed, key=lambda cell: abs(cell.predicted - cell.observed.mean))
    return (
        f"The model misses the observed outcome: in one group ({cell.group}, on "
        f"{theme.arms(fit.trial)[cell.arm].label}) it predicts {said.level(cell.predicted)}, where "
        f"{said.level(cell.observed.mean)} was observed."
    )


def _chart(trial: Trial, cells: tuple[Cell, ...]) -> go.Figure:
    said, groups = words(trial), list(dict.fromkeys(cell.group for cell in cells))
    chart = theme.figure(y_title=said.title + " (%)" * said.has_events)
    for at, arm in enumerate(theme.arms(trial)):
        own = [cell for cell in cells if cell.arm == at]
        places = np.array([groups.index(cell.group) for cell in own]) + 0.3 * (at - 0.5)
        observed = Interval(*said.factor * np.reshape([cell.observed for cell in own], (-1, 3)).T)
        marks = {"mode": "markers", "hoverinfo": "y+name"}
        chart.add_scatter(
            x=places - 0.04,
            y=observed.mean,
            error_y=theme.error_bars(observed, arm.colour),
            name=theme.label(f"{arm.label}: observed"),
            marker={"color": arm.colour, "symbol": "square", "size": 9},
            **marks,
        )
        chart.add_scatter(
            x=places + 0.04,
            y=[said.factor * cell.predicted for cell in own],
            name=theme.label(f"{arm.label}: predicted"),
            marker={"color": arm.colour, "symbol": "diamond", "size": 11},
            **marks,
        )
    return theme.name_places(chart, groups).update_layout(yaxis_hoverformat=",.3~r")
