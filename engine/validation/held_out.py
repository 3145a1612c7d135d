"""Whether predictions hold for patients whom the model has not seen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from threading import Event
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import engine
from engine.analysis.measures import benefit_sign, default_horizon, favourable, follow_up_limit
from engine.analysis.observed.trial_result import (
    competing_of,
    observed_curve,
    reaches,
    survival_at,
    survival_variance,
)
from engine.data.trial import Trial
from engine.errors import InputError
from engine.posterior.curves import ARMS
from engine.sampler.settings import RunLength, Settings
from engine.validation import confidence, net_benefit, ranking, refits
from engine.validation.censoring import bounded_share, fit_censoring
from engine.validation.records import Group, HeldOut

if TYPE_CHECKING:
    from engine.posterior.fit import Fit

FOLDS = 5
LENGTH = RunLength(300, 1200)
FEWEST_EVENTS = 10
PATIENTS_A_GROUP = 50
MOST_GROUPS = 4


class CrossFit(NamedTuple):
    """Each patient's chance of no event by the horizon, from a fit that left out their fold."""

    fold: np.ndarray
    control: np.ndarray
    treated: np.ndarray


def require_suitable(trial: Trial) -> None:
    refits.require_size(trial, "held-out validation", patients=2 * PATIENTS_A_GROUP, events=FEWEST_EVENTS)
    refits.require_covariates(trial, "held-out validation")


def usable_horizon(trial: Trial, horizon: float | None) -> float:
    """The horizon, or by default the usual one, if the trial can be validated there."""
    require_suitable(trial)
    earliest, latest = np.sort(trial.time[trial.event])[FEWEST_EVENTS - 1], follow_up_limit(trial)
    if earliest > latest:
        raise InputError("Follow-up in one arm ends before there are enough events for held-out validation.")
    if horizon is None:
        return float(np.clip(default_horizon(trial), earliest, latest))
    if not earliest <= horizon <= latest:
        raise InputError(
            f"Held-out validation needs a horizon with events before it and patients still followed in both "
            f"arms. Choose one from {earliest:,.6g} to {latest:,.6g} {trial.time_unit or 'time units'}, "
            f"not {horizon:,.6g}."
        )
    return horizon


def seconds_needed(fit: Fit) -> float:
    return refits.estimate_seconds(len(fit.trial), [(fit.settings, LENGTH)] * (FOLDS + 1))


def validate(
    fit: Fit, runner: refits.Runner, horizon: float | None = None, seed: int | None = None
) -> HeldOut:
    horizon = usable_horizon(fit.trial, horizon)
    seed = fit.settings.seed if seed is None else seed
    return assess(fit.trial, cross_fit(fit.trial, fit.settings, horizon, runner, seed), horizon, seed)


def cross_fit(trial: Trial, settings: Settings, horizon: float, runner: refits.Runner, seed: int) -> CrossFit:
    rng = np.random.default_rng([seed, 2])
    trial = refits.anonymous(trial)
    fold = refits.assign_folds(trial, FOLDS, rng)
    tasks = (
        partial(_predict, trial, fold == index, refits.shortened(settings, LENGTH, rng), horizon)
        for index in range(FOLDS)
    )
    survival = np.empty((2, len(trial)))
    for index, predicted in enumerate(runner.run(tasks, FOLDS)):
        survival[:, fold == index] = predicted
    return CrossFit(fold, *survival)


def _predict(
    trial: Trial, held: np.ndarray, settings: Settings, horizon: float, cancel: Event | None
) -> np.ndarray:
    fit = engine.fit(trial.take(~held), cancel=cancel, workers=1, **asdict(settings))
    curves = fit.curves(trial.x[held])
    return np.array([curves.survival(arm, horizon).mean(axis=0, dtype=float) for arm in ARMS])


def assess(trial: Trial, predicted: CrossFit, horizon: float, seed: int) -> HeldOut:
    fold, control, treated = predicted
    sign = benefit_sign(trial)
    benefit, own_arm = sign * (treated - control), np.where(trial.arm, treated, control)

    # A doubly robust score: unbiased for the patient's gain however poor the prediction is.
    event_free = (trial.time > horizon) | ((trial.time == horizon) & ~trial.event) | competing_of(trial)
    weights = fit_censoring(trial).weights(np.minimum(trial.time, horizon), event_free | trial.event)
    allocation = np.where(trial.arm, 1 / trial.arm.mean(), -1 / (1 - trial.arm.mean()))
    gain = benefit + sign * allocation * weights * (event_free - own_arm)

    return HeldOut(
        horizon=float(horizon),
        folds=len(np.unique(fold)),
        benefit_groups=_groups(benefit, fold, partial(_observed_gain, trial, horizon)),
        targeting=ranking.targeting(benefit, gain, fold),
        decision_curve=net_benefit.decision_curve(benefit, gain, ranking.inflation(fold)),
        outcome_groups=_groups(favourable(trial, own_arm), fold, partial(_observed_outcome, trial, horizon)),
        concordance=ranking.concordance(own_arm, trial.time, trial.event, fold),
        bounded_weights=bounded_share(weights),
        seed=seed,
    )


def _groups(
    prediction: np.ndarray, fold: np.ndarray, observe: Callable[[np.ndarray], list[float] | None]
) -> list[Group]:
    group = ranking.group_within_folds(prediction, fold, min(MOST_GROUPS, len(fold) // PATIENTS_A_GROUP))
    return [
        Group(
            patients=int(inside.sum()), predicted=float(prediction[inside].mean()), observed=observe(inside)
        )
        for inside in (group == index for index in np.unique(group))
    ]


def _observed_gain(trial: Trial, horizon: float, inside: np.ndarray) -> list[float] | None:
    gain = survival_at(trial, horizon, inside).gain
    return None if gain is None else list(gain)


def _observed_outcome(trial: Trial, horizon: float, inside: np.ndarray) -> list[float] | None:
    curve = observed_curve(trial, inside)
    if not reaches(curve, horizon):
        return None
    outcome = favourable(trial, curve.at(horizon))
    return np.clip(confidence.around(outcome, survival_variance(curve, horizon)), 0, 1).tolist()
