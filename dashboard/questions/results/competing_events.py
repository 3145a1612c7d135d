"""The event beside those that compete with it, and why its incidence can move when its hazard does not."""

from dataclasses import replace
from typing import Any

import pandas as pd

from dashboard.questions.finding import Finding, interval_columns
from dashboard.questions.view import TrialView, View
from dashboard.wording import numbers, observed, scales
from engine.analysis.absolute import Causes, States, trial_causes
from engine.analysis.intervals import Interval
from engine.analysis.observed.trial_result import complement, survival_at, trial_result
from engine.data.trial import Trial
from engine.posterior.fit import Fit


def has_competing_events(view: TrialView) -> bool:
    return view.trial.competing is not None and bool(view.trial.competing.any())


def _side(ratio: Interval) -> int:
    return int(ratio.low > 1) - int(ratio.high < 1)


def _rate(name: str, ratio: Interval) -> str:
    verb = {1: "raises", -1: "lowers", 0: "does not clearly change"}[_side(ratio)]
    mean, low, high = map(observed.ratio, ratio)
    return f"{verb} the rate of {name} (estimated hazard ratio {mean}, {low} to {high})"


def explanation(trial: Trial, found: Causes | None) -> str:
    """What treatment does to each cause's hazard, and what follows for the incidence."""
    if found is None:
        return ""
    event, other = trial.event_name, trial.competing_name
    rates = (
        f"Among those who have had neither, {trial.treated_label} {_rate(event, found.hazard_ratio)}, and "
        f"{_rate(other, found.competing_hazard_ratio)}."
    )
    if not (side := _side(found.competing_hazard_ratio)):
        return rates
    at_risk, moves = ("fewer patients are left", "lowers") if side > 0 else ("more patients stay", "raises")
    return f"{rates} So {at_risk} at risk of {event}, which by itself {moves} its incidence."


def trial_explanation(fit: Fit) -> str:
    """Over all follow-up, as the observed hazard ratios are."""
    return explanation(fit.trial, trial_causes(fit, observed.cox_horizon(fit.trial)))


def competing_caution(fit: Fit) -> str:
    """The explanation, only where treatment clearly changes the competing event too."""
    found = None if fit.trial.competing is None else trial_causes(fit, observed.cox_horizon(fit.trial))
    return explanation(fit.trial, found) if found and _side(found.competing_hazard_ratio) else ""


def state_names(trial: Trial) -> tuple[str, str, str]:
    event, other = scales.had(trial.event_name), scales.had(trial.competing_name)
    return scales.sentence_case(event), scales.sentence_case(f"{other} first"), "Neither"


def competing_events(view: View) -> Finding | None:
    fit, horizon = view.fit, view.horizon
    trial, found, when = fit.trial, trial_causes(fit, horizon), numbers.horizon(fit.trial, horizon)
    throughout = trial_causes(fit, observed.cox_horizon(trial))
    if found is None or throughout is None:
        return None
    rows, unrounded = [], []
    for name, cause, treated, control, ratio in zip(
        state_names(trial),
        (*_each_as_the_event(fit), None),
        zip(found.treated, _as_printed(found.treated), strict=True),
        zip(found.control, _as_printed(found.control), strict=True),
        (throughout.hazard_ratio, throughout.competing_hazard_ratio, None),
        strict=True,
    ):
        row: dict[str, Any] = {f"By {when}": name}
        raw, seen = dict(row), None if cause is None else survival_at(cause, horizon)
        for label, (estimate, printed), share in (
            (trial.treated_label, treated, seen and seen.treated),
            (trial.control_label, control, seen and seen.control),
        ):
            row[f"On {label}: estimated"] = numbers.interval(printed, numbers.share)
            row[f"On {label}: observed"] = numbers.share(1 - share.mean) if share else ""
            raw |= interval_columns(f"On {label}: estimated", estimate)
            raw |= interval_columns(f"On {label}: observed", share and complement(share))
        cox = None if cause is None else trial_result(cause).hazard_ratio
        for source, values in (("estimated", ratio), ("observed", cox)):
            row[f"Hazard ratio: {source}"] = numbers.interval(values, observed.ratio) if values else ""
            raw |= interval_columns(f"Hazard ratio: {source}", values)
        rows.append(row)
        unrounded.append(raw)
    said = trial_explanation(fit)
    neither = [numbers.share(_as_printed(own).neither.mean) for own in (found.treated, found.control)]
    return Finding(
        "competing_events",
        "Competing events",
        f"By {when}, an estimated {neither[0]} on {trial.treated_label} and {neither[1]} on "
        f"{trial.control_label} have had neither {trial.event_name} nor {trial.competing_name}.",
        (
            said,
            f"Every gain is about the incidence of {trial.event_name} alone, so read it beside this table. "
            "Observed shares are Aalen-Johansen's. A hazard ratio compares the rates of one cause among "
            "those who have had neither: both the model's and Cox's are over all follow-up.",
        ),
        table=pd.DataFrame(rows),
        numbers=pd.DataFrame(unrounded),
    )


def _as_printed(states: States) -> States:
    """The share with neither event is what the other two leave once rounded, so that the three add up."""
    left = 1 - sum(round(float(share.mean), 3) for share in states[:2])
    return states._replace(neither=states.neither._replace(mean=max(0.0, left)))


def _each_as_the_event(fit: Fit) -> tuple[Trial, Trial]:
    return fit.trial, replace(fit.causes[1].trial, competing=fit.trial.event)


def figures(fit: Fit, horizon: float) -> dict[str, Any] | None:
    """As JSON values."""
    if fit.trial.competing is None or (found := trial_causes(fit, horizon)) is None:
        return None
    states = {
        f"{state}_{arm}": chance._asdict()
        for arm, own in (("control", found.control), ("treated", found.treated))
        for state, chance in zip(("incidence", "competing", "neither"), own, strict=True)
    }
    ratio = found.competing_hazard_ratio._asdict()
    return states | {"competing_hazard_ratio": ratio, "sentence": trial_explanation(fit)}
