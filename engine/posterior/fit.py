"""A fitted model."""

import inspect
import math
import os
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from numbers import Real
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd

from engine.aft.draws import Draws
from engine.caching import held
from engine.data.trial import Trial
from engine.data.whole_trial import WholeTrial
from engine.errors import InputError
from engine.files import write_atomically
from engine.hazard.draws import HazardDraws
from engine.posterior import lens_file, surfaces
from engine.posterior.aft import AftPosterior
from engine.posterior.choice import Choice
from engine.posterior.competing import CompetingPosterior, causes_of, knots_for
from engine.posterior.curves import CONTROL, TREATED, Curves, Posterior, Predictions
from engine.posterior.hazard import HazardPosterior
from engine.posterior.imputation import Imputation, unknown_values
from engine.posterior.lens_file import Model, SavedFit
from engine.posterior.outcomes import BinaryPosterior, MeasuredPosterior, bounds_of
from engine.posterior.residuals import Residuals
from engine.posterior.surfaces import Prediction
from engine.sampler.settings import Settings

NO_TIME_RATIO = (
    "The flexible model lets the effect change over follow-up, so it has no time ratio. Use the hazard "
    "ratio, the survival gain or the restricted mean gain, or fit the paper's model."
)
_KINDS = {"binary": "yes or no", "measured": "a measurement"}

NewPatients: TypeAlias = pd.DataFrame | np.ndarray | None  # by name, or encoded as in `Trial.x`


