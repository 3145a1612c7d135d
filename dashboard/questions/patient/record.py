"""The two records that a patient's answer is made from, as plain JSON values.

`facts` is the same for every patient of an analysis, so the calculator carries it as it is. `figures` is for
one patient and horizon, and the calculator works out its own.
"""

import datetime
import math
from collections.abc import Sequence

import numpy as np

from dashboard.charts import theme
from dashboard.questions.answers import clear_side
from dashboard.questions.checks.concerns import concerns, too_few_events
from dashboard.questions.patient.answer import LIMITS, WORDING, Json, fill, say
from dashboard.questions.results.over_time import change_sentence
from dashboard.wording import covariates, numbers, scales
from dashboard.wording.notices import DISCLAIMER
from engine.analysis.harmed_groups import Group, harmed_groups
from engine.analysis.measures import default_horizon, follow_up_limit, reports_bad_outcome, shown_outcome
from engine.analysis.observed.trial_result import survival_at
from engine.analysis.patient import outside_range
from engine.analysis.variation import variation
from engine.analysis.whole_trial.options import (
    DEVIATIONS_A_SCALE,
    Estimate,
    by_endpoint,
    most_telling,
    options,
)
from engine.data.cohort import Cohort
from engine.data.quantities import is_unusual
from engine.data.tables.names import is_id
from engine.data.trial import Trial
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit
from engine.version import VERSION


def facts(analysis: Fit | WholeFit) -> Json:
    """The arms, the words for each endpoint, and what the trial as a whole found."""
    trial, endpoints = analysis.trial, by_endpoint(analysis)
    harms = [each.is_harm for each in analysis.trial.endpoints] if isinstance(analysis, WholeFit) else [False]
    return {
        "arms": [
            {"name": arm.label, "colour": arm.colour, "dash": arm.dash}
            for arm in theme.all_arms([fit.trial for fit in endpoints[0]])
        ],
        "endpoints": [
            _words(fits[0].trial)
            | {
                "name": _name(fits[0].trial, is_harm) if len(endpoints) > 1 else "",
                "is_harm": is_harm,
                "comparisons": [_found(fit) for fit in fits],
            }
            for fits, is_harm in zip(endpoints, harms, strict=True)
        ],
        "in_doubt": any(concerns(fit) for fits in endpoints for fit in fits),
        "audience": trial.about.audience,
        "side_effects": trial.about.side_effects,
        "source": trial.about.source.rstrip("."),
        "patients": f"{len(trial):,}",
        "study": covariates.name(trial, trial.column(trial.study)[0]) if trial.study else "",
        "cluster": "" if is_id(trial.cluster) else trial.cluster,  # paired organs need no word of it
        "version": VERSION,
        "disclaimer": DISCLAIMER,
    }


def figures(analysis: Fit | WholeFit, x: np.ndarray, unknown: np.ndarray, horizons: Sequence[float]) -> Json:
    """For one patient, encoded as in `Trial.x`, with a horizon for each endpoint."""
    trial, endpoints = analysis.trial, by_endpoint(analysis)
    names = [covariates.name(trial, covariate) for covariate in trial.covariates]
    telling, known = most_telling(analysis, x, unknown, horizons), np.flatnonzero(~unknown).tolist()
    surprise = np.abs(endpoints[0][0].imputation.population.surprise(x)) if len(known) > 1 else np.zeros(0)
    return {
        "details": [
            {"title": names[j], "value": covariates.amount(trial.covariates[j], x[j], 6)} for j in known
        ],
        "unknown": [names[j] for j in np.flatnonzero(unknown)],
        "most_telling": "" if telling is None else names[telling],
        "unusual": unusual(trial, x),
        "surprising": [names[j] for j in np.flatnonzero(surprise > LIMITS["surprise"])],
        "date": datetime.date.today().isoformat(),
        "endpoints": [_endpoint(fits, x, unknown, at) for fits, at in zip(endpoints, horizons, strict=True)],
    }


def unusual(trial: Cohort, x: np.ndarray) -> list[Json]:
    """The numbers that are worth checking."""
    outside = outside_range(trial, x)
    return [
        {
            "title": covariates.name(trial, covariate),
            "value": covariates.amount(covariate, x[j], 6),
            "usual": covariates.usual(trial, covariate),
            "is_outside": bool(outside[j]),
        }
        for j, covariate in enumerate(trial.covariates)
        if not covariate.levels and (outside[j] or is_unusual(x[j], trial.x[:, j]))
    ]


def _name(trial: Trial, is_harm: bool) -> str:
    return scales.sentence_case(trial.endpoint) + (" (a side effect)" if is_harm else "")


