"""The results of the checks that refit the model."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dashboard.charts import validation as charts
from dashboard.findings.finding import Finding
from dashboard.wording import numbers, validation_tuning
from dashboard.wording import validation as words
from dashboard.wording.validation_tuning import DENSITY, ERROR, Criterion
from engine.analysis.intervals import Interval
from engine.data.trial import Trial
from engine.validation.records import (
    HELD_OUT,
    NULL_CALIBRATION,
    TUNING,
    Group,
    HeldOut,
    NullCalibration,
    Tuning,
)

if TYPE_CHECKING:
    from engine.posterior.fit import Fit

BEST_SHOWN = 5


def findings(fit: Fit) -> list[Finding]:
    """Those of every check that has been run."""
    return [finding for name in (NULL_CALIBRATION, HELD_OUT, TUNING) for finding in of_check(fit, name)]


def of_check(fit: Fit, name: str) -> list[Finding]:
    if name not in fit.checks:
        return []
    if name == NULL_CALIBRATION:
        return [_null_calibration(fit.checks[name])]
    return of_tuning(fit.checks[name]) if name == TUNING else _held_out(fit.trial, fit.checks[name])


def _null_calibration(result: NullCalibration) -> Finding:
    return Finding(
        "null-calibration",
        "Null calibration",
        words.null_headline(result),
        words.null_detail(result, numbers.fixed(np.exp(result["average_effect"]), 2)),
        charts.null_distribution(result),
        numbers=pd.DataFrame(
            {
                "trial": ["observed"] + ["no heterogeneity"] * len(result["null"]),
                "spread_of_effects": [result["observed"], *result["null"]],
                "p_value": [result["p_value"]] + [np.nan] * len(result["null"]),
            }
        ),
    )


def _held_out(trial: Trial, result: HeldOut) -> list[Finding]:
    measure, targeting = words.gain_measure(result), result["targeting"]
    benefit, outcome = result["benefit_groups"], result["outcome_groups"]
    curve = pd.DataFrame([*targeting["curve"], targeting["area"]], columns=["extra_gain", "low", "high"])
    curve.insert(0, "top_share", [*map(numbers.percent, targeting["shares"]), "area under the curve"])
    return [
        Finding(
            "held-out-targeting",
            "Held-out targeting",
            words.targeting_headline(result),
            words.targeting_detail(trial, result),
            charts.targeting_curve(result),
            numbers=curve,
            warnings=words.weight_warnings(result["bounded_weights"]),
        ),
        Finding(
            "held-out-benefit",
            "Held-out benefit",
            words.benefit_headline(trial, result),
            words.benefit_detail(trial, result),
            charts.benefit_by_group(trial, result),
            _group_table(benefit, "Gain in percentage points", partial(numbers.effect, measure)),
            _group_numbers(benefit),
        ),
        Finding(
            "held-out-outcome",
            "Held-out prognosis",
            words.outcome_headline(result),
            words.outcome_detail(result),
            charts.outcome_by_group(trial, result),
            _group_table(outcome, words.outcome_name(trial, result), numbers.percent),
            _group_numbers(outcome),
        ),
    ]


def _group_table(groups: list[Group], what: str, write: Callable[[float], str]) -> pd.DataFrame:
    observed = (group["observed"] for group in groups)
    return pd.DataFrame(
        {
            "Group": words.group_names(groups),
            "Patients": [f"{group['patients']:,}" for group in groups],
            f"{what}: predicted": [write(group["predicted"]) for group in groups],
            "Observed (95% interval)": [
                numbers.interval(Interval(*seen), write) if seen else "follow-up too short"
                for seen in observed
            ],
        }
    )


def _group_numbers(groups: list[Group]) -> pd.DataFrame:
    rows = [
        (name, group["patients"], group["predicted"], *(group["observed"] or [np.nan] * 3))
        for name, group in zip(words.group_names(groups), groups, strict=True)
    ]
    return pd.DataFrame(rows, columns=["group", "patients", "predicted", "observed", "low", "high"])


def of_tuning(result: Tuning, rows: int | None = BEST_SHOWN) -> list[Finding]:
    """Each table lists the best `rows` settings (all, for None), the current ones and the linear model."""
    cautions = validation_tuning.censoring_warnings(result) + words.weight_warnings(result["bounded_weights"])
    return [
        Finding(
            f"tuning-{criterion.field.replace('_', '-')}",
            f"Tuning: {criterion.name.lower()}",
            validation_tuning.headline(result, criterion),
            validation_tuning.detail(result, criterion),
            charts.tuning_scores(result, criterion),
            _tuning_table(result, criterion, rows),
            _tuning_numbers(result, criterion),
            cautions if criterion == ERROR else (),
        )
        for criterion in (DENSITY, ERROR)
    ]


def ranked(result: Tuning, criterion: Criterion) -> list[int]:
    """The candidates' positions, best first."""
    values = [-criterion.better * each[criterion.field]["value"] for each in result["candidates"]]
    return np.argsort(values, kind="stable").tolist()


def _tuning_table(result: Tuning, criterion: Criterion, rows: int | None) -> pd.DataFrame:
    signed = partial(numbers.fixed, decimals=3, signed=True)
    lines = []
    for position in dict.fromkeys([*ranked(result, criterion)[:rows], result["current"]]):
        candidate = result["candidates"][position]
        score, current = candidate[criterion.field], position == result["current"]
        lines.append(
            (
                validation_tuning.settings_name(candidate),
                numbers.fixed(score["value"], 3),
                "current" if current else numbers.interval(Interval(*score["against_current"]), signed),
                numbers.interval(Interval(*score["against_linear"]), signed),
            )
        )
    lines.append(("Linear model", numbers.fixed(result[criterion.linear], 3), "", ""))
    headings = ["Settings", criterion.name, "Against current (95% interval)", "Against linear (95% interval)"]
    return pd.DataFrame(lines, columns=headings)


def _tuning_numbers(result: Tuning, criterion: Criterion) -> pd.DataFrame:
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
