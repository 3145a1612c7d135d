"""Cross-validation of q, k and J."""

from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from dashboard.charts import theme
from dashboard.questions.finding import Finding
from dashboard.questions.refitting.targeting import weight_warnings
from dashboard.questions.view import View
from dashboard.wording import numbers
from engine.analysis.intervals import Interval
from engine.validation.censoring import MAX_WEIGHT
from engine.validation.records import TUNING, Candidate, Tuning

BEST_SHOWN = 5
SYMBOLS = ("circle", "square", "diamond", "triangle-up")
HEAVY_CENSORING = 0.3


class Criterion(NamedTuple):
    field: Literal["error", "log_density"]
    linear: Literal["linear_error", "linear_log_density"]
    best: Literal["lowest_error", "highest_density"]
    name: str
    better: int  # 1 if higher is better, otherwise -1

    @property
    def in_sentence(self) -> str:
        return self.name.lower().replace("brier", "Brier")

    @property
    def title(self) -> str:
        return f"{self.name} ({'higher' if self.better > 0 else 'lower'} is better)"


ERROR = Criterion("error", "linear_error", "lowest_error", "Weighted absolute error", -1)


DENSITY = Criterion("log_density", "linear_log_density", "highest_density", "Log predictive density", 1)


# By the kind of outcome: the error's name, what it means, and the simple model that is set beside ours.
_ERRORS = {
    "time": (
        ERROR.name,
        "This is the score of Henderson et al.: the error in log time among patients with an event, weighted "
        f"for censoring by a Cox model. Weights are bounded at {MAX_WEIGHT:g}.",
        "linear model",
    ),
    "binary": (
        "Brier score",
        "This is the mean squared difference between a held-out patient's outcome and its predicted chance.",
        "logistic model",
    ),
    "measured": (
        "Mean absolute error",
        "This is how far a held-out patient's outcome was from the prediction, on average.",
        "linear model",
    ),
}


def find(view: View) -> list[Finding]:
    return of_tuning(view.fit.checks[TUNING], view.trial.kind)


def of_tuning(result: Tuning, kind: str = "time", rows: int | None = BEST_SHOWN) -> list[Finding]:
    """Each table lists the best `rows` settings (all, for None), the current ones and the linear model."""
    name, of_error, simple = _ERRORS[kind]
    censoring = " It uses censored patients as they are, so it stays meaningful under heavy censoring."
    of_density = "This is how probable the model found each held-out patient's outcome, on average."
    criteria = {DENSITY: of_density + censoring * (kind == "time"), ERROR._replace(name=name): of_error}
    cautions = _censoring_warnings(result) + weight_warnings(result["bounded_weights"])
    return [
        Finding(
            f"tuning-{criterion.field.replace('_', '-')}",
            f"Tuning: {criterion.in_sentence}",
            _headline(result, criterion),
            (meaning, *_detail(result, criterion, simple)),
            _chart(result, criterion, simple),
            _table(result, criterion, rows, simple),
            _numbers(result, criterion),
            cautions if criterion != DENSITY and kind == "time" else (),
        )
        for criterion, meaning in criteria.items()
    ]


def ranked(result: Tuning, criterion: Criterion) -> list[int]:
    """The candidates' positions, best first."""
    values = [-criterion.better * each[criterion.field]["value"] for each in result["candidates"]]
    return np.argsort(values, kind="stable").tolist()


def _q(result: Tuning, q: float, then: str) -> str:
    return "" if result["model"] == "flexible" else f"q = {q:g}{then}"


def settings_name(result: Tuning, candidate: Candidate) -> str:
    return f"{_q(result, candidate['q'], ', ')}k = {candidate['k']:g}, J = {candidate['trees']}"


def _side(difference: list[float], criterion: Criterion) -> int:
    """1 if clearly better, -1 if clearly worse, 0 if the interval holds zero."""
    return criterion.better * ((difference[1] > 0) - (difference[2] < 0))


def _headline(result: Tuning, criterion: Criterion) -> str:
    best, current = (result["candidates"][at] for at in (result[criterion.best], result["current"]))
    opening, name = f"By {criterion.in_sentence}", settings_name(result, best)
    if _side(best[criterion.field]["against_current"], criterion) > 0:
        if not result.get("simultaneous"):
            return f"{opening}, {name} looks best, but that could be chance. Run tuning again."
        return f"{opening}, {name} predicts better than the current settings."
    return f"{opening}, nothing tried clearly beats the current settings ({settings_name(result, current)})."


def _detail(result: Tuning, criterion: Criterion, simple: str) -> tuple[str, ...]:
    current = result["candidates"][result["current"]][criterion.field]
    comparison = {1: "better than", 0: "about as well as", -1: "worse than"}
    allowance = "and these intervals, from an earlier version, do not allow for that"
    if result.get("simultaneous"):
        allowance = "so the intervals are widened to hold for all of them at once"
    return (
        f"The current settings predict {comparison[_side(current['against_linear'], criterion)]} a {simple} "
        f"with treatment interactions, in {result['folds']}-fold cross-validation. Each bar is the 95% "
        "interval of the difference from that model, so a bar that crosses its line is no clear difference.",
        f"The best of {len(result['candidates'])} settings is flattered by chance, {allowance}. These scores "
        "measure the prediction of outcomes, not of who benefits.",
    )


def _censoring_warnings(result: Tuning) -> tuple[str, ...]:
    if result["censored"] < HEAVY_CENSORING:
        return ()
    return (
        f"{numbers.percent(result['censored'])} of patients are censored. This score cannot see times beyond "
        "follow-up, so it favours settings that predict early events. Go by the log predictive density.",
    )


def _table(result: Tuning, criterion: Criterion, rows: int | None, simple: str) -> pd.DataFrame:
    signed = partial(numbers.fixed, decimals=3, signed=True)
    lines = []
    for position in dict.fromkeys([*ranked(result, criterion)[:rows], result["current"]]):
        candidate = result["candidates"][position]
        score, current = candidate[criterion.field], position == result["current"]
        lines.append(
            (
                settings_name(result, candidate),
                numbers.fixed(score["value"], 3),
                "current" if current else numbers.interval(Interval(*score["against_current"]), signed),
                numbers.interval(Interval(*score["against_linear"]), signed),
            )
        )
    lines.append((simple.capitalize(), numbers.fixed(result[criterion.linear], 3), "", ""))
    headings = ["Settings", criterion.name, "Against current (95% interval)", "Against linear (95% interval)"]
    return pd.DataFrame(lines, columns=headings)


def _numbers(result: Tuning, criterion: Criterion) -> pd.DataFrame:
    rows = [
        (
            each["q"],
            each["k"],
            each["trees"],
            score["value"],
            *score["against_current"],
            *score["against_linear"],
        )
        for each in result["candidates"]
        for score in [each[criterion.field]]
    ]
    differences = [
        f"against_{other}{end}" for other in ("current", "linear") for end in ("", "_low", "_high")
    ]
    return pd.DataFrame(rows, columns=["q", "k", "trees", criterion.field, *differences])


def _chart(result: Tuning, criterion: Criterion, simple: str) -> go.Figure:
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
            text=[settings_name(result, candidates[row]) for row in rows],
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
    theme.line(chart, [-0.5, len(pairs) - 0.5], [linear] * 2, simple.capitalize(), theme.NEUTRAL, "dash")
    return theme.name_places(chart, [_q(result, q, "\n") + f"k = {k:g}" for q, k in pairs])
