"""A Monte Carlo test of whether the relative effect differs between patients."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from itertools import islice
from threading import Event
from typing import TYPE_CHECKING

import numpy as np

import engine
from engine.analysis.observed.design import studies_of
from engine.data.trial import Trial
from engine.errors import InputError
from engine.sampler.settings import RunLength, Settings
from engine.validation.null_trials import NullTrials
from engine.validation.records import NullCalibration
from engine.validation.refits import (
    Runner,
    Task,
    estimate_seconds,
    require_covariates,
    require_size,
    shortened,
)

if TYPE_CHECKING:
    from engine.posterior.fit import Fit

REFITS = 199
FEWEST_REFITS = 19  # with fewer, the p-value cannot reach 0.05
MOST_REFITS = 100_000
LENGTH = RunLength(200, 800)
# One detector for every analysis: it has more power than the paper's model, and a p-value that does not
# depend on q, k and J cannot be shopped for.
DETECTOR = Settings(model="focused", trees=50, clusters=20)
FLEXIBLE_DETECTOR = Settings(model="flexible", trees=20)  # for a fit whose effect may change over follow-up


def require_suitable(trial: Trial, refits: int = REFITS) -> None:
    if not FEWEST_REFITS <= refits <= MOST_REFITS:
        raise InputError(f"The refits must number from {FEWEST_REFITS} to {MOST_REFITS:,}, not {refits:,}.")
    require_size(trial, "null calibration", patients=40, events=5)
    require_covariates(trial, "null calibration")


def seconds_needed(fit: Fit, refits: int = REFITS) -> float:
    return estimate_seconds(len(fit.trial), [(_detector(fit.settings.model), LENGTH)] * (refits + 1))


def _detector(model: str) -> Settings:
    return FLEXIBLE_DETECTOR if model == "flexible" else DETECTOR


def calibrate(fit: Fit, runner: Runner, refits: int = REFITS, seed: int | None = None) -> NullCalibration:
    """Compare the trial with `refits` trials like it that have no heterogeneity."""
    require_suitable(fit.trial, refits)
    seed = fit.settings.seed if seed is None else seed
    nulls = NullTrials(fit.causes[0])  # the event's own hazard, for which a competing event is censoring
    tasks = islice(evidence_tasks(nulls, seed), refits + 1)
    observed, *null = runner.run(tasks, refits + 1)
    p_value = (1 + sum(value >= observed for value in null)) / (1 + refits)
    return NullCalibration(
        p_value=p_value,
        observed=observed,
        null=null,
        average_effect=nulls.effect,
        seed=seed,
        model=fit.settings.model,
    )


def evidence_tasks(nulls: NullTrials, seed: int) -> Iterator[Task[float]]:
    """The trial itself, then null trials without end.

    The trial is refitted just as they are, not read from its own long fit, so that without heterogeneity
    its evidence is exchangeable with theirs, Monte Carlo noise included.
    """
    rng = np.random.default_rng([seed, 1])
    trial, detector = nulls.original, _detector(nulls.model)
    while True:
        yield partial(_refit_evidence, trial, shortened(detector, LENGTH, rng))
        trial = nulls.draw(rng)


def _refit_evidence(trial: Trial, settings: Settings, cancel: Event | None) -> float:
    fit = engine.fit(trial, cancel=cancel, workers=1, **asdict(settings))
    return evidence(fit.predictions().relative_effect(trial.time.max()), studies_of(trial))


def evidence(effect: np.ndarray, study: np.ndarray) -> float:
    """The standard deviation within studies of patients' posterior mean effects, from (draws, patients)."""
    means = effect.mean(axis=0, dtype=float)
    return float(np.std(means - (np.bincount(study, means) / np.bincount(study))[study]))