def _words(trial: Trial) -> Json:
    """What the figure shown is called, and which way it is better."""
    event, is_death = trial.event_name, trial.event_name.lower() == "death"
    if trial.kind == "measured":
        state = "measured"
    elif trial.event_is_good or reports_bad_outcome(trial):
        state = "reached" if trial.event_is_good else "had"
    else:
        state = "alive" if is_death else "free"
    bare = event.removeprefix("the ").removeprefix("a ").removeprefix("an ")
    spared = WORDING["states"]["alive"]["good"] if is_death else say("spared", event=bare)
    fields = {"event": event, "had": scales.had(event), "spared": spared}
    deviation = (
        float(np.std(trial.outcome)) or 1.0 if state == "measured" and trial.outcome is not None else 0
    )
    return {key: fill(text, fields) for key, text in WORDING["states"][state].items()} | {
        "event": event,
        "competing": "" if trial.competing is None else scales.had(trial.competing_name),
        "is_measured": state == "measured",
        "counts_event": state not in ("alive", "free"),
        "better": -1 if state == "had" or (state == "measured" and trial.better == "lower") else 1,
        "unit": trial.outcome_unit if deviation else "",
        "scale": float(f"{DEVIATIONS_A_SCALE * deviation:.2g}") or 1.0,
        "decimals": max(0, 1 - math.floor(math.log10(deviation / 2))) if deviation else 0,
    }


def _found(fit: Fit) -> Json:
    """`result` is 1 where the arm did better in the whole trial, -1 where it did worse, and otherwise 0."""
    trial, varies = fit.trial, variation(fit)
    return {
        "result": clear_side(fit),
        "too_few": too_few_events(trial),
        "variation": varies.verdict,
        "modifiers": [covariates.name(trial, trial.column(name)[0]) for name in varies.modifiers],
        "course": change_sentence(fit, default_horizon(trial)) if trial.has_time else "",
        "harmed_groups": [_group(trial, group) for group in harmed_groups(trial)],
    }


def _group(trial: Trial, group: Group) -> Json:
    """A patient is in it if `above` < their value, or level's index, ≤ `up_to`. None is no limit."""
    above, up_to = (limit if math.isfinite(limit) else None for limit in group[1:])
    return {"covariate": group.covariate, "above": above, "up_to": up_to, "label": _label(trial, group)}


def _label(trial: Trial, group: Group) -> str:
    covariate, values = trial.covariates[group.covariate], trial.x[group.holds(trial.x), group.covariate]
    if not np.ptp(values):
        return covariates.named_value(trial, group.covariate, values[0])
    limits = (("over", group.above), ("up to", group.up_to))
    span = ", ".join(f"{word} {numbers.number(limit, 12)}" for word, limit in limits if math.isfinite(limit))
    return f"{covariates.name(trial, covariate)} {covariates.with_unit(covariate, span)}"


def _endpoint(fits: Sequence[Fit], x: np.ndarray, unknown: np.ndarray, horizon: float) -> Json:
    trial, found, axis = fits[0].trial, options(fits, x, unknown, horizon), None
    if trial.has_time:
        unit, size = numbers.horizon_unit(trial, horizon)
        axis = {"times": (found.times / size).tolist(), "horizon": horizon / size, "unit": unit.capitalize()}
    return {
        "when": numbers.horizon(trial, horizon) if trial.has_time else "",
        "too_late": trial.has_time and any(horizon > follow_up_limit(fit.trial) for fit in fits),
        "axis": axis,
        "control": _estimate(found.control),
        "comparisons": [
            {
                "own": _estimate(own),
                "shared": _estimate(shared),
                "observed": observed(fit.trial, horizon),
                "harmed": [_label(fit.trial, group) for group in harmed_groups(fit.trial) if group.holds(x)],
            }
            for fit, own, shared in zip(fits, found.own, found.shared, strict=True)
        ],
    }


def observed(trial: Trial, horizon: float) -> list[float] | None:
    """What the whole trial saw on control and on treatment, unless follow-up ended too soon."""
    seen = survival_at(trial, horizon)
    arms = seen.control, seen.treated
    return None if None in arms else [float(shown_outcome(trial, arm).mean) for arm in arms]


def _estimate(estimate: Estimate) -> Json:
    return {
        "outcome": estimate.outcome._asdict(),
        "difference": estimate.difference._asdict(),
        "benefit": estimate.benefit,
        "competing": estimate.competing,
        "curve": estimate.curve.tolist(),
        "spread": list(estimate.spread),
    }
