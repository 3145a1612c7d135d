"""A fitted model."""

import math
import os
from collections.abc import Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from engine.data.trial import Trial
from engine.errors import InputError
from engine.files import write_atomically
from engine.posterior import lens_file, surfaces
from engine.posterior.imputation import predict_with_unknowns, unknown_values
from engine.posterior.residuals import Residuals
from engine.posterior.surfaces import Prediction
from engine.sampler.draws import Draws
from engine.sampler.settings import Settings


class Fit:
    """The kept draws of every chain, one chain after another."""

    def __init__(
        self, trial: Trial, settings: Settings, draws: Draws, checks: dict[str, Any] | None = None
    ) -> None:
        self.trial, self.settings, self.draws = trial, settings, draws
        self.checks = checks or {}  # results of tuning and validation, as JSON values
        self.residuals = Residuals(draws.residual)

    @property
    def kept(self) -> int:
        return len(self.draws.residual.sigma)

    @property
    def nbytes(self) -> int:
        """About how much memory the fit holds once its patients have been predicted."""
        stored = sum(array.nbytes for array in lens_file.flatten(self.draws).values())
        return stored + self.trial.x.nbytes + 8 * self.kept * (len(self.trial) + 1024)

    def by_chain(self, values: np.ndarray) -> np.ndarray:
        """(kept, ...) -> (chains, kept a chain, ...)."""
        return values.reshape(self.settings.chains, -1, *values.shape[1:])

    def predict(self, x: np.ndarray | None = None) -> Prediction:
        """For encoded covariates, or (cached and read-only) for the trial's patients."""
        if x is None:
            return self._own_prediction
        x = np.atleast_2d(np.asarray(x, float))
        control, effect = (
            surfaces.evaluate(self.draws, s, x) for s in (self.draws.prognosis, self.draws.effect)
        )
        for start in range(0, self.kept, 16):  # a whole temporary would be large
            control[start : start + 16] -= effect[start : start + 16] / 2
        return Prediction(control, effect)

    def effect_draws(self, new_patients: pd.DataFrame | None = None) -> np.ndarray:
        """θ, the effect on log time: kept draws × patients. A new patient's blanks are averaged over."""
        return self._predict_frame(new_patients).effect.astype(float)

    def survival_gain_draws(self, horizon: float, new_patients: pd.DataFrame | None = None) -> np.ndarray:
        """S(horizon | treated, x) - S(horizon | control, x): kept draws × patients."""
        if not (isinstance(horizon, Real) and 0 < float(horizon) < math.inf):
            raise InputError(f"The horizon must be a positive time, but it is {horizon!r}.")
        return self.residuals.gain(horizon, *self._predict_frame(new_patients)).astype(float)

    def dependence_draws(self, columns: Sequence[int], points: np.ndarray) -> np.ndarray:
        """(kept, points): the patients' mean θ, had they all each point's values of these covariates."""
        points = np.asarray(points, float).reshape(-1, len(columns))
        return surfaces.partial_dependence(self.draws, self.trial.x, self._masks, list(columns), points)

    def to_bytes(self) -> bytes:
        return lens_file.write(self.trial, self.settings, self.draws, self.checks)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a `.lens` file. It holds the patients' data."""
        write_atomically(path, self.to_bytes())

    def _predict_frame(self, frame: pd.DataFrame | None) -> Prediction:
        if frame is None:
            return self.predict()
        x = self.trial.encode(frame).x
        return predict_with_unknowns(self, x, unknown_values(self, x))

    @cached_property
    def _own_prediction(self) -> Prediction:
        prediction = self.predict(self.trial.x)
        for array in prediction:
            array.flags.writeable = False
        return prediction

    @cached_property
    def _masks(self) -> np.ndarray:
        return self.draws.rules.masks(self.trial.x)


def load(source: str | os.PathLike[str] | bytes) -> Fit:
    """Open a `.lens` file, by its path or from its bytes."""
    return Fit(*lens_file.read(source))
