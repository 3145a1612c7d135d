"""Trials like a given one in which the treatment effect is the same for everyone.

The patients are randomised again. Each keeps their own time to the event, stretched or shrunk by the
average effect if their arm changes. So prognosis and noise are the trial's own, neither smoothed nor
roughened by a model, and whatever heterogeneity it had is cut off from the new arms. A model supplies only
what was not seen: the event times of the censored, and the censoring times of the others.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from engine.data.trial import Trial
from engine.sampler.lognormal import design_matrix, fit_lognormal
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
        self.effect = _unshrunk_effect(fit.trial)

    def draw(self, rng: np.random.Generator) -> Trial:
        trial, censoring = self.original, self._censoring
        arm = rng.permutation(trial.arm)
        arm_change = arm.astype(int) - trial.arm
        event_time = self._event_times(rng) * np.exp(self.effect * arm_change)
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


def _unshrunk_effect(trial: Trial) -> float:
    """The linear model's average effect. That of the paper's model is shrunk towards zero."""
    design = design_matrix(trial)
    if design.shape[1] * EVENTS_A_TERM > trial.event.sum():
        design = design[:, :0]
    return float(fit_lognormal(trial.time, trial.event, np.column_stack([trial.arm, design])).coefficients[0])
