"""A figure observed in each arm, with its error under the trial's design, and ways to compare the two."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.analysis.intervals import Interval
from engine.analysis.observed.design import (
    Sandwich,
    critical_value,
    is_plain,
    is_standardised,
    sandwich,
    standardising_weights,
    units_of,
)
from engine.analysis.observed.regression import LEAST_FREEDOM
from engine.data.trial import Trial

FEWEST_UNITS = 5  # in a stratum's arm, for its patients to be compared with their own mean

# From a mask of patients: an estimate, and what each of them adds to it.
Estimator = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Estimate(NamedTuple):
    value: float
    variance: float
    freedom: float = np.inf
    patients: int = 0

    @property
    def margin(self) -> float:
        return critical_value(self.freedom) * float(np.sqrt(self.variance))

    @property
    def p_value(self) -> float | None:
        """That it is zero."""
        if not self.variance > 0:
            return None
        return float(2 * special.stdtr(self.freedom, -abs(self.value) / np.sqrt(self.variance)))

    def interval(self, lowest: float = -np.inf, highest: float = np.inf) -> Interval:
        return Interval(*np.clip(self.value + np.array([0, -1, 1]) * self.margin, lowest, highest).tolist())

    def as_survival(self) -> Interval:
        """On the log(-log) scale."""
        if not 0 < self.value < 1:
            return Interval(self.value, self.value, self.value)
        power = float(np.exp(min(self.margin / (self.value * -np.log(self.value)), 50)))
        return Interval(self.value, self.value**power, self.value ** (1 / power))

    def as_share(self) -> Interval:
        """Wilson's (1927) interval, for as many independent patients as would give this variance."""
        share, spread = self.value, self.value * (1 - self.value)
        size = spread / self.variance if spread > 0 and self.variance > 0 else self.patients
        pull = critical_value(self.freedom) ** 2 / size
        reach = np.sqrt(pull * (spread + pull / 4)) * np.array([-1, 1])
        return Interval(share, *np.clip((share + pull / 2 + reach) / (1 + pull), 0, 1).tolist())


class Arms(NamedTuple):
    """An arm is None where it is empty, or has no error to go with its estimate."""

    control: Estimate | None
    treated: Estimate | None
    covariance: float = 0.0  # which clusters that span the arms bring about

    def contrast(self, transform: Callable[[float], tuple[float, float]] = lambda x: (x, 1.0)) -> Estimate:
        """Treated less control, with Welch's degrees of freedom. `transform` gives a value and its slope."""
        assert self.control is not None and self.treated is not None
        (first, down), (second, up) = transform(self.control.value), transform(self.treated.value)
        parts = np.array([down**2 * self.control.variance, up**2 * self.treated.variance])
        freedoms = np.array([self.control.freedom, self.treated.freedom])
        doubt = np.sum(parts**2 / freedoms)
        freedom = parts.sum() ** 2 / doubt if doubt > 0 else freedoms.sum()
        variance = max(parts.sum() - 2 * down * up * self.covariance, 0)
        return Estimate(
            second - first, float(variance), float(freedoms.min() if self.covariance else freedom)
        )

    def risk_difference(self) -> Interval:
        """Newcombe's (1998) interval, which joins the arms' Wilson intervals."""
        assert self.control is not None and self.treated is not None
        both = self.control.variance * self.treated.variance
        correlation = self.covariance / np.sqrt(both) if both > 0 else 0.0
        freedom = self.contrast().freedom
        control, treated = (arm._replace(freedom=freedom).as_share() for arm in (self.control, self.treated))
        down, up = (
            float(np.sqrt(max(one**2 + other**2 - 2 * correlation * one * other, 0)))
            for one, other in (
                (treated.mean - treated.low, control.high - control.mean),
                (treated.high - treated.mean, control.mean - control.low),
            )
        )
        difference = treated.mean - control.mean
        return Interval(difference, difference - down, difference + up)

    def risk_ratio(self) -> Interval | None:
        """Katz's interval; None where an arm has no yes."""
        return self._ratio(lambda share: (np.log(share), 1 / share), lambda share: share > 0)

    def odds_ratio(self) -> Interval | None:
        """Woolf's interval; None where an arm has no yes, or nothing else."""
        return self._ratio(lambda p: (special.logit(p), 1 / (p * (1 - p))), lambda share: 0 < share < 1)

    def _ratio(
        self, transform: Callable[[float], tuple[float, float]], is_finite: Callable[[float], bool]
    ) -> Interval | None:
        if not all(arm and is_finite(arm.value) for arm in (self.control, self.treated)):
            return None
        return Interval(*np.exp(np.clip(self.contrast(transform).interval(), -700, 700)).tolist())


