"""The flexible model's curves: survival from a piecewise constant hazard with a gamma frailty.

With H the cumulative hazard at a frailty of one and v the frailty's variance, S = (1 + v H)^(-1/v). Beyond
the end of follow-up the last period's hazard goes on, for which the trial is no evidence.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from engine.arrays import blocks
from engine.hazard.periods import Periods
from engine.held import held
from engine.parallel import for_each
from engine.posterior import hazard_kernels
from engine.posterior.curves import CONTROL, TREATED, Curves
from engine.posterior.imputation import systematic_sample

MOST_AVERAGED = 4000  # patients; a sample of so many, spread over risk, is within 0.001 of them all
_PATIENTS_AT_ONCE = 1024
_SMALLEST = np.float32(1e-30)


class BaselineHazards:
    """The two arms' hazards for a patient whose relative risks are one."""

    def __init__(self, periods: Periods, hazard: np.ndarray, frailty_variance: float) -> None:
        self.periods, self.hazard, self.variance = (
            periods,
            hazard,
            frailty_variance,
        )  # hazard: (draws, 2, periods)
        self.in_epoch = periods.epoch[:, None] == np.arange(periods.epochs)

    def by_epoch(self, arm: int, time: float | np.ndarray) -> np.ndarray:
        """(epochs, draws, times): the cumulative hazard that each epoch brings."""
        exposure = self.periods.exposure(np.atleast_1d(time))
        return np.array(
            [self.hazard[:, arm, own] @ exposure[:, own].T for own in self.in_epoch.T], np.float32
        )

    def marginal(self, conditional: np.ndarray) -> np.ndarray:
        """-log S, from the cumulative hazard at a frailty of one, which it overwrites."""
        if self.variance:
            conditional *= self.variance
            np.log1p(conditional, out=conditional)
            conditional /= self.variance
        return conditional

    def conditional(self, marginal: float | np.ndarray) -> float | np.ndarray:
        """The inverse of `marginal`."""
        return np.expm1(self.variance * marginal) / self.variance if self.variance else marginal

    def event_shares(self, horizon: float) -> np.ndarray:
        """(periods,): each one's share of the trial's events up to the horizon."""
        followed = np.minimum(self.periods.exposure(horizon) / np.diff(self.periods.knots), 1)
        events = followed * (self.periods.events + 1e-6)
        return events / events.sum()