class Fit:
    """A trial with a model fitted to it, as `engine.fit` and `engine.load` return it.

    Each `*_draws` method gives posterior draws as (kept draws, patients), one chain after another. The
    patients are the trial's, in its order, or the rows of `new_patients`: a data frame with a column for each
    covariate, in any order, whose blanks are averaged over. An unusual value raises a warning.
    An outcome that is yes or no, or measured, has `outcome_draws` and `effect_draws`. The rest need a time.

    With competing events, each cause's hazard has its own model. Survival is then one less the cumulative
    incidence of the event, so it counts those who had a competing event first; gains are falls in incidence;
    and `hazard_ratio_draws` and `effect_draws` are about the event's cause-specific hazard alone.

    Attributes
    ----------
    trial
        The patients.
    settings
        What was fitted. `settings.model` names the model.
    requested
        The settings that were asked for. They differ under "auto", after a longer run, and where the model
        asked for does not suit the kind of outcome.
    checks
        Results of tuning and validation, as JSON values. They are saved with the fit.
    alternatives, choice
        Where "auto" fitted two models: the other's fit by its name, and which leads and why.
    comparisons, number
        How many the analysis holds, for which claims must allow, and this one's place in
        `WholeFit.every_comparison`. Both are 1 outside a `WholeFit`.

    Examples
    --------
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
        self.whole_trial: WholeTrial | None = None  # of which this is one comparison
        self.all_arms: Trial | None = None  # all who were fitted, where that is more than these two arms

    def __repr__(self) -> str:
        trial = self.trial
        return (
            f"<Fit: {trial.treated_label} against {trial.control_label} on {trial.endpoint}, {len(trial):,} "
            f"patients; {self.settings.model} model, {self.kept:,} draws>"
        )

    @cached_property
    def posterior(self) -> Posterior[Predictions]:
        """The draws, in the form that predicts."""
        draws, trial = self.draws, self.all_arms or self.trial
        if trial.has_time:
            if self._competing is None:
                return _of_time(draws)
            return CompetingPosterior(_of_time(draws), _of_time(self._competing), knots_for(self.trial))
        if isinstance(draws, HazardDraws):
            return BinaryPosterior(draws)
        return MeasuredPosterior(draws, bounds_of(cast(np.ndarray, trial.outcome)))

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

    def predictions(self, x: NewPatients = None, unknown: np.ndarray | None = None) -> Predictions:
        """Outcomes of any kind under both arms, for the trial's patients (cached) or for new ones.

        Each draw fills a data frame's blanks, or the cells marked in `unknown`, in one plausible way. The
        `*_draws` methods average over such ways within each draw, which gives narrower intervals.
        """
        if x is None:
            cells = self.kept * len(self.trial)
            size = self.posterior.bytes_held(len(self.trial)) - self.posterior.bytes_held(0)
            return held(self, "predictions", self._own_predictions, cells, round(size / (4 * cells)))
        x, unknown = self._encoded(x, unknown)
        if not unknown.any():
            return self.posterior.predictions(x)
        return self.imputation.curves(x, unknown)

    def curves(self, x: NewPatients = None, unknown: np.ndarray | None = None) -> Curves:
        """`predictions` as survival curves. An outcome with no time raises `InputError`."""
        self._require_time()
        return cast(Curves, self.predictions(x, unknown))

    def outcome_draws(self, arm: str, new_patients: pd.DataFrame | None = None) -> np.ndarray:
        """The chance of yes, or the mean of a measurement, on "control" or "treated"."""
        if self.trial.has_time:
            raise InputError(
                "The outcome is a time to an event, so its chance depends on a horizon. Use "
                "survival_draws(horizon, arm) or incidence_draws(horizon, arm)."
            )
        index = _arm_index(arm)
        return self._for_each(new_patients, lambda own: own.expected(index))

    def survival_draws(
        self, horizon: float, arm: str, new_patients: pd.DataFrame | None = None
    ) -> np.ndarray:
        """S(horizon | arm, x): the chance of not having had the event by then, on "control" or "treated"."""
        horizon, index = self._checked(horizon), _arm_index(arm)
        return self._for_each(new_patients, lambda own: own.survival(index, horizon))

    def incidence_draws(
        self, horizon: float, arm: str, new_patients: pd.DataFrame | None = None
    ) -> np.ndarray:
        """The chance of the event by the horizon, given that others may come first: 1 - `survival_draws`."""
        return 1 - self.survival_draws(horizon, arm, new_patients)

    def competing_draws(
        self, horizon: float, arm: str, new_patients: pd.DataFrame | None = None
    ) -> np.ndarray:
        """The chance of a competing event by the horizon. Taken from `survival_draws`, it leaves neither."""
        horizon, index = self._checked(horizon), _arm_index(arm)
        if self._competing is None:
            return np.zeros_like(self.survival_draws(horizon, arm, new_patients))
        return self._for_each(new_patients, lambda own: own.competing_incidence(index, horizon))

    def survival_gain_draws(self, horizon: float, new_patients: pd.DataFrame | None = None) -> np.ndarray:
        """S(horizon | treated, x) - S(horizon | control, x)."""
        horizon = self._checked(horizon)
        return self._for_each(new_patients, lambda own: own.survival_gain(horizon))

    def hazard_ratio_draws(self, horizon: float, new_patients: pd.DataFrame | None = None) -> np.ndarray:
        """log S(horizon | treated, x) / log S(horizon | control, x): the hazard ratio, if constant."""
        horizon = self._checked(horizon)
        return np.exp(self._for_each(new_patients, lambda own: own.log_hazard_ratio(horizon)))

    def effect_draws(self, new_patients: pd.DataFrame | None = None) -> np.ndarray:
        """θ: the effect on log time, the log odds ratio of yes, or the difference in a measurement's mean.

        A model of a time that has no time ratio raises `InputError`.
        """
        if self.trial.kind == "binary":
            return self._for_each(new_patients, lambda own: own.log_odds_ratio())
        if self.trial.kind == "measured":
            return self._for_each(new_patients, lambda own: own.difference())
        self._aft()
        return self.causes[0]._for_each(new_patients, lambda own: own.relative_effect())

    def predict(self, x: NewPatients = None) -> Prediction:
        """Expected log time on control, and θ, for the trial's patients or new ones. Needs a time ratio."""
        self._aft()
        own = self.causes[0]
        if not isinstance(x, pd.DataFrame):
            return Prediction(*own.curves(x).parameters)
        return Prediction(own._for_each(x, lambda each: each.prediction.control), self.effect_draws(x))

    @property
    def residuals(self) -> Residuals:
        """The law of the residual on log time, which needs a time ratio, or of a measurement's."""
        return (self.posterior if isinstance(self.posterior, MeasuredPosterior) else self._aft()).residuals

    def dependence_draws(self, columns: Sequence[int], points: np.ndarray) -> np.ndarray:
        """(kept, points): the patients' mean θ, had they all each point's values of these covariates."""
        points = np.asarray(points, float).reshape(-1, len(columns))
        return surfaces.partial_dependence(
            self._aft().draws, self.trial.x, self._masks, list(columns), points
        )

    def to_bytes(self) -> bytes:
        """The contents of a `.lens` file."""
        fits = (self, *self.alternatives.values())
        models = [Model(fit.settings, fit.draws, fit.checks, fit._competing) for fit in fits]
        return lens_file.write(SavedFit(self.trial, models, self.requested, self.choice))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.lens` file. It holds the patients' data."""
        write_atomically(path, self.to_bytes())

    @cached_property
    def imputation(self) -> Imputation:
        """Lends new patients the values that they lack. It draws on all the arms, so comparisons agree."""
        if self.all_arms is None:
            return Imputation(self.trial, self.posterior, self.predictions())
        return Imputation(self.all_arms, self.posterior, self.posterior.predictions(self.all_arms.x))

    @cached_property
    def _cause_specific(self) -> "tuple[Fit, ...]":
        assert self._competing is not None
        event, competing = causes_of(self.trial)
        return Fit(event, self.settings, self.draws), Fit(competing, self.settings, self._competing)

    def _encoded(
        self, x: pd.DataFrame | np.ndarray, unknown: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """New patients as in `Trial.x`, and which of their values to average over."""
        if isinstance(x, pd.DataFrame | pd.Series):
            encoded = self.trial.encode(x.to_frame().T if isinstance(x, pd.Series) else x)
            for caution in encoded.warnings:
                _warn(caution)
            x = encoded.x
            unknown = unknown_values(self.all_arms or self.trial, x) if unknown is None else unknown
        x = np.atleast_2d(np.asarray(x, float))
        if x.shape[1:] != self.trial.x.shape[1:]:
            raise InputError(
                f"The model has {len(self.trial.covariates)} covariates, but the new patients have the shape "
                f"{x.shape}. Give a data frame with a column for each covariate."
            )
        return x, np.zeros(x.shape, bool) if unknown is None else unknown

    def _for_each(self, patients: pd.DataFrame | None, quantity: Callable[[Any], np.ndarray]) -> np.ndarray:
        """A (draws, patients) `quantity` of the `Predictions`, for the trial's patients or new ones."""
        if patients is None:
            return quantity(self.predictions()).astype(float)
        if not isinstance(patients, pd.DataFrame):
            raise InputError("New patients must be a pandas DataFrame, with a column for each covariate.")
        x, unknown = self._encoded(patients)
        if unknown.any():
            return self.imputation.averaged(x, unknown, quantity)
        return quantity(self.predictions(x)).astype(float)

    def _require_time(self) -> None:
        if not self.trial.has_time:
            raise InputError(
                f"The outcome is {_KINDS[self.trial.kind]}, with no time, so it has no survival, hazard or "
                "time ratio. Use outcome_draws('control') and outcome_draws('treated')."
            )

    def _checked(self, horizon: float) -> float:
        self._require_time()
        if not (isinstance(horizon, Real) and 0 < float(horizon) < math.inf):
            raise InputError(f"The horizon must be a positive time, but it is {horizon!r}.")
        if not self.has_time_ratio and horizon > (end := self.trial.time.max()):
            _warn(
                f"The horizon, {horizon:g}, is beyond the end of follow-up, {end:g}. The last hazard was "
                "carried on, and the trial is no evidence for that."
            )
        return horizon

    def _aft(self) -> AftPosterior:
        """The event's model, which must have a time ratio."""
        self._require_time()
        if not isinstance(posterior := self.causes[0].posterior, AftPosterior):
            raise InputError(NO_TIME_RATIO)
        return posterior

    def _own_predictions(self) -> Predictions:
        predictions = self.posterior.predictions(self.trial.x)
        if self.has_time_ratio or not self.trial.has_time:  # these hand out the very arrays that they keep
            for array in predictions.parameters:
                array.flags.writeable = False
        return predictions

    @cached_property
    def _masks(self) -> np.ndarray:
        return self._aft().draws.rules.masks(self.trial.x)


def _of_time(draws: Draws | HazardDraws) -> Posterior[Curves]:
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


def _warn(message: str) -> None:
    """Point at the caller's own line, however deep in the engine the warning arises."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("engine", "benefitlens"):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, stacklevel=level)
