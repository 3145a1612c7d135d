"""A fitted model."""

import math
import os
import warnings
from collections.abc import Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from engine.aft.draws import Draws
from engine.caching import held
from engine.data.trial import Trial
from engine.errors import InputError
from engine.files import write_atomically
from engine.hazard.draws import HazardDraws
from engine.posterior import lens_file, surfaces
from engine.posterior.aft import AftCurves, AftPosterior
from engine.posterior.choice import Choice
from engine.posterior.competing import CompetingCurves, CompetingPosterior, causes_of, knots_for
from engine.posterior.curves import CONTROL, TREATED, Curves, Posterior
from engine.posterior.hazard import HazardPosterior
from engine.posterior.imputation import Imputation, unknown_values
from engine.posterior.lens_file import Contents, Model
from engine.posterior.residuals import Residuals
from engine.posterior.surfaces import Prediction
from engine.sampler.settings import Settings

NO_TIME_RATIO = (
    "The flexible model lets the effect change over follow-up, so it has no time ratio. Use the hazard "
    "ratio, the survival gain or the restricted mean gain, or fit the paper's model."
)


class Fit:
    """A trial with a model fitted to it, as `engine.fit` and `engine.load` return it.

    Each `*_draws` method gives posterior draws as (kept draws, patients), one chain after another. The
    patients are the trial's, in its order, or the rows of `new_patients`: a data frame with a column for each
    covariate, whose blanks are averaged over.

    With competing events, each cause's hazard has its own model. Survival is then one less the cumulative
    incidence of the event, so it counts those who had a competing event first; gains are falls in incidence;
    and `hazard_ratio_draws` and `effect_draws` are about the event's cause-specific hazard alone.

    Attributes:
        trial: the patients.
        settings: what was fitted. `settings.model` names the model.
        checks: results of tuning and validation, as JSON values. They are saved with the fit.
        requested: the settings that were asked for. They differ under "auto", and after a longer run.
        alternatives: under "auto", the other model's fit, by its name. It is saved in the same file.
        choice: under "auto", which model leads and why; otherwise None.
        comparisons: how many the analysis holds, for which claims must allow. It is 1 outside a `WholeFit`.
        number: its place in `WholeFit.every_comparison`, from 1.

    Example:
        >>> fit = engine.fit(trial, warmup=100, draws=200)
        >>> gain = fit.survival_gain_draws(1826)
        >>> gain.shape == (fit.kept, len(trial)) and bool(gain.mean() > 0)
        True
    """

    def __init__(
        self,
        trial: Trial,
        settings: Settings,
        draws: Draws | HazardDraws,
        checks: dict[str, Any] | None = None,
        competing: Draws | HazardDraws | None = None,
    ) -> None:
        self.trial, self.settings, self.draws, self._competing = trial, settings, draws, competing
        self.checks = checks or {}
        self.requested, self.alternatives = settings, dict[str, Fit]()
        self.choice: Choice | None = None
        self.comparisons = self.number = 1
        self.all_arms: Trial | None = None  # all who were fitted, where that is more than these two arms
        self.posterior = _posterior(draws)
        if competing is not None:
            self.posterior = CompetingPosterior(self.posterior, _posterior(competing), knots_for(trial))

    @property
    def causes(self) -> "tuple[Fit, ...]":
        """The fit of the event's own hazard and, if there are competing events, that of theirs."""
        return (self,) if self._competing is None else self._cause_specific

    @property
    def kept(self) -> int:
        """The number of draws, over all chains."""
        return self.posterior.kept

    @property
    def nbytes(self) -> int:
        """About how much memory the fit holds once its patients have been predicted."""
        fits = (self, *self.alternatives.values())
        return self.trial.x.nbytes + sum(fit.posterior.bytes_held(len(self.trial)) for fit in fits)

    @property
    def has_time_ratio(self) -> bool:
        """Whether each patient has one time ratio for all of follow-up."""
        return self.posterior.has_time_ratio

    def by_chain(self, values: np.ndarray) -> np.ndarray:
        """(kept, ...) -> (chains, kept a chain, ...)."""
        return values.reshape(self.settings.chains, -1, *values.shape[1:])

    def curves(self, x: np.ndarray | None = None, unknown: np.ndarray | None = None) -> Curves:
        """Survival curves under both arms, for the trial's patients (cached) or for encoded covariates.

        Cells of `x` that are marked in `unknown` are averaged over.
        """
        if x is None:
            cells = self.kept * len(self.trial)
            size = self.posterior.bytes_held(len(self.trial)) - self.posterior.bytes_held(0)
            return held(self, "curves", self._own_curves, cells, round(size / (4 * cells)))
        x = np.atleast_2d(np.asarray(x, float))
        if unknown is None or not unknown.any():
            return self.posterior.curves(x)
        return (self.imputation if self.all_arms is None else self._shared_imputation).curves(x, unknown)

    def survival_draws(
        self, horizon: float, arm: str, new_patients: pd.DataFrame | None = None
    ) -> np.ndarray:
        """S(horizon | arm, x): the chance of not having had the event by then, on "control" or "treated"."""
        horizon, index = self._checked(horizon), _arm_index(arm)
        return self._curves_of(new_patients).survival(index, horizon).astype(float)

    def incidence_draws(
        self, horizon: float, arm: str, new_patients: pd.DataFrame | None = None
    ) -> np.ndarray:
        """The chance of the event by the horizon, given that others may come first: 1 - `survival_draws`."""
        return 1 - self.survival_draws(horizon, arm, new_patients)

    def competing_draws(
        self, horizon: float, arm: str, new_patients: pd.DataFrame | None = None
    ) -> np.ndarray:
        """The chance of a competing event by the horizon. Taken from `survival_draws`, it leaves neither."""
        horizon, index, curves = self._checked(horizon), _arm_index(arm), self._curves_of(new_patients)
        if not isinstance(curves, CompetingCurves):
            return np.zeros(curves.survival(index, horizon).shape)
        return curves.competing_incidence(index, horizon).astype(float)

    def survival_gain_draws(self, horizon: float, new_patients: pd.DataFrame | None = None) -> np.ndarray:
        """S(horizon | treated, x) - S(horizon | control, x)."""
        horizon = self._checked(horizon)
        return self._curves_of(new_patients).survival_gain(horizon).astype(float)

    def hazard_ratio_draws(self, horizon: float, new_patients: pd.DataFrame | None = None) -> np.ndarray:
        """log S(horizon | treated, x) / log S(horizon | control, x): the hazard ratio, if constant."""
        horizon = self._checked(horizon)
        return np.exp(self._curves_of(new_patients).log_hazard_ratio(horizon), dtype=float)

    def effect_draws(self, new_patients: pd.DataFrame | None = None) -> np.ndarray:
        """θ, the effect on log time. A model with no time ratio raises `InputError`."""
        return _prediction(self.causes[0]._curves_of(new_patients)).effect.astype(float)

    def predict(self, x: np.ndarray | None = None) -> Prediction:
        """Expected log time on control, and θ, for the patients of `curves(x)`. Needs a time ratio."""
        return _prediction(self.causes[0].curves(x))

    @property
    def residuals(self) -> Residuals:
        """The law of the residual on log time. Needs a time ratio."""
        return self._aft.residuals

    def dependence_draws(self, columns: Sequence[int], points: np.ndarray) -> np.ndarray:
        """(kept, points): the patients' mean θ, had they all each point's values of these covariates."""
        points = np.asarray(points, float).reshape(-1, len(columns))
        return surfaces.partial_dependence(self._aft.draws, self.trial.x, self._masks, list(columns), points)

    def to_bytes(self) -> bytes:
        """The contents of a `.lens` file."""
        fits = (self, *self.alternatives.values())
        models = [Model(fit.settings, fit.draws, fit.checks, fit._competing) for fit in fits]
        return lens_file.write(Contents(self.trial, models, self.requested, self.choice))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.lens` file. It holds the patients' data."""
        write_atomically(path, self.to_bytes())

    @cached_property
    def imputation(self) -> Imputation:
        """Lends new patients the values that they lack."""
        return Imputation(self.trial, self.posterior, self.curves())

    @cached_property
    def _shared_imputation(self) -> Imputation:
        """From all the arms, so that a patient's curve on the control is the same in every comparison."""
        assert self.all_arms is not None
        return Imputation(self.all_arms, self.posterior, self.posterior.curves(self.all_arms.x))

    @cached_property
    def _cause_specific(self) -> "tuple[Fit, ...]":
        assert self._competing is not None
        event, competing = causes_of(self.trial)
        return Fit(event, self.settings, self.draws), Fit(competing, self.settings, self._competing)

    def _checked(self, horizon: float) -> float:
        if not (isinstance(horizon, Real) and 0 < float(horizon) < math.inf):
            raise InputError(f"The horizon must be a positive time, but it is {horizon!r}.")
        if not self.has_time_ratio and horizon > (end := self.trial.time.max()):
            warnings.warn(
                f"The horizon, {horizon:g}, is beyond the end of follow-up, {end:g}. The last hazard was "
                "carried on, and the trial is no evidence for that.",
                stacklevel=3,
            )
        return horizon

    def _curves_of(self, frame: pd.DataFrame | None) -> Curves:
        if frame is None:
            return self.curves()
        x = self.trial.encode(frame).x
        return self.curves(x, unknown_values(self.all_arms or self.trial, x))

    @property
    def _aft(self) -> AftPosterior:
        if not isinstance(posterior := self.causes[0].posterior, AftPosterior):
            raise InputError(NO_TIME_RATIO)
        return posterior

    def _own_curves(self) -> Curves:
        curves = self.posterior.curves(self.trial.x)
        if isinstance(curves, AftCurves):  # `predict` hands these very arrays out
            for array in curves.prediction:
                array.flags.writeable = False
        return curves

    @cached_property
    def _masks(self) -> np.ndarray:
        return self._aft.draws.rules.masks(self.trial.x)


def _posterior(draws: Draws | HazardDraws) -> Posterior:
    return AftPosterior(draws) if isinstance(draws, Draws) else HazardPosterior(draws)


def join_alternatives(fits: list[Fit], requested: Settings, choice: Choice | None) -> None:
    """Let each of the fits made for one request know of it, and of the others."""
    for fit in fits:
        fit.requested, fit.choice = requested, choice
        fit.alternatives = {other.settings.model: other for other in fits if other is not fit}


def _arm_index(arm: str) -> int:
    if not isinstance(arm, str) or arm not in ("control", "treated"):
        raise InputError(f"The arm must be 'control' or 'treated', but it is {arm!r}.")
    return TREATED if arm == "treated" else CONTROL


def _prediction(curves: Curves) -> Prediction:
    if not isinstance(curves, AftCurves):
        raise InputError(NO_TIME_RATIO)
    return curves.prediction
