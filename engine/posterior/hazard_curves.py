"""The flexible model's curves: survival from a piecewise constant hazard with a gamma frailty.

With H the cumulative hazard at a frailty of one and v the frailty's variance, S = (1 + v H)^(-1/v). Beyond
the end of follow-up the last period's hazard goes on, for which the trial is no evidence.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple, TypeVar, final

import numpy as np

from engine.arrays import blocks, group_means
from engine.caching import held
from engine.hazard.periods import Periods
from engine.parallel import for_each
from engine.posterior import hazard_kernels
from engine.posterior.curves import ARMS, CONTROL, TREATED, Curves, Selection
from engine.posterior.imputation import systematic_sample

MOST_AVERAGED = 4000  # patients; a sample of so many, spread over risk, is within 0.001 of them all
_PATIENTS_AT_ONCE = 2048
_LIVE_ARRAYS = 4  # in the work on one block
_SMALLEST = np.float32(1e-30)

Result = TypeVar("Result")
_OfDraws = Callable[[np.ndarray, slice], Result]  # given some patients' risks, and which draws are wanted


class BaselineHazards:
    """The two arms' hazards for a patient whose relative risks are one."""

    def __init__(self, periods: Periods, hazard: np.ndarray, frailty_variance: float) -> None:
        """`hazard` is (draws, 2, periods)."""
        self.periods, self.hazard, self.variance = periods, hazard, frailty_variance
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


class Unheld(NamedTuple):
    """For patients whose relative risks are too many to keep."""

    risks: Callable[[Selection], np.ndarray]
    hazards: Callable[[float], np.ndarray]  # (2 arms, draws, patients) of -log S at a time


