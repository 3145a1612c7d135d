"""Can the fit be believed? Convergence, Kaplan-Meier and the residual distribution."""

from functools import partial

import numpy as np
import pandas as pd

from dashboard.charts import checks as charts
from dashboard.charts.survival import model_against_kaplan_meier
from dashboard.findings.finding import Finding
from dashboard.findings.tables import interval_columns
from dashboard.wording import checks as words
from dashboard.wording import numbers
from dashboard.wording.notices import NARROW_INTERVALS
from dashboard.wording.scales import beyond_follow_up
from engine.analysis import curves, diagnostics
from engine.analysis.goodness_of_fit import agreement
from engine.analysis.kaplan_meier import by_arm
from engine.analysis.measures import arm_follow_up_limit, follow_up_limit
from engine.analysis.residual_density import last_stick_weight, residual_density
from engine.posterior.fit import Fit


def findings(fit: Fit, *, identify: bool = False) -> list[Finding]:
    """Only with `identify` are single patients' curves drawn."""
    found = (
        convergence(fit),
        survival_curves(fit, identify),
        arm_difference(fit),
        median_times(fit),
        residuals(fit),
    )
    return [finding for finding in found if finding is not None]


def concerns(fit: Fit) -> tuple[str, ...]:
    """What is wrong with this fit in particular."""
    state, check = diagnostics.convergence(fit), agreement(fit)
    found = list(words.few_events(fit.trial))
    if not state.converged:
        found.append(words.convergence(state))
    if check is not None and check.missed:
        found.append(f"{words.agreement(fit.trial, check)} {words.after_a_miss(check)}")
    return tuple(found)


def horizon_warnings(fit: Fit, horizon: float) -> tuple[str, ...]:
    """Whether a horizon lies beyond follow-up, or so late in it that the model no longer fits."""
    check = agreement(fit)
    if check is not None and check.late.missed and check.late_from < horizon <= follow_up_limit(fit.trial):
        return (words.late_miss(fit.trial, check),)
    return beyond_follow_up(fit.trial, horizon)


def may_be_too_narrow(fit: Fit) -> bool:
    return fit.settings.model != "focused" and bool(fit.trial.covariates)


def cautions(fit: Fit) -> tuple[str, ...]:
    """What must be said beside any result of this fit."""
    return concerns(fit) + ((NARROW_INTERVALS,) if may_be_too_narrow(fit) else ())


def convergence(fit: Fit, traced: str = "Average effect") -> Finding:
    state = diagnostics.convergence(fit)
    headings = ["Quantity", "R-hat", "Bulk effective draws", "Tail effective draws"]
    rows = [
        [
            row.quantity,
            *(
                "not known" if np.isnan(value) else numbers.fixed(value, decimals)
                for value, decimals in zip(row[1:], (3, 0, 0), strict=True)
            ),
            "Passes" if row.passed else "Fails",
        ]
        for row in state.diagnostics
    ]
    detail = (
        f"R-hat compares chains, and passes at {diagnostics.R_HAT_LIMIT} or less. Effective draws say how "
        f"many independent draws a run is worth, and pass at {diagnostics.ESS_LIMIT} or more. In the chart, "
        "chains that have converged overlap and do not drift.",
        f"Individual effects converge last. Their row gives the values that "
        f"{numbers.percent(diagnostics.PATIENTS_PASSING)} of patients match or better, among "
        f"{state.patients_checked:,} spread from the smallest effect to the largest.",
    )
    alone = ("With one chain, only its two halves can be compared. Two or more make a stricter check.",)
    return Finding(
        "convergence",
        "Convergence",
        words.convergence(state),
        detail=detail + (alone if fit.settings.chains == 1 else ()),
        figure=charts.traces(traced, state.traces[traced]),
        table=pd.DataFrame(rows, columns=[*headings, "Verdict"]),
        numbers=pd.DataFrame(state.diagnostics, columns=headings),
    )