def arm_members(trial: Trial, patients: np.ndarray | None) -> list[np.ndarray]:
    """Masks of each arm's patients who count, among a mask's or all."""
    counted = (standardising_weights(trial) > 0) & (True if patients is None else patients)
    return [counted & ~trial.arm, counted & trial.arm]


def robust_errors(trial: Trial, groups: list[np.ndarray], influences: list[np.ndarray]) -> Sandwich:
    """For one estimate from each of some masks, given what each of its patients adds to it."""
    influence, shares = np.zeros((2, len(trial), len(groups)))
    leverage, units = np.zeros(len(trial)), units_of(trial)
    for column, (group, own) in enumerate(zip(groups, influences, strict=True)):
        weights = standardising_weights(trial)[group]
        leverage[group] = weights / (weights.sum() or 1)
        shares[group, column] = leverage[group] ** 2
        if (
            is_standardised(trial) and group.any()
        ):  # the strata's sizes are fixed, so their differences add no error
            cell = np.unique(2 * trial.stratum[group] + trial.arm[group], return_inverse=True)[1]
            sizes = np.bincount(cell)
            cell_units = np.bincount(np.unique(cell * len(trial) + units[group]) // len(trial))
            is_large = (cell_units >= FEWEST_UNITS)[cell]
            own = own - is_large * (np.bincount(cell, own) / sizes)[cell]
            leverage[group] = np.where(is_large, 1 / sizes[cell], leverage[group])
        influence[group, column] = own
    return sandwich(units, influence, shares, leverage)


def estimated(trial: Trial, patients: np.ndarray | None, estimator: Estimator) -> Arms:
    """Standardised over the strata where their allocation differs, and with a sandwich variance."""
    members = arm_members(trial, patients)
    found = [estimator(own) if own.any() else (0.0, np.empty(0)) for own in members]
    errors = robust_errors(trial, members, [influence for _, influence in found])
    control, treated = (
        Estimate(value, float(errors.covariance[arm, arm]), freedom, int(members[arm].sum()))
        if (freedom := errors.freedom(slice(arm, arm + 1))) >= LEAST_FREEDOM
        else None
        for arm, (value, _) in enumerate(found)
    )
    return Arms(control, treated, float(errors.covariance[0, 1]))


def means(trial: Trial, patients: np.ndarray | None, values: np.ndarray) -> Arms:
    """Of a number for each of the trial's patients."""

    return estimated(trial, patients, partial(_mean, trial, values))


def mean_of_both(trial: Trial, patients: np.ndarray, values: np.ndarray) -> Estimate | None:
    """The same for a mask's patients in both arms together."""
    value, influence = _mean(trial, values, patients)
    errors = robust_errors(trial, [patients], [influence])
    found = Estimate(value, float(errors.covariance[0, 0]), errors.freedom(slice(1)), int(patients.sum()))
    return found if found.freedom >= LEAST_FREEDOM else None


def _mean(trial: Trial, values: np.ndarray, patients: np.ndarray) -> tuple[float, np.ndarray]:
    weights = standardising_weights(trial)[patients]
    average = float(np.average(values[patients], weights=weights))
    return average, weights * (values[patients] - average) / weights.sum()


def shares(trial: Trial, patients: np.ndarray | None, yes: np.ndarray) -> Arms:
    """Of a yes or no for each of the trial's patients."""
    if is_plain(trial):
        control, treated = (_binomial(yes[own]) for own in arm_members(trial, patients))
        return Arms(control, treated)
    return means(trial, patients, yes.astype(float))


def _binomial(yes: np.ndarray) -> Estimate | None:
    if not len(yes):
        return None
    share = float(yes.mean())
    return Estimate(share, share * (1 - share) / len(yes), patients=len(yes))
