"""The accelerated failure time models behind the seam: survival is one residual law, shifted."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, final

import numpy as np

from engine.aft.draws import Draws
from engine.arrays import blocks, group_means, total_bytes
from engine.caching import held
from engine.parallel import for_each
from engine.posterior import surfaces
from engine.posterior.curves import Curves, Posterior
from engine.posterior.hazard_kernels import minus_log
from engine.posterior.residuals import Residuals
from engine.posterior.surfaces import Prediction

STRATA = 128
RESIDUAL_POOL = 10_000


class Strata(NamedTuple):
    """Patients pooled, in each draw, with their neighbours in expected log time.

    Averaging a curve over these, in place of every patient, moves it by less than 0.001.
    """

    centres: np.ndarray  # (draws, strata)
    weights: np.ndarray  # (strata,)


@final
class AftCurves(Curves):
    extrapolates = True

    def __init__(self, residuals: Residuals, prediction: Prediction) -> None:
        self._residuals, self.prediction = residuals, prediction
        self.kept, self.patients = prediction.control.shape

    @property
    def parameters(self) -> tuple[np.ndarray, ...]:
        return tuple(self.prediction)

    def with_parameters(self, parameters: Sequence[np.ndarray]) -> "AftCurves":
        return AftCurves(self._residuals, Prediction(*parameters))

    def survival(self, arm: int, time: float | np.ndarray) -> np.ndarray:
        return self._residuals.survival(np.log(time), self._location(arm))

    def restricted_mean(self, arm: int, horizon: float) -> np.ndarray:
        return self._residuals.restricted_mean(horizon, self._location(arm))

    def log_median(self, arm: int) -> np.ndarray:
        return self._location(arm) + self._residuals.median.astype(np.float32)[:, None]

    def density(self, arm: int, time: np.ndarray) -> np.ndarray:
        return self._residuals.density(np.log(time) - self._location(arm))

    def log_cumulative_hazard(self, arm: int, time: float) -> np.ndarray:
        return self._residuals.log_cumulative_hazard(np.log(time), self._location(arm))

    def log_hazard_ratio(self, horizon: float) -> np.ndarray:
        return self._residuals.log_cumulative_hazard(np.log(horizon), *self.prediction)

    def relative_effect(self, horizon: float = 1.0) -> np.ndarray:
        """θ, the log of the time ratio, whatever the horizon."""
        return self.prediction.effect

    def survival_gain(self, horizon: float) -> np.ndarray:
        return self._residuals.gain(horizon, *self.prediction)

    def restricted_mean_gain(self, horizon: float) -> np.ndarray:
        return self._residuals.gain(horizon, *self.prediction, restricted=True)

    def expected_time_gain(self) -> np.ndarray:
        control, effect = self.prediction
        gain, log_mean = np.empty_like(effect), self._residuals.log_mean_exp.astype(np.float32)[:, None]
        for rows in blocks(*effect.shape):
            gain[rows] = np.exp(control[rows] + log_mean[rows]) * np.expm1(effect[rows])
        return gain

    def prognostic_index(self, arm: int) -> np.ndarray:
        return self.typical_log_time(arm)

    def typical_log_time(self, arm: int) -> np.ndarray:
        control, effect = (part.mean(axis=0, dtype=float) for part in self.prediction)
        return control + arm * effect

    def average_survival(self, arm: int, times: np.ndarray, patients: np.ndarray | None = None) -> np.ndarray:
        centres, weights = self._strata(arm, patients)
        survival, start = self._residuals.survival, np.ones(len(centres))
        return np.transpose([survival(np.log(time), centres) @ weights if time else start for time in times])

    def expected_survival(self, arm: int, times: np.ndarray, masks: Sequence[np.ndarray]) -> np.ndarray:
        (control, effect), chosen = self.prediction, np.flatnonzero(np.any(masks, axis=0))

        def totals(rows: slice) -> list[np.ndarray]:
            location = (control[rows] + effect[rows] if arm else control[rows]).take(chosen, axis=1)
            return [self._residuals.survival(np.log(time), location, rows).sum(axis=0) for time in times]

        by_patient = np.sum(for_each(blocks(self.kept, len(chosen)), totals), axis=0, dtype=float)
        return group_means(by_patient / self.kept, [mask[chosen] for mask in masks]).T

    def average_log_median(self, arm: int, patients: np.ndarray | None = None) -> np.ndarray:
        centres, weights = self._strata(arm, patients)
        low, high = (centres[:, end] + self._residuals.median for end in (0, -1))
        for _ in range(18):
            middle = (low + high) / 2
            later = self._residuals.survival(0.0, (centres - middle[:, None]).astype(np.float32)) @ weights
            low, high = np.where(later > 0.5, middle, low), np.where(later > 0.5, high, middle)
        return (low + high) / 2

    def draw_beyond(
        self, draw: int, patients: np.ndarray, arm: np.ndarray, time: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        control, effect = (part[draw, patients] for part in self.prediction)
        least = np.log(time) - (control + arm * effect)
        pool = np.sort(self._residuals.sample(draw, RESIDUAL_POOL, rng))
        beyond = rng.integers(np.minimum(np.searchsorted(pool, least), len(pool) - 1), len(pool))
        return time * np.exp(np.maximum(pool[beyond] - least, 1e-6))

    def expected_by_draws(self, arm: int, horizon: float) -> Callable[[slice], np.ndarray]:
        control, effect = self.prediction
        return lambda rows: self._residuals.survival(
            np.log(horizon), control[rows] + effect[rows] if arm else control[rows], rows
        )

    def hazards_by_draws(self, arm: int, times: np.ndarray) -> Callable[[slice], np.ndarray]:
        control, effect = self.prediction

        def hazards(rows: slice) -> np.ndarray:
            location = control[rows] + effect[rows] if arm else control[rows]
            result = self._residuals.survival_at_each(np.log(times), location, rows)
            minus_log(result.ravel())
            return result

        return hazards

    def _location(self, arm: int) -> np.ndarray:
        control, effect = self.prediction
        return control + effect if arm else control

    def _strata(self, arm: int, mask: np.ndarray | None) -> Strata:
        patients = np.arange(self.patients) if mask is None else np.flatnonzero(mask)
        key = "strata", int(arm), patients.tobytes()
        return held(self, key, lambda: self._pooled(arm, patients), self.kept * STRATA)

    def _pooled(self, arm: int, patients: np.ndarray) -> Strata:
        control, effect = self.prediction
        starts = np.unique(np.arange(STRATA) * len(patients) // STRATA)
        sizes = np.diff(starts, append=len(patients))
        centres = np.empty((len(control), len(starts)), dtype=np.float32)

        def pool(rows: slice) -> None:
            own = control[rows].take(patients, axis=1)
            ordered = np.sort(own + effect[rows].take(patients, axis=1) if arm else own, axis=1)
            centres[rows] = np.add.reduceat(ordered, starts, axis=1) / sizes

        for_each(blocks(len(control), len(patients)), pool)
        return Strata(centres, sizes / len(patients))


class AftPosterior(Posterior[AftCurves]):
    has_time_ratio = True

    def __init__(self, draws: Draws) -> None:
        self.draws, self.residuals = draws, Residuals(draws.residual)

    @property
    def kept(self) -> int:
        return len(self.draws.residual.sigma)

    def predictions(self, x: np.ndarray) -> AftCurves:
        draws = self.draws
        control, effect = surfaces.evaluate(draws.rules, draws.linear, (draws.prognosis, draws.effect), x)
        for start in range(0, self.kept, 16):  # a whole temporary would be large
            control[start : start + 16] -= effect[start : start + 16] / 2
        return AftCurves(self.residuals, Prediction(control, effect))

    def bytes_held(self, patients: int) -> int:
        return total_bytes(self.draws) + 8 * self.kept * (patients + 1024)

    def traces(self) -> dict[str, np.ndarray]:
        return {"Residual variance": self.residuals.variance}
