"""Observed and estimated benefit across groups of baseline risk: the PATH statement's risk modelling."""

from typing import NamedTuple

import numpy as np

from engine.analysis.absolute import control_chance
from engine.analysis.groups import MISSING, split
from engine.analysis.intervals import Interval, summarise
from engine.analysis.measures import (
    absolute_measure,
    benefit_sign,
    draws_on,
    outcome_deviation,
    relative_measure,
)
from engine.analysis.observed.risk_score import risk_groups
from engine.analysis.observed.subgroups import ObservedGroup, between_groups, observed_group
from engine.analysis.observed.trial_result import complement, good_outcomes, survival_at
from engine.analysis.subgroups import FEWEST_SHOWN
from engine.arrays import group_means
from engine.caching import memo
from engine.posterior.fit import Fit

# Risks are apart if they differ by so much, or by such a factor; and likewise gains.
RISK_STEP, RISK_FACTOR = 0.1, 1.5
GAIN_STEP, GAIN_FACTOR = 0.02, 1.25


class RiskGroup(NamedTuple):
    """Risk is that of the bad outcome by the horizon, under control. For a measurement it is the mean."""

    counts: ObservedGroup
    observed_risk: Interval | None
    observed_gain: Interval | None
    risk: Interval
    gain: Interval
    relative: Interval  # on `relative_measure`


class GainByRisk(NamedTuple):
    groups: dict[str, RiskGroup]
    lowest: str  # the labels of the groups at least and at most risk
    highest: str
    risks_differ: bool  # by the model, clearly and by enough to matter
    observed_risks_differ: bool
    gains_differ: bool
    interaction_p: float | None  # that the observed relative effect is the same in every group


@memo
def gain_by_risk(fit: Fit, horizon: float, by: str | None, score: str | None) -> dict[str, GainByRisk]:
    """For each group of the column `by`. `score` is the user's own column, in place of our risk score."""
    groups, found = risk_groups(fit.trial, score), {}
    for label, within in split(fit.trial, by).items():
        masks = {name: own & within for name, own in groups.items() if np.sum(own & within) >= FEWEST_SHOWN}
        if masks:
            found[label] = _across(fit, horizon, masks, in_order=score is None)
    return found


def _across(fit: Fit, horizon: float, masks: dict[str, np.ndarray], in_order: bool) -> GainByRisk:
    trial, members, ratio = fit.trial, list(masks.values()), relative_measure(fit, horizon)
    absolute, outlooks = absolute_measure(trial, horizon), control_chance(fit, horizon, members).T
    risks = 1 - outlooks if absolute.is_chance else outlooks
    gains, effects = (group_means(draws_on(fit, on), members).T for on in (absolute, ratio))
    rows = []
    for own, risk, gain, effect in zip(members, risks, gains, effects, strict=True):
        seen = good_outcomes(trial, survival_at(trial, horizon, own))
        seen_risk = complement(seen.control) if seen.control and absolute.is_chance else seen.control
        estimates = summarise(risk), summarise(gain), ratio.summarise(effect)
        rows.append(RiskGroup(observed_group(trial, own), seen_risk, seen.gain, *estimates))
    labels = list(masks)
    scored = [at for at, label in enumerate(labels) if label != MISSING] or [0]
    # The user's score may run either way, or be a category with no order.
    worse = risks.mean(axis=1) * (1 if absolute.is_chance else -benefit_sign(trial))
    ordered = scored if in_order else sorted(scored, key=worse.__getitem__)
    unit = 1 if absolute.is_chance else 2 * outcome_deviation(trial)  # even odds have a deviation of a half
    low, high = ordered[0], ordered[-1]
    least, most = rows[low].observed_risk, rows[high].observed_risk
    return GainByRisk(
        dict(zip(labels, rows, strict=True)),
        labels[low],
        labels[high],
        bool(worse[high] > worse[low]) and _differ(risks[low], risks[high], RISK_STEP * unit, RISK_FACTOR),
        bool(least and most and (most.low > least.high or least.low > most.high)),
        _differ(gains[low], gains[high], GAIN_STEP * unit, GAIN_FACTOR),
        between_groups(trial, [members[at] for at in scored]).p,
    )


def _differ(first: np.ndarray, second: np.ndarray, step: float, factor: float) -> bool:
    """Whether two quantities' draws differ clearly, by enough to matter and to show when rounded."""
    difference, larger = summarise(second - first), max(abs(first.mean()), abs(second.mean()))
    enough = max(min(step, larger * (1 - 1 / factor)), step / 10)
    return bool(difference.low * difference.high > 0 and abs(difference.mean) >= enough)
