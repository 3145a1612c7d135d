"""Whether predictions hold for patients whom the model has not seen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from threading import Event
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import engine
from engine.analysis.groups import split
from engine.analysis.measures import (
    absolute_measure,
    default_horizon,
    follow_up_limit,
    good_chance,
    outcome_deviation,
)
from engine.analysis.observed.arms import mean_of_both
from engine.analysis.observed.design import allocation_of, is_standardised, standardising_weights, studies_of
from engine.analysis.observed.trial_result import (
    competing_of,
    observed_curve,
    reaches,
    survival_at,
    survival_variance,
)
from engine.arrays import blocks
from engine.data.ordering import crossed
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
FEWEST_STUDIES, MOST_FOLDS = 3, 10  # from so many, whole studies are left out, in at most so many turns
LENGTH = RunLength(300, 1200)
FEWEST_EVENTS = 10
PATIENTS_A_GROUP = 50
MOST_GROUPS = 4

Observer = Callable[[np.ndarray], list[float] | None]  # from a mask of patients to an interval


class CrossFit(NamedTuple):
    """Each patient's `Predictions.expected`, from a fit that left out their fold."""

    fold: np.ndarray
    control: np.ndarray
    treated: np.ndarray


def require_suitable(trial: Trial) -> None:
    refits.require_size(trial, "held-out validation", patients=2 * PATIENTS_A_GROUP, events=FEWEST_EVENTS)
    refits.require_covariates(trial, "held-out validation")


def usable_horizon(trial: Trial, horizon: float | None) -> float:
    """The horizon, or by default the usual one, if the trial can be validated there."""
    require_suitable(trial)
    if not trial.has_time:
        return default_horizon(trial)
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


def leaves_out_studies(trial: Trial) -> bool:
    return bool(studies_of(trial).max() + 1 >= FEWEST_STUDIES)


def seconds_needed(fit: Fit) -> float:
    folds = min(studies_of(fit.trial).max() + 1, MOST_FOLDS) if leaves_out_studies(fit.trial) else FOLDS
    return refits.estimate_seconds(len(fit.trial), [(fit.settings, LENGTH)] * (folds + 1))


def validate(
    fit: Fit, runner: refits.Runner, horizon: float | None = None, seed: int | None = None
) -> HeldOut:
    horizon = usable_horizon(fit.trial, horizon)
    seed = fit.settings.seed if seed is None else seed
    return assess(fit.trial, cross_fit(fit.trial, fit.settings, horizon, runner, seed), horizon, seed)


def cross_fit(trial: Trial, settings: Settings, horizon: float, runner: refits.Runner, seed: int) -> CrossFit:
    rng = np.random.default_rng([seed, 2])
    trial = refits.anonymous(trial)
    fold = _folds_of_studies(trial) if leaves_out_studies(trial) else refits.assign_folds(trial, FOLDS, rng)
    members = [fold == index for index in np.unique(fold)]
    tasks = (
        partial(_predict, trial, own, refits.shortened(settings, LENGTH, rng), horizon) for own in members
    )
    expected = np.empty((2, len(trial)))
    for own, predicted in zip(members, runner.run(tasks, len(members)), strict=True):
        expected[:, own] = predicted
    return CrossFit(fold, *expected)


def _folds_of_studies(trial: Trial) -> np.ndarray:
    """A fold for each study or, where they are many, for each tenth of them by size."""
    study = studies_of(trial)
    return (np.argsort(np.argsort(-np.bincount(study), kind="stable")) % MOST_FOLDS)[study]


def _predict(
    trial: Trial, held: np.ndarray, settings: Settings, horizon: float, cancel: Event | None
) -> np.ndarray:
    fit = engine.fit(trial.take(~held), cancel=cancel, workers=1, **asdict(settings))
    # A study that the fit never saw is like the others, on average.
    is_new = [leaves_out_studies(trial) and covariate.name == trial.study for covariate in trial.covariates]
    unknown = np.tile(is_new, (int(held.sum()), 1))
    return expected_outcomes(fit, np.where(unknown, np.nan, trial.x[held]), unknown, horizon)