@final
class HazardCurves(Curves):
    """`risks` are (2 arms, epochs, draws, patients)."""

    extrapolates = False

    def __init__(self, baseline: BaselineHazards, patients: int, risks: np.ndarray | Unheld) -> None:
        self._baseline, self.patients, self.kept = baseline, patients, len(baseline.hazard)
        self._unheld = risks if isinstance(risks, Unheld) else None
        self._risks = partial(_of_patients, risks) if isinstance(risks, np.ndarray) else risks.risks

    @property
    def parameters(self) -> tuple[np.ndarray, ...]:
        return (self._risks(slice(None)),)

    def with_parameters(self, parameters: Sequence[np.ndarray]) -> "HazardCurves":
        (risks,) = parameters
        return HazardCurves(self._baseline, risks.shape[-1], np.ascontiguousarray(risks))

    def take(self, patients: Selection) -> "HazardCurves":
        return self.with_parameters([self._risks(patients)])

    def survival(self, arm: int, time: float | np.ndarray) -> np.ndarray:
        if np.ndim(time):
            return np.exp(-self._hazard(int(arm), time)(self._risks(slice(None)), slice(None)))
        return self._matrix(self.expected_by_draws(arm, float(time)))

    def log_cumulative_hazard(self, arm: int, time: float) -> np.ndarray:
        hazard = self._hazard_by_draws(arm, time)
        return self._matrix(lambda rows: _log(hazard(rows)))

    def log_hazard_ratio(self, horizon: float) -> np.ndarray:
        control, treated = (self._hazard_by_draws(arm, horizon) for arm in ARMS)
        return self._matrix(lambda rows: np.log(_positive(treated(rows)) / _positive(control(rows))))

    def survival_gain(self, horizon: float) -> np.ndarray:
        control, treated = (self.expected_by_draws(arm, horizon) for arm in ARMS)
        return self._matrix(lambda rows: treated(rows) - control(rows))

    def hazards_by_draws(self, arm: int, times: np.ndarray) -> Callable[[slice], np.ndarray]:
        by_epoch = np.ascontiguousarray(self._baseline.by_epoch(arm, times).transpose(1, 2, 0))
        risks = self._risks(slice(None))[arm].swapaxes(0, 1)

        def hazards(rows: slice) -> np.ndarray:
            total = np.matmul(by_epoch[rows], risks[rows], order="C")
            hazard_kernels.marginalise(total.ravel(), float(self._baseline.variance))
            return total

        return hazards

    def restricted_mean_gain(self, horizon: float) -> np.ndarray:
        control, treated = (self._area(arm, horizon) for arm in ARMS)
        return self._each_block(lambda risks, rows: treated(risks, rows) - control(risks, rows))

    def restricted_mean(self, arm: int, horizon: float) -> np.ndarray:
        return self._each_block(self._area(int(arm), horizon))

    def density(self, arm: int, time: np.ndarray) -> np.ndarray:
        baseline, risks = self._baseline, self._risks(slice(None))
        hazard = self._hazard(int(arm), time)(risks, slice(None))
        period = baseline.periods.containing(time)
        risk = risks[int(arm), baseline.periods.epoch[period], :, np.arange(len(time))].T
        rate = (time * baseline.hazard[:, int(arm), period]).astype(np.float32) * risk
        return rate * np.exp(-(1 + baseline.variance) * hazard)

    def relative_effect(self, horizon: float = 1.0) -> np.ndarray:
        """Minus the log hazard ratio at equal frailty, averaged over the trial's events up to the horizon."""
        baseline, shares = self._baseline, self._baseline.event_shares(horizon)
        shared = (np.log(baseline.hazard[:, CONTROL] / baseline.hazard[:, TREATED]) @ shares).astype(
            np.float32
        )

        weights = (shares @ baseline.in_epoch).astype(np.float32)

        def effect(risks: np.ndarray, rows: slice) -> np.ndarray:
            control, treated = risks[:, :, rows]
            logs = (w * np.log(control[e] / treated[e]) for e, w in enumerate(weights) if w)
            return sum(logs, shared[rows, None])

        cells = self.kept * self.patients
        result = held(self, ("relative effect", horizon), partial(self._each_block, effect), cells)
        result.flags.writeable = False
        return result

    def log_median(self, arm: int) -> np.ndarray:
        level = self._baseline.conditional(np.log(2))
        times = self._each_block(lambda risks, rows: self._time_at(int(arm), risks, rows, level))
        return np.log(np.where(times > self._baseline.periods.knots[-1], np.inf, times))

    def prognostic_index(self, arm: int) -> np.ndarray:
        return self._indices[int(arm)]

    def typical_log_time(self, arm: int) -> np.ndarray:
        """The log of the median, or of the end of follow-up if that comes first."""
        end = np.log(self._baseline.periods.knots[-1])
        return np.minimum(self.log_median(arm), end).mean(axis=0, dtype=float)

    def average_survival(self, arm: int, times: np.ndarray, patients: np.ndarray | None = None) -> np.ndarray:
        chosen = np.arange(self.patients) if patients is None else np.flatnonzero(patients)
        if len(chosen) > MOST_AVERAGED:
            chosen = systematic_sample(chosen[np.argsort(self.prognostic_index(arm)[chosen])], MOST_AVERAGED)
        return self._survival_totals(int(arm), times, chosen)[0] / len(chosen)

    def expected_survival(self, arm: int, times: np.ndarray, masks: Sequence[np.ndarray]) -> np.ndarray:
        chosen = np.flatnonzero(np.any(masks, axis=0))
        totals = self._survival_totals(int(arm), times, chosen)[1]
        return group_means(totals / self.kept, [mask[chosen] for mask in masks]).T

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
    def _indices(self) -> np.ndarray:
        hazards = [self._hazard(arm, float(self._baseline.periods.knots[-1])) for arm in ARMS]

        def totals(risks: np.ndarray, rows: slice) -> list[np.ndarray]:
            return [_log(hazard(risks, rows)).sum(axis=0, dtype=float) for hazard in hazards]

        runs = [np.sum(self._by_draws(self._risks(run), totals), axis=0) for run in self._runs()]
        return -np.hstack(runs) / self.kept

    def _hazard_by_draws(self, arm: int, time: float) -> Callable[[slice], np.ndarray]:
        """-log S, a few draws at a time. It is worth keeping only where the risks are not kept."""
        if self._unheld is None:
            return partial(self._hazard(int(arm), time), self._risks(slice(None)))

        compute = partial(self._unheld.hazards, time)
        return held(self, ("hazards", time), compute, self.kept * self.patients, 2)[int(arm)].__getitem__

    def expected_by_draws(self, arm: int, horizon: float) -> Callable[[slice], np.ndarray]:
        hazard = self._hazard_by_draws(arm, horizon)
        return lambda rows: np.exp(-hazard(rows))

    def _hazard(self, arm: int, time: float | np.ndarray) -> _OfDraws[np.ndarray]:
        """-log S, at one time or at each patient's own."""
        by_epoch = self._baseline.by_epoch(arm, time)
        reached = 1 + int(np.flatnonzero(by_epoch.any(axis=(1, 2))).max(initial=0))

        def hazard(risks: np.ndarray, rows: slice) -> np.ndarray:
            total = np.multiply(risks[arm, 0, rows], by_epoch[0, rows], order="C")
            for epoch in range(1, reached):
                total += risks[arm, epoch, rows] * by_epoch[epoch, rows]
            hazard_kernels.marginalise(total.ravel(), float(self._baseline.variance))
            return total

        return hazard

    def _area(self, arm: int, horizon: float) -> _OfDraws[np.ndarray]:
        """The area under each curve, with log survival straight within a period: exact without frailty."""
        baseline, exposure = self._baseline, self._baseline.periods.exposure(horizon)
        steps = (baseline.hazard[:, arm] * exposure).astype(np.float32, order="C")
        epoch, lengths = baseline.periods.epoch.astype(np.int64), exposure.astype(np.float32)

        def area(risks: np.ndarray, rows: slice) -> np.ndarray:
            reached = risks[arm, : epoch[lengths > 0].max(initial=0) + 1]
            largest = reached[:, rows].max(axis=2, initial=0).T.take(epoch, axis=1, mode="clip")
            is_gentle = steps[rows] * largest <= hazard_kernels.GENTLE
            total = np.zeros((len(largest), risks.shape[-1]), np.float32)
            scratch = np.empty((3, risks.shape[-1]), np.float32)
            hazard_kernels.integrate(
                reached, rows.start, epoch, steps[rows], is_gentle, lengths, baseline.variance, scratch, total
            )
            return total

        return area

    def _survival_totals(
        self, arm: int, times: np.ndarray, chosen: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Summed over these patients, as (draws, times), and over the draws, as (times, patients)."""
        by_epoch = np.ascontiguousarray(self._baseline.by_epoch(arm, times).swapaxes(0, 1))
        by_draw, by_patient = np.zeros((self.kept, len(times))), []

        def add(among: np.ndarray, risks: np.ndarray, rows: slice) -> np.ndarray:
            scratch = np.empty((risks.shape[1] + 1, len(among)), np.float32)
            own, variance = np.zeros((len(times), len(among)), np.float32), self._baseline.variance
            hazard_kernels.add_survival(
                risks[arm], rows.start, among, by_epoch[rows], variance, scratch, by_draw[rows], own
            )
            return own

        for some in (chosen[run] for run in self._runs(len(chosen))):
            risks = self._risks(some if self._unheld else slice(None))
            among = (np.arange(len(some)) if self._unheld else some).astype(np.uint32)
            parts = for_each(blocks(self.kept, len(some)), partial(add, among, risks))
            by_patient.append(np.sum(parts, axis=0, dtype=float))
        return by_draw, np.hstack(by_patient)

    def _time_at(self, arm: int, risks: np.ndarray, rows: slice, level: float | np.ndarray) -> np.ndarray:
        """When the cumulative hazard at a frailty of one reaches a level."""
        periods, hazard = self._baseline.periods, self._baseline.hazard[rows, arm].astype(np.float32)
        widths = np.r_[np.diff(periods.knots[:-1]), 2 * periods.knots[-1]].astype(np.float32)
        times = np.zeros((len(hazard), risks.shape[-1]), np.float32)
        left = np.full_like(times, level)
        for k, width in enumerate(widths):
            rate = np.maximum(risks[arm, periods.epoch[k], rows] * hazard[:, k, None], _SMALLEST)
            times += np.clip(left / rate, 0, width)
            left = np.maximum(left - rate * width, 0)
        return times

    def _matrix(self, part: Callable[[slice], np.ndarray]) -> np.ndarray:
        result = np.empty((self.kept, self.patients), np.float32)
        for_each(
            blocks(self.kept, _LIVE_ARRAYS * self.patients), lambda rows: np.copyto(result[rows], part(rows))
        )
        return result

    def _each_block(self, compute: _OfDraws[np.ndarray]) -> np.ndarray:
        result = np.empty((self.kept, self.patients), np.float32)

        def fill(patients: slice, risks: np.ndarray, rows: slice) -> None:
            result[rows, patients] = compute(risks, rows)

        for run in self._runs():
            self._by_draws(self._risks(run), partial(fill, run))
        return result

    def _by_draws(self, risks: np.ndarray, compute: _OfDraws[Result]) -> list[Result]:
        return for_each(blocks(self.kept, _LIVE_ARRAYS * risks.shape[-1]), partial(compute, risks))

    def _runs(self, patients: int | None = None) -> list[slice]:
        """Risks that are not held are worked out for a run of patients at a time."""
        count = max(self.patients if patients is None else patients, 1)
        step = _PATIENTS_AT_ONCE if self._unheld else count
        return [slice(start, start + step) for start in range(0, count, step)]


def _log(hazard: np.ndarray) -> np.ndarray:
    return np.log(_positive(hazard))


def _positive(hazard: np.ndarray) -> np.ndarray:
    return np.maximum(hazard, _SMALLEST)


def _of_patients(array: np.ndarray, patients: Selection) -> np.ndarray:
    if isinstance(patients, slice):
        return array[..., patients]
    return array.take(np.arange(array.shape[-1])[patients], axis=-1)  # far quicker than indexing
