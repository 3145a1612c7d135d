"""Charts of null calibration, held-out validation and tuning."""

import numpy as np
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.wording import validation as words
from dashboard.wording.validation_tuning import Criterion, settings_name
from engine.analysis.intervals import Interval
from engine.data.trial import Trial
from engine.validation.records import Group, HeldOut, NullCalibration, Tuning

SYMBOLS = ("circle", "square", "diamond", "triangle-up")


def null_distribution(result: NullCalibration) -> go.Figure:
    counts, edges = np.histogram(result["null"], bins=20)
    chart = theme.figure("Spread of patients' estimated effects (standard deviation on log time)", "Trials")
    chart.add_bar(
        x=(edges[:-1] + edges[1:]) / 2,
        y=counts,
        width=0.95 * (edges[1] - edges[0]),
        name="Trials with the same effect for all",
        marker_color=theme.NEUTRAL,
    )
    theme.line(chart, [result["observed"]] * 2, [0, 1.1 * counts.max()], "This trial", theme.HIGHLIGHT)
    return chart.update_layout(xaxis={"rangemode": "tozero", "hoverformat": ".3f"})


def targeting_curve(result: HeldOut) -> go.Figure:
    targeting = result["targeting"]
    curve = theme.plotted(words.gain_measure(result), Interval(*np.transpose(targeting["curve"])))
    chart = theme.figure(
        "Share of patients, from the highest predicted gain down",
        "Gain above the average (percentage points)",
    )
    theme.curve(chart, np.array(targeting["shares"]), curve)
    theme.reference_line(chart, 0, "y")
    return chart.update_layout(xaxis={"tickformat": ".0%", "range": [0, 1.01]}, yaxis_hoverformat=".1f")


def benefit_by_group(trial: Trial, result: HeldOut) -> go.Figure:
    chart = _predicted_and_observed(result["benefit_groups"], "Group of predicted benefit")
    theme.effect_axis(chart, trial, words.gain_measure(result))
    return chart


def outcome_by_group(trial: Trial, result: HeldOut) -> go.Figure:
    title = f"{words.outcome_name(trial, result)} (%)"
    chart = _predicted_and_observed(result["outcome_groups"], "Group of predicted outcome", title)
    return chart.update_layout(yaxis={"range": [-2, 102], "hoverformat": ".1f"})


def _predicted_and_observed(groups: list[Group], x_title: str, y_title: str = "") -> go.Figure:
    chart = theme.figure(x_title, y_title)
    places = np.arange(len(groups))
    seen = np.array([group["observed"] is not None for group in groups])
    known = [group["observed"] for group in groups if group["observed"] is not None]
    observed = Interval(*100 * np.reshape(known, (-1, 3)).T)
    chart.add_scatter(
        x=places - 0.05,
        y=[100 * group["predicted"] for group in groups],
        mode="markers",
        name="Predicted",
        marker={"color": theme.HIGHLIGHT, "symbol": "diamond", "size": 11},
        hoverinfo="y+name",
    )
    chart.add_scatter(
        x=places[seen] + 0.05,
        y=observed.mean,
        error_y=theme.error_bars(observed),
        mode="markers",
        name="Observed (Kaplan-Meier)",
        marker={"color": theme.EFFECT, "size": 10},
        hoverinfo="y+name",
    )
    return _name_places(chart, words.group_names(groups))


def _name_places(chart: go.Figure, names: list[str]) -> go.Figure:
    ticks = {"tickvals": list(range(len(names))), "ticktext": names}
    return chart.update_layout(xaxis={**ticks, "range": [-0.5, len(names) - 0.5], "showgrid": False})


def tuning_scores(result: Tuning, criterion: Criterion) -> go.Figure:
    """The paper's figure: a score for each setting, a cross on the current one, the linear model's line."""
    candidates, linear = result["candidates"], result[criterion.linear]
    pairs = sorted({(each["q"], each["k"]) for each in candidates})
    sizes = sorted({each["trees"] for each in candidates})
    offsets = dict(zip(sizes, 0.22 * (np.arange(len(sizes)) - (len(sizes) - 1) / 2), strict=True))
    places = np.array([pairs.index((each["q"], each["k"])) + offsets[each["trees"]] for each in candidates])
    scores = Interval(
        *(linear + np.transpose([each[criterion.field]["against_linear"] for each in candidates]))
    )

    chart = theme.figure("", criterion.title)
    for index, trees in enumerate(sizes):
        rows = [row for row, each in enumerate(candidates) if each["trees"] == trees]
        colour, _ = theme.group_style(index)
        chart.add_scatter(
            x=places[rows],
            y=scores.mean[rows],
            error_y=theme.error_bars(scores.at(rows), theme.translucent(colour, 0.5)),
            mode="markers",
            name=f"J = {trees}",
            marker={"color": colour, "symbol": SYMBOLS[index], "size": 8},
            text=[settings_name(candidates[row]) for row in rows],
            hovertemplate="%{text}: %{y:.3f}<extra></extra>",
        )
    current = [result["current"]]
    chart.add_scatter(
        x=places[current],
        y=scores.mean[current],
        mode="markers",
        name="Current settings",
        marker={
            "color": theme.NEUTRAL,
            "symbol": "x-thin",
            "size": 16,
            "line": {"width": 2, "color": theme.NEUTRAL},
        },
        hoverinfo="skip",
    )
    theme.line(chart, [-0.5, len(pairs) - 0.5], [linear] * 2, "Linear model", theme.NEUTRAL, "dash")
    return _name_places(chart, [f"q = {q:g}<br>k = {k:g}" for q, k in pairs])