def survival_curves(fit: Fit, identify: bool) -> Finding:
    trial, times = fit.trial, curves.curve_times(fit)
    averages = [curves.average_curve(fit, treated) for treated in (False, True)]
    patients = [curves.patient_curves(fit, treated) for treated in (False, True)] if identify else []
    unrounded = {f"Time ({numbers.time_unit(trial)})": times}
    for label, average in zip((trial.control_label, trial.treated_label), averages, strict=True):
        unrounded |= interval_columns(f"Model, {label}", average)
    reading = (
        "The steps are Kaplan-Meier, which assumes no model. The thick curves, with their 95% bands, average "
        "the model's curves over each arm's patients, and should follow the steps."
    )
    faint = " The faint curves are single patients, from the worst outlook to the best."
    return Finding(
        "model_curves",
        "Model against Kaplan-Meier",
        words.agreement(trial, agreement(fit)),
        detail=(reading + (faint if identify else ""),),
        figure=model_against_kaplan_meier(trial, times, averages, patients),
        numbers=pd.DataFrame(unrounded),
    )


def arm_difference(fit: Fit) -> Finding | None:
    trial, check = fit.trial, agreement(fit)
    if check is None:
        return None
    follows = "does not follow" if check.contrast.missed else "follows"
    return Finding(
        "arm_difference",
        "Gap between the arms",
        f"The model {follows} the way the gap between the arms changes over time.",
        detail=(
            f"The gap is the curve for {trial.treated_label} less that for {trial.control_label}. The model "
            "gives each patient one time ratio for all time. If the effect is delayed, fades or reverses, "
            "the two lines part. A small trial can hide this.",
        ),
        figure=charts.arm_difference(trial, check),
        numbers=pd.DataFrame(
            {f"Time ({numbers.time_unit(trial)})": check.times, "Model": check.model_difference}
            | interval_columns("Kaplan-Meier", check.observed_difference)
        ),
    )


def median_times(fit: Fit) -> Finding:
    trial = fit.trial

    def marked(limit: float, time: float) -> str:
        return numbers.number(time) + ("†" if time > limit else "")

    percentiles = [
        f"Patients' medians: {percentile}th percentile" for percentile in curves.PATIENT_PERCENTILES
    ]
    rows, unrounded, phrases = [], [], []
    labels = (trial.control_label, trial.treated_label)
    for treated, label, observed in zip((False, True), labels, by_arm(trial), strict=True):
        model, limit = curves.medians(fit, treated), arm_follow_up_limit(trial, treated)
        rows.append(
            {
                "Arm": label,
                "Kaplan-Meier": "not reached" if observed.median is None else numbers.number(observed.median),
                "Model (95% interval)": numbers.interval(model.arm, partial(marked, limit)),
            }
            | dict(zip(percentiles, (marked(limit, time) for time in model.patients), strict=True))
        )
        unrounded.append(
            {"Arm": label, "Kaplan-Meier": observed.median}
            | interval_columns("Model", model.arm)
            | dict(zip(percentiles, model.patients, strict=True))
        )
        time = "beyond follow-up" if model.arm.mean > limit else numbers.duration(trial, model.arm.mean)
        phrases.append(f"{time} on {label}")
    footnote = "† Extrapolation: few of this arm's patients, or none, were followed for so long."
    return Finding(
        "median_times",
        "Median time",
        f"The model's median time until {trial.event_name} is {phrases[0]} and {phrases[1]}.",
        detail=(
            f"Times are in {numbers.time_unit(trial)}. The last three columns show how widely the outlook of "
            "single patients differs within an arm.",
            *([footnote] if any("†" in cell for row in rows for cell in row.values()) else []),
        ),
        table=pd.DataFrame(rows),
        numbers=pd.DataFrame(unrounded),
    )


def residuals(fit: Fit) -> Finding:
    shape, weight = residual_density(fit), last_stick_weight(fit)
    detail: tuple[str, ...] = ()
    if weight is not None:
        detail = (
            "The model learns this shape, so a departure from normal is no fault. Its right-hand tail lies "
            "mostly beyond follow-up, where the data say little.",
            words.last_stick(weight, fit.settings.clusters),
        )
    return Finding(
        "residuals",
        "Residual distribution",
        words.residuals(shape, assumed_normal=weight is None),
        detail=detail,
        figure=charts.residual_density(shape),
        numbers=pd.DataFrame(
            {"Residual": shape.grid, "Normal": shape.normal} | interval_columns("Fitted", shape.density)
        ),
    )
