"""Trials like a given one in which the treatment effect is the same for everyone.

The patients are randomised again. Each keeps their own time to the event, moved by the average effect if
their arm changes: stretched by one ratio or, for a model with no time ratio, carried to the same quantile of
the other arm's average curve, so that the shared effect may be delayed, fade or reverse. Prognosis and noise
are then the trial's own, neither smoothed nor roughened by a model, and whatever heterogeneity it had is cut
off from the new arms. A model supplies only what was not seen: the event times of the censored, and the
censoring times of the others.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from engine.aft.lognormal import fit_lognormal
from engine.data.trial import Trial
from engine.posterior.curves import ARMS, CONTROL, TREATED
from engine.sampler.surface import design_matrix
from engine.validation.censoring import fit_censoring
from engine.validation.refits import anonymous

if TYPE_CHECKING:
    from engine.posterior.fit import Fit

EVENTS_A_TERM = 5


class NullTrials:
    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self._censoring = fit_censoring(fit.trial)
        self.original = anonymous(fit.trial)
        self._move: Callable[[np.ndarray, np.ndarray], np.ndarray]
        if fit.has_time_ratio:
            self.effect = _unshrunk_effect(fit.trial)
            self._move = lambda time, arm_change: time * np.exp(self.effect * arm_change)
        else:
            self.effect = float(fit.curves().relative_effect(fit.trial.time.max()).mean(dtype=float))
            self._move = _QuantileMap(fit)

    @property
    def keeps_time_ratio(self) -> bool:
        return self._fit.has_time_ratio

    def draw(self, rng: np.random.Generator) -> Trial:
        trial, censoring = self.original, self._censoring
        arm = rng.permutation(trial.arm)
        arm_change = arm.astype(int) - trial.arm
        event_time = self._move(self._event_times(rng), arm_change)
        hazard = np.where(
            trial.event,
            censoring.hazard_before(trial.time) + rng.exponential(size=len(trial)),
            censoring.hazard_through(trial.time),
        )
        follow_up = np.minimum(censoring.time_at(hazard, arm_change), trial.time.max())
        return replace(trial, arm=arm, time=np.minimum(event_time, follow_up), event=event_time <= follow_up)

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
        design = design[:, :0]
    return float(fit_lognormal(trial.time, trial.event, np.column_stack([trial.arm, design])).coefficients[0])