class HazardCurves(Curves):
    """`risks(patients)` gives (2 arms, epochs, draws, those patients) of relative risk."""

    extrapolates = False

    def __init__(
        self, baseline: BaselineHazards, patients: int, risks: Callable[[np.ndarray | slice], np.ndarray]
    ) -> None:
        self._baseline, self._patients, self._risks = baseline, patients, risks
        self._kept = len(baseline.hazard)

    @property
    def parameters(self) -> tuple[np.ndarray, ...]:
        return (self._risks(slice(None)),)

    def with_parameters(self, parameters: Sequence[np.ndarray]) -> "HazardCurves":
        (risks,) = parameters
        return HazardCurves(self._baseline, risks.shape[-1], partial(_of_patients, risks))

    def take(self, patients: np.ndarray | slice) -> "HazardCurves":
        return self.with_parameters([np.ascontiguousarray(self._risks(patients))])

    def survival(self, arm: int, time: float | np.ndarray) -> np.ndarray:
        hazard = -self._cumulative_hazard(arm, time)
        return np.exp(hazard, out=hazard)

    def log_cumulative_hazard(self, arm: int, time: float) -> np.ndarray:
        hazard = np.maximum(self._cumulative_hazard(arm, time), _SMALLEST)
        return np.log(hazard, out=hazard)

    def log_hazard_ratio(self, horizon: float) -> np.ndarray:
        return self._difference(horizon, lambda hazard: np.log(np.maximum(hazard, _SMALLEST)))

    def survival_gain(self, horizon: float) -> np.ndarray:
        return self._difference(horizon, lambda hazard: np.exp(-hazard))

    def restricted_mean_gain(self, horizon: float) -> np.ndarray:
        area = partial(self._integrate, horizon=horizon)
        return self._each_block(
            lambda risks: [area(TREATED, risks[TREATED]) - area(CONTROL, risks[CONTROL])]
        )[0]

    def restricted_mean(self, arm: int, horizon: float) -> np.ndarray:
        return self._each_block(lambda risks: [self._integrate(int(arm), risks[int(arm)], horizon)])[0]

    def density(self, arm: int, time: np.ndarray) -> np.ndarray:
        baseline, hazard = self._baseline, self._cumulative_hazard(arm, time)
        period = baseline.periods.containing(time)
        risk = self._risks(slice(None))[int(arm), baseline.periods.epoch[period], :, np.arange(len(time))].T
        rate = (time * baseline.hazard[:, int(arm), period]).astype(np.float32) * risk
        return rate * np.exp(-(1 + baseline.variance) * hazard)

    def relative_effect(self, horizon: float) -> np.ndarray:
        """Minus the log hazard ratio at equal frailty, averaged over the trial's events up to the horizon."""
        baseline, shares = self._baseline, self._baseline.event_shares(horizon)
        shared = (np.log(baseline.hazard[:, CONTROL] / baseline.hazard[:, TREATED]) @ shares).astype(
            np.float32
        )

        def effect(risks: np.ndarray) -> list[np.ndarray]:
            weights = (shares @ baseline.in_epoch).astype(np.float32)
            logs = (w * np.log(risks[CONTROL, e] / risks[TREATED, e]) for e, w in enumerate(weights) if w)
            return [sum(logs, shared[:, None])]

        return self._remembered(("relative effect", horizon), effect, 1)[0]

    def log_median(self, arm: int) -> np.ndarray:
        level = self._baseline.conditional(np.log(2))
        times = self._each_block(lambda risks: [self._time_at(int(arm), risks[int(arm)], level)])[0]
        return np.log(np.where(times > self._baseline.periods.knots[-1], np.inf, times))

    def prognostic_index(self, arm: int) -> np.ndarray:
        return self._indices[int(arm)]

    def typical_log_time(self, arm: int) -> np.ndarray:
        """The log of the median, or of the end of follow-up if that comes first."""
        end = np.log(self._baseline.periods.knots[-1])
        return np.minimum(self.log_median(arm), end).mean(axis=0, dtype=float)

    def average_survival(self, arm: int, times: np.ndarray, patients: np.ndarray | None = None) -> np.ndarray:
        chosen = np.arange(self._patients) if patients is None else np.flatnonzero(patients)
        if len(chosen) > MOST_AVERAGED:
            chosen = systematic_sample(chosen[np.argsort(self.prognostic_index(arm)[chosen])], MOST_AVERAGED)
        by_epoch, runs = (
            np.ascontiguousarray(self._baseline.by_epoch(int(arm), times)),
            list(_runs(len(chosen))),
        )
        totals = np.zeros((len(runs), self._kept, len(times)))

        def add(run: int) -> None:
            risks = np.ascontiguousarray(self._risks(chosen[runs[run]])[int(arm)])
            scratch = np.empty(risks.shape[-1], np.float32)
            hazard_kernels.add_survival(risks, by_epoch, self._baseline.variance, scratch, totals[run])

        for_each(range(len(runs)), add)
        return totals.sum(axis=0) / len(chosen)

    def average_log_median(self, arm: int, patients: np.ndarray | None = None) -> np.ndarray:
        knots = self._baseline.periods.knots
        hazard = -np.log(np.maximum(self.average_survival(arm, knots, patients), 1e-12))
        return np.log([np.interp(np.log(2), draw, knots, right=np.inf) for draw in hazard])

    def draw_beyond(
        self, draw: int, patients: np.ndarray, arm: np.ndarray, time: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        baseline, arm = self._baseline, arm.astype(int)
        risks = self._risks(np.flatnonzero(patients))[arm, :, draw, np.arange(len(time))]
        rate = baseline.hazard[draw, arm] * risks[:, baseline.periods.epoch]  # (patients, periods)
        passed = baseline.marginal((rate * baseline.periods.exposure(time)).sum(axis=1))
        level = np.asarray(baseline.conditional(passed + rng.exponential(size=len(time))))
        widths = np.r_[np.diff(baseline.periods.knots[:-1]), np.inf]
        before = np.c_[np.zeros(len(time)), np.cumsum(rate[:, :-1] * widths[:-1], axis=1)]
        return np.maximum(np.clip((level[:, None] - before) / rate, 0, widths).sum(axis=1), time * (1 + 1e-6))

    @cached_property
    def _indices(self) -> list[np.ndarray]:
        end, indices = float(self._baseline.periods.knots[-1]), np.empty((2, self._patients))

        def fill(patients: slice) -> None:
            for arm, risks in enumerate(self._risks(patients)):
                hazard = np.maximum(self._accumulate(arm, risks, end), _SMALLEST)
                indices[arm, patients] = -np.log(hazard).mean(axis=0, dtype=float)

        for_each(_runs(self._patients), fill)
        return list(indices)

    def _cumulative_hazard(self, arm: int, time: float | np.ndarray) -> np.ndarray:
        """-log S. Read-only."""
        if np.ndim(time):
            return self._accumulate(int(arm), self._risks(slice(None))[int(arm)], time)

        def by_arm(risks: np.ndarray) -> list[np.ndarray]:
            return [self._accumulate(arm, own, time) for arm, own in enumerate(risks)]

        return self._remembered(("hazard", float(time)), by_arm, 2)[int(arm)]

    def _survival_by_draws(self, arm: int, time: float) -> Iterator[np.ndarray]:
        hazard = self._cumulative_hazard(arm, time)
        return (np.exp(-hazard[rows]) for rows in blocks(*hazard.shape))

    def _difference(self, horizon: float, of_hazard: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Treated less control, without a whole matrix for each."""
        control, treated = (self._cumulative_hazard(arm, horizon) for arm in (CONTROL, TREATED))
        result = np.empty_like(control)
        for_each(
            blocks(*result.shape),
            lambda rows: np.subtract(of_hazard(treated[rows]), of_hazard(control[rows]), out=result[rows]),
        )
        return result

    def _accumulate(self, arm: int, risks: np.ndarray, time: float | np.ndarray) -> np.ndarray:
        by_epoch = self._baseline.by_epoch(arm, time)
        total = risks[0] * by_epoch[0]
        for risk, hazard in zip(risks[1:], by_epoch[1:], strict=True):
            total += risk * hazard if hazard.any() else 0
        return self._baseline.marginal(total)

    def _integrate(self, arm: int, risks: np.ndarray, horizon: float) -> np.ndarray:
        """The area under each curve, with log survival straight within a period: exact without frailty."""
        baseline, area = self._baseline, np.zeros(risks.shape[1:], np.float32)
        exposure = baseline.periods.exposure(horizon)
        steps = (baseline.hazard[:, arm] * exposure).astype(np.float32, order="C")
        hazard_kernels.integrate(
            np.ascontiguousarray(risks),
            baseline.periods.epoch.astype(np.int64),
            steps,
            exposure.astype(np.float32),
            baseline.variance,
            np.empty((4, risks.shape[-1]), np.float32),
            area,
        )
        return area

    def _time_at(self, arm: int, risks: np.ndarray, level: float | np.ndarray) -> np.ndarray:
        """When the cumulative hazard at a frailty of one reaches a level."""
        periods, times = self._baseline.periods, np.zeros(risks.shape[1:], np.float32)
        widths = np.r_[np.diff(periods.knots[:-1]), 2 * periods.knots[-1]].astype(np.float32)
        hazard = self._baseline.hazard[:, arm].astype(np.float32)
        for rows in blocks(len(times), 8 * risks.shape[-1]):
            left = np.full_like(times[rows], level)
            for k, width in enumerate(widths):
                rate = np.maximum(risks[periods.epoch[k], rows] * hazard[rows, k, None], _SMALLEST)
                times[rows] += np.clip(left / rate, 0, width)
                left = np.maximum(left - rate * width, 0)
        return times

    def _remembered(
        self, key: tuple[str, float], compute: Callable[[np.ndarray], list[np.ndarray]], matrices: int
    ) -> np.ndarray:
        results = held(
            self, key, lambda: self._each_block(compute, matrices), self._kept * self._patients, matrices
        )
        results.flags.writeable = False
        return results

    def _each_block(self, compute: Callable[[np.ndarray], list[np.ndarray]], matrices: int = 1) -> np.ndarray:
        results = np.empty((matrices, self._kept, self._patients), np.float32)

        def fill(patients: slice) -> None:
            for result, part in zip(results, compute(self._risks(patients)), strict=True):
                result[:, patients] = part

        for_each(_runs(self._patients), fill)
        return results


def _of_patients(array: np.ndarray, patients: np.ndarray | slice) -> np.ndarray:
    if isinstance(patients, slice):
        return array[..., patients]
    return array.take(np.arange(array.shape[-1])[patients], axis=-1)  # far quicker than indexing


def _runs(patients: int) -> Iterator[slice]:
    return (
        slice(start, start + _PATIENTS_AT_ONCE) for start in range(0, max(patients, 1), _PATIENTS_AT_ONCE)
    )
