"""Trials like a given one in which the treatment effect is the same for everyone.

The patients are randomised again by the trial's design. Each keeps their own outcome, moved by the average
effect if their arm changes. A time is stretched by one ratio or, for a model with no time ratio, carried to
the same quantile of the other arm's average curve, so that the shared effect may be delayed, fade or reverse.
Prognosis and noise are then the trial's own, neither smoothed nor roughened by a model, and whatever
heterogeneity it had is cut off from the new arms. A model supplies only what was not seen: the event times of
the censored, and the censoring times of the others.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from engine.aft.lognormal import fit_lognormal
from engine.analysis.observed.design import parts_of, rerandomised, studies_of
from engine.analysis.observed.regression import fit_outcome
from engine.data.trial import Trial
from engine.posterior.curves import ARMS, CONTROL, TREATED
from engine.posterior.outcomes import bounds_of
from engine.sampler.surface import design_matrix
from engine.validation.censoring import fit_censoring
from engine.validation.refits import anonymous

if TYPE_CHECKING:
    from engine.posterior.fit import Fit

EVENTS_A_TERM = 5


class NullTrials:
    """`effect` is what all share, on the scale of `Predictions.relative_effect`."""

    def __init__(self, fit: Fit) -> None:
        self._fit, self.original = fit, anonymous(fit.trial)
        if fit.has_time_ratio or fit.trial.kind == "measured":
            self.effect = _unshrunk_effect(fit.trial)
        else:
            self.effect = float(fit.predictions().relative_effect(fit.trial.time.max()).mean(dtype=float))
        if fit.trial.has_time:
            self._censoring = fit_censoring(fit.trial)
            self._end_of_study = (
                pd.Series(fit.trial.time).groupby(studies_of(fit.trial)).transform("max").to_numpy()
            )

    @cached_property
    def _quantiles(self) -> _QuantileMap:
        return _QuantileMap(self._fit)

    @property
    def model(self) -> str:
        return self._fit.settings.model

    def draw(self, rng: np.random.Generator) -> Trial:
        trial, arm = self.original, rerandomised(self.original, rng)
        arm_change = arm.astype(int) - trial.arm
        if trial.kind == "binary":
            yes = self._answers(arm_change, rng)
            return replace(trial, arm=arm, outcome=yes * 1.0, event=yes)
        if trial.outcome is not None:
            moved = np.clip(trial.outcome + self.effect * arm_change, *bounds_of(trial.outcome))
            return replace(trial, arm=arm, outcome=moved)
        censoring, event_time = self._censoring, self._moved(self._event_times(rng), arm_change)
        hazard = np.where(
            trial.event,
            censoring.hazard_before(trial.time) + rng.exponential(size=len(trial)),
            censoring.hazard_through(trial.time),
        )
        follow_up = np.minimum(censoring.time_at(hazard, arm_change), self._end_of_study)
        return replace(trial, arm=arm, time=np.minimum(event_time, follow_up), event=event_time <= follow_up)

    def _moved(self, time: np.ndarray, arm_change: np.ndarray) -> np.ndarray:
        if self._fit.has_time_ratio:
            return time * np.exp(self.effect * arm_change)
        return self._quantiles(time, arm_change)

    def _answers(self, arm_change: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A yes is a uniform number below the patient's chance: draw one that fits, and move the chance."""
        trial, model = self.original, self._fit.predictions()
        log_odds = -np.where(trial.arm, model.prognostic_index(TREATED), model.prognostic_index(CONTROL))
        chance, within = special.expit(log_odds), rng.random(len(trial))
        uniform = np.where(trial.event, within * chance, chance + within * (1 - chance))
        return uniform < special.expit(log_odds - self.effect * arm_change)

    def _event_times(self, rng: np.random.Generator) -> np.ndarray:
        """As observed or, for the censored, drawn from the posterior beyond their last follow-up."""
        fit, trial = self._fit, self.original
        draw, censored = int(rng.integers(fit.kept)), ~trial.event
        times = trial.time.copy()
        times[censored] = fit.curves().draw_beyond(draw, censored, trial.arm[censored], times[censored], rng)
        return times


class _QuantileMap:
    """Carries a time to where the other arm's average curve is as low (Doksum's 1974 shift function)."""

    def __init__(self, fit: Fit) -> None:
        trial = fit.trial
        within = np.quantile(trial.time[trial.event], np.linspace(0, 1, 60), method="lower")
        # Imputed times run far beyond follow-up, where only the order of the two curves matters.
        self._times = np.unique(
            np.r_[0, within, trial.time.max() * np.r_[np.arange(1, 20) / 20, np.geomspace(1, 1e4, 40)]]
        )
        survival = [fit.curves().average_survival(arm, self._times).mean(axis=0) for arm in ARMS]
        self._hazard = -np.log(np.maximum(survival, 1e-30))

    def __call__(self, time: np.ndarray, arm_change: np.ndarray) -> np.ndarray:
        moved = time.copy()
        for change, own, other in ((1, CONTROL, TREATED), (-1, TREATED, CONTROL)):
            hazard = np.interp(time[arm_change == change], self._times, self._hazard[own])
            moved[arm_change == change] = np.interp(hazard, self._hazard[other], self._times)
        return moved


def _unshrunk_effect(trial: Trial) -> float:
    """The linear model's average effect. That of the paper's model is shrunk towards zero."""
    design = design_matrix(trial)
    if design.shape[1] * EVENTS_A_TERM > trial.event.sum():
        part = parts_of(trial)
        design = part[:, None] == np.unique(part)[1:]
    if trial.outcome is not None:
        terms = np.column_stack([trial.arm, design]).astype(float)
        return float(
            fit_outcome(trial.kind, trial.outcome, terms, np.zeros(len(trial), int))[0].coefficients[0]
        )
    return float(fit_lognormal(trial.time, trial.event, np.column_stack([trial.arm, design])).coefficients[0])
