"""Outcomes with no time. Each has a line: a value on control, plus an effect if treated.

For yes or no, the line is the log odds. That is the flexible model with one period and a frailty variance of
one, since S = 1 / (1 + H) makes H the odds. For a measurement it is the mean, which takes the place of
expected log time in a model with a time ratio.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import final

import numpy as np
from scipy.special import expit, log_expit

from engine.aft.draws import Draws
from engine.arrays import blocks, total_bytes
from engine.data.trial import Trial
from engine.hazard.draws import HazardDraws, split
from engine.parallel import for_each
from engine.posterior import surfaces
from engine.posterior.aft import AftPosterior
from engine.posterior.curves import ARMS, TREATED, Posterior, Predictions
from engine.posterior.residuals import Residuals

# So many patients, and such a share of them, at the least or greatest value show that a scale ends there.
PILE, PILE_SHARE = 5, 0.02


class _Line(Predictions):
    def __init__(self, control: np.ndarray, effect: np.ndarray) -> None:
        self._control, self._effect = control, effect
        self.kept, self.patients = control.shape

    @property
    def parameters(self) -> tuple[np.ndarray, ...]:
        return self._control, self._effect

    @abstractmethod
    def _outcome(self, line: np.ndarray) -> np.ndarray: ...

    def expected(self, arm: int, horizon: float = 1.0) -> np.ndarray:
        return self._matrix(self.expected_by_draws(arm, horizon))

    def expected_by_draws(self, arm: int, horizon: float) -> Callable[[slice], np.ndarray]:
        return lambda rows: self._outcome(self._line(arm, rows))

    def _line(self, arm: int | np.ndarray, rows: slice) -> np.ndarray:
        return self._control[rows] + np.float32(arm) * self._effect[rows]

    def _mean_line(self, arm: int) -> np.ndarray:
        return self._control.mean(axis=0, dtype=float) + arm * self._effect.mean(axis=0, dtype=float)

    def _matrix(self, part: Callable[[slice], np.ndarray]) -> np.ndarray:
        result = np.empty((self.kept, self.patients), np.float32)
        for_each(blocks(self.kept, 4 * self.patients), lambda rows: np.copyto(result[rows], part(rows)))
        return result


@final
class BinaryPredictions(_Line):
    """The parameters are the log odds of yes on control, and the log odds ratio."""

    def with_parameters(self, parameters: Sequence[np.ndarray]) -> "BinaryPredictions":
        return BinaryPredictions(*parameters)

    def _outcome(self, line: np.ndarray) -> np.ndarray:
        return expit(line)

    def difference(self, horizon: float = 1.0) -> np.ndarray:
        return self._matrix(lambda rows: expit(self._line(TREATED, rows)) - expit(self._control[rows]))

    def log_risk_ratio(self) -> np.ndarray:
        return self._matrix(
            lambda rows: log_expit(self._line(TREATED, rows)) - log_expit(self._control[rows])
        )

    def log_odds_ratio(self) -> np.ndarray:
        return self._effect

    def relative_effect(self, horizon: float = 1.0) -> np.ndarray:
        return -self._effect

    def prognostic_index(self, arm: int) -> np.ndarray:
        return -self._mean_line(arm)

    def likelihood_of(self, trial: Trial) -> np.ndarray:
        side = np.where(trial.event, np.float32(1), np.float32(-1))
        return self._matrix(lambda rows: expit(side * self._line(trial.arm, rows)))


@final
class MeasuredPredictions(_Line):
    """The parameters are the mean on control and the mean difference, not yet held within `bounds`."""

    def __init__(
        self, control: np.ndarray, effect: np.ndarray, residuals: Residuals, bounds: tuple[float, float]
    ) -> None:
        super().__init__(control, effect)
        self._residuals, self.bounds = residuals, bounds

    def with_parameters(self, parameters: Sequence[np.ndarray]) -> "MeasuredPredictions":
        control, effect = parameters
        return MeasuredPredictions(control, effect, self._residuals, self.bounds)

    def _outcome(self, line: np.ndarray) -> np.ndarray:
        return np.clip(line, *self.bounds)

    def difference(self, horizon: float = 1.0) -> np.ndarray:
        def within_bounds(rows: slice) -> np.ndarray:
            control, treated = self._control[rows], self._line(TREATED, rows)
            # The effect less what the bounds take off, since a difference of two large means loses digits.
            return (
                self._effect[rows] + (self._outcome(treated) - treated) - (self._outcome(control) - control)
            )

        return self._matrix(within_bounds)

    def relative_effect(self, horizon: float = 1.0) -> np.ndarray:
        return self._effect

    def prognostic_index(self, arm: int) -> np.ndarray:
        return self._mean_line(arm)

    def likelihood_of(self, trial: Trial) -> np.ndarray:
        return self._residuals.density(trial.outcome - self._line(trial.arm, slice(None)))


def bounds_of(values: np.ndarray) -> tuple[float, float]:
    """A measurement's floor and ceiling, or infinity. One with no negative value ends at 0."""
    least, most, pile = float(values.min()), float(values.max()), max(PILE, PILE_SHARE * len(values))
    floor = least if np.sum(values == least) >= pile else 0.0 if least >= 0 else -np.inf
    return floor, most if np.sum(values == most) >= pile else np.inf


class BinaryPosterior(Posterior[BinaryPredictions]):
    def __init__(self, draws: HazardDraws) -> None:
        self.draws = draws

    @property
    def kept(self) -> int:
        return len(self.draws.hazard)

    def predictions(self, x: np.ndarray) -> BinaryPredictions:
        draws = self.draws
        cells, log_odds = split(draws.cells, draws.hazard.shape[1]), np.log(draws.hazard[:, :, 0])
        arms = [cells[arm]._replace(constant=cells[arm].constant + log_odds[:, arm]) for arm in ARMS]
        own, effect = surfaces.evaluate(draws.rules, draws.linear, arms, x)
        effect -= own
        own += surfaces.evaluate(draws.rules, draws.linear, [draws.prognosis], x)[0]
        return BinaryPredictions(own, effect)

    def bytes_held(self, patients: int) -> int:
        return total_bytes(self.draws) + 8 * self.kept * patients


class MeasuredPosterior(Posterior[MeasuredPredictions]):
    def __init__(self, draws: Draws, bounds: tuple[float, float]) -> None:
        self._regression, self._bounds = AftPosterior(draws), bounds
        self.residuals = self._regression.residuals

    @property
    def kept(self) -> int:
        return self._regression.kept

    def predictions(self, x: np.ndarray) -> MeasuredPredictions:
        return MeasuredPredictions(*self._regression.predictions(x).prediction, self.residuals, self._bounds)

    def bytes_held(self, patients: int) -> int:
        return self._regression.bytes_held(patients)

    def traces(self) -> dict[str, np.ndarray]:
        return self._regression.traces()