def expected_outcomes(fit: Fit, x: np.ndarray, unknown: np.ndarray, horizon: float) -> np.ndarray:
    """(2, patients): posterior means on control and on treatment."""
    expected = np.empty((2, len(x)))
    for rows in blocks(len(x), fit.kept // 4):
        own = fit.predictions(x[rows], unknown[rows])
        expected[:, rows] = [own.expected(arm, horizon).mean(axis=0, dtype=float) for arm in ARMS]
    return expected


def assess(trial: Trial, predicted: CrossFit, horizon: float, seed: int) -> HeldOut:
    """Patients are compared only within their fold and study."""
    scored = _can_be_scored(trial, horizon)
    if not scored.all():
        trial, predicted = trial.take(scored), CrossFit(*(part[scored] for part in predicted))
    control, treated, fold = *predicted[1:], crossed([predicted.fold, studies_of(trial)], len(trial))
    sign = sign_of_benefit(trial)
    benefit, own_arm = sign * (treated - control), np.where(trial.arm, treated, control)

    # A doubly robust score: unbiased for the patient's gain however poor the prediction is.
    outcome, weights = _outcomes(trial, horizon)
    share = allocation_of(trial) if is_standardised(trial) else trial.arm.mean()
    gain = benefit + sign * (trial.arm - share) / (share * (1 - share)) * weights * (outcome - own_arm)

    scale = outcome_deviation(trial) if trial.kind == "measured" else 1.0
    observed_gain = partial(gain_observed, trial, horizon)
    result = HeldOut(
        horizon=float(horizon),
        folds=len(np.unique(predicted.fold)),
        benefit_groups=_groups(trial, benefit, fold, observed_gain),
        targeting=ranking.targeting(benefit, gain, fold, trial.clusters),
        decision_curve=net_benefit.decision_curve(
            benefit, gain, ranking.inflation(fold), trial.clusters, scale
        ),
        outcome_groups=_groups(
            trial, good_chance(trial, own_arm), fold, partial(_outcome_seen, trial, horizon)
        ),
        concordance=_concordance(trial, own_arm, fold),
        bounded_weights=bounded_share(weights),
        seed=seed,
    )
    if trial.study and all(np.ptp(predicted.fold[own]) == 0 for own in split(trial, trial.study).values()):
        studies = split(trial, trial.study).items()
        result["studies"] = {label: _group(trial, benefit, own, observed_gain) for label, own in studies}
    return result


def _can_be_scored(trial: Trial, horizon: float) -> np.ndarray:
    """All but those in a stratum with one arm, or in a study that ended before the horizon."""
    study = studies_of(trial)
    is_followed = np.bincount(study, trial.time >= horizon) > 0
    return (standardising_weights(trial) > 0) & (is_followed[study] | ~is_followed.any())


def sign_of_benefit(trial: Trial) -> int:
    """Of treated less control, in `Predictions.expected`."""
    return 1 if trial.better == "higher" else -1


def _outcomes(trial: Trial, horizon: float) -> tuple[np.ndarray, np.ndarray]:
    """What was predicted, as it came out; and weights that make up for those in whom it was not seen."""
    if trial.outcome is not None:
        return trial.outcome, np.ones(len(trial))
    event_free = (trial.time > horizon) | ((trial.time == horizon) & ~trial.event) | competing_of(trial)
    return event_free, fit_censoring(trial).weights(np.minimum(trial.time, horizon), event_free | trial.event)


def _concordance(trial: Trial, expected: np.ndarray, fold: np.ndarray) -> list[float]:
    """A yes counts as an event that the others outlived, and a measurement as a time."""
    time = trial.outcome if trial.outcome is not None and trial.kind == "measured" else trial.time
    outlook = -expected if trial.kind == "binary" else expected
    return ranking.concordance(outlook, time, trial.event, fold, trial.clusters)


def _groups(trial: Trial, prediction: np.ndarray, fold: np.ndarray, observe: Observer) -> list[Group]:
    count = int(np.clip(len(fold) // PATIENTS_A_GROUP, 1, MOST_GROUPS))
    group = ranking.group_within_folds(prediction, fold, count)
    return [_group(trial, prediction, group == index, observe) for index in np.unique(group)]


def _group(trial: Trial, prediction: np.ndarray, inside: np.ndarray, observe: Observer) -> Group:
    mean = np.average(prediction[inside], weights=standardising_weights(trial)[inside])
    return Group(patients=int(inside.sum()), predicted=float(mean), observed=observe(inside))


def gain_observed(trial: Trial, horizon: float, inside: np.ndarray | None = None) -> list[float] | None:
    """Positive for a benefit."""
    gain = survival_at(trial, horizon, inside).gain
    return None if gain is None else list(absolute_measure(trial, horizon).as_benefit(trial, gain))


def _outcome_seen(trial: Trial, horizon: float, inside: np.ndarray) -> list[float] | None:
    if trial.outcome is not None:
        mean = mean_of_both(trial, inside, good_chance(trial, trial.outcome))
        return None if mean is None else list(mean.as_share() if trial.kind == "binary" else mean.interval())
    curve = observed_curve(trial, inside)
    if not reaches(curve, horizon):
        return None
    outcome = good_chance(trial, curve.at(horizon))
    return np.clip(confidence.around(outcome, survival_variance(curve, horizon)), 0, 1).tolist()
