"""A quick linear fit that sets the flexible model's data-dependent priors.

It picks the frailty variance, which says how fast the hazard ratios of covariates fade among survivors: zero
is proportional hazards, and one is proportional odds (Dabrowska and Doksum's 1988 odds-rate family). It also
gives a risk score, says which covariates plainly matter, and is the chains' starting point.
"""

from typing import NamedTuple

import numpy as np

from engine.hazard import priors
from engine.hazard.periods import Outcomes, Periods
from engine.newton import maximise

# Each with its log prior odds against zero.
FRAILTY_VARIANCES = {0.0: 0.0, 0.5: -0.2, 1.0: -0.4, 2.0: -1.5, 4.0: -4.0}
SLOPE_SIZE, ARM_SLOPE_SIZE, ARM_LEVEL_SIZE = 0.3, 0.15, 0.5
USUAL_SPREAD = 0.95  # of an arm's log hazards between its patients
_MOST_CELLS = 300_000  # patients × columns, beyond which a sample of the patients serves
_MOST_COLUMNS_BY_ARM = 40
_HOPELESS = 3.0  # a fall in log evidence after which no larger variance is tried


class Pilot(NamedTuple):
    frailty_variance: float
    # Of every prior on the log hazard. Frailty calls for larger effects to give the same curves, and where
    # the linear effects are very large, so is what they miss.
    unit: float
    log_hazard: np.ndarray  # (periods,)
    slopes: np.ndarray  # (columns,)
    z: np.ndarray  # (columns,): each slope over its standard error
    interaction_z: np.ndarray  # (columns,): the largest score statistic for a slope of one arm's own

    @property
    def is_prognostic(self) -> np.ndarray:
        """(columns,): roughly the chance that each one predicts the outcome."""
        return 1 / (1 + np.exp((priors.TELLING_Z**2 - self.z**2) / 2))

    @property
    def is_modifier(self) -> np.ndarray:
        """(columns,): whether each so plainly modifies the effect that only the shape is in doubt."""
        return self.interaction_z > priors.PLAIN_Z

    @property
    def variation(self) -> float:
        """From 0 to 1: how far the largest interaction exceeds what chance gives among so many columns."""
        by_chance = np.sqrt(2 * np.log(len(self.interaction_z) + 10))
        return float(np.clip((self.interaction_z.max(initial=0) - by_chance) / 1.5, 0, 1))


class _Arm(NamedTuple):
    """One arm's patients. The loadings take the parameters to its log hazards and its slopes."""

    exposure: np.ndarray  # (patients, periods), in units of the mean time to an event
    event: np.ndarray
    timed: np.ndarray  # whether an event's time was seen
    last: np.ndarray  # each patient's last period
    design: np.ndarray
    period_loading: np.ndarray  # (periods, parameters)
    slope_loading: np.ndarray  # (columns, parameters)

    def log_likelihood(self, at: np.ndarray, variance: float) -> float:
        log_hazard, log_risk = self.period_loading @ at, self.design @ (self.slope_loading @ at)
        with np.errstate(over="ignore", invalid="ignore"):
            total = self.exposure @ np.exp(log_hazard) * np.exp(log_risk)
            lost = (1 / variance + self.timed) @ np.log1p(variance * total) if variance else total.sum()
        return float(np.nan_to_num((log_hazard[self.last] + log_risk)[self.event].sum() - lost, nan=-np.inf))

    def derivatives(self, at: np.ndarray, variance: float) -> tuple[np.ndarray, np.ndarray]:
        """The gradient, and minus the Hessian."""
        x, loading = self.design, np.r_[self.period_loading, self.slope_loading]
        expected = (
            self.exposure * np.exp(self.period_loading @ at) * np.exp(x @ (self.slope_loading @ at))[:, None]
        )
        total = expected.sum(axis=1)
        frailty = (1 + variance * self.timed) / (1 + variance * total)  # its posterior mean
        by_period, cross = frailty @ expected, expected.T @ (x * frailty[:, None])
        seen = np.bincount(self.last[self.event], minlength=len(by_period))
        gradient = np.r_[seen - by_period, (self.event - frailty * total) @ x]
        curvature = np.block([[np.diag(by_period), cross], [cross.T, x.T * (frailty * total) @ x]])
        slope = np.c_[expected, x * total[:, None]]
        curvature -= slope.T * (variance * frailty / (1 + variance * total)) @ slope
        return gradient @ loading, loading.T @ curvature @ loading

    def score(self, at: np.ndarray, slopes: np.ndarray, variance: float) -> tuple[np.ndarray, np.ndarray]:
        """Each column's score and information, at these slopes in place of the arm's own."""
        total = self.exposure @ np.exp(self.period_loading @ at) * np.exp(self.design @ slopes)
        expected = total * (1 + variance * self.timed) / (1 + variance * total)
        weight = expected / (1 + variance * total)
        centred = self.design - weight @ self.design / max(weight.sum(), 1e-9)
        return (self.event - expected) @ centred, weight @ centred**2 + 1


class _Posterior(NamedTuple):
    arms: list[_Arm]
    variance: float
    precision: np.ndarray  # of the normal prior

    def log_density(self, at: np.ndarray) -> float:
        return sum(arm.log_likelihood(at, self.variance) for arm in self.arms) - at @ self.precision @ at / 2

    def derivatives(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gradients, curvatures = zip(*(arm.derivatives(at, self.variance) for arm in self.arms), strict=True)
        return sum(gradients) - self.precision @ at, sum(curvatures) + self.precision

    def log_evidence(self, mode: np.ndarray) -> float:
        """Laplace's approximation."""
        prior, posterior = (
            np.linalg.slogdet(matrix)[1] for matrix in (self.precision, self.derivatives(mode)[1])
        )
        return self.log_density(mode) + (prior - posterior) / 2


def fit_pilot(outcomes: Outcomes, design: np.ndarray, periods: Periods) -> Pilot:
    """Each arm has its own slopes, and level in each epoch, so that treatment is not mistaken for frailty."""
    time, event, arm = outcomes.time, outcomes.event, outcomes.arm
    arms, count, columns = arm.max() + 1, len(periods.epoch), design.shape[1]
    exposure, crude = periods.exposure(outcomes.at_risk), max(event.sum(), 0.5) / time.sum()
    by_arm = columns if columns <= _MOST_COLUMNS_BY_ARM else 0
    sizes = [count, arms * periods.epochs, columns, arms * by_arm]
    shared, levels, slopes, own_slopes = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1])
    groups = []
    for index in range(arms):
        own = np.flatnonzero(arm == index)[:: max(1, design.size // _MOST_CELLS)]
        period_loading = shared + levels[index * periods.epochs + periods.epoch]
        slope_loading = slopes + (own_slopes[index * columns :][:columns] if by_arm else 0)
        last, timed = periods.containing(time[own]), event[own] & outcomes.has_time
        groups.append(
            _Arm(crude * exposure[own], event[own], timed, last, design[own], period_loading, slope_loading)
        )
    precision = np.diag(np.repeat([30.0, ARM_LEVEL_SIZE, SLOPE_SIZE, ARM_SLOPE_SIZE], sizes) ** -2)
    steps = np.diff(shared, axis=0)
    precision += steps.T @ steps

    tried: list[tuple[float, float, float, np.ndarray]] = []
    mode = np.zeros(len(precision))
    for variance, log_odds in (FRAILTY_VARIANCES if outcomes.has_time else {1.0: 0.0}).items():
        unit = float(np.sqrt(1 + 2 * variance * event.mean()))
        posterior = _Posterior(groups, variance, precision / unit**2)
        mode = maximise(posterior.log_density, posterior.derivatives, mode, tolerance=1e-3)
        tried.append((posterior.log_evidence(mode) + log_odds, variance, unit, mode))
        if not columns or tried[-1][0] < max(each[0] for each in tried) - _HOPELESS:
            break
    _, variance, unit, mode = max(tried, key=lambda each: each[0])
    log_hazard = np.log(crude) + np.mean([group.period_loading @ mode for group in groups], axis=0)
    average = np.mean([group.slope_loading for group in groups], axis=0)
    curvature = _Posterior(groups, variance, precision / unit**2).derivatives(mode)[1]
    errors = np.sqrt(np.sum(average.T * np.linalg.solve(curvature, average.T), axis=0))
    common = average @ mode
    spread = max(float((design @ (group.slope_loading @ mode)).std()) for group in groups)
    scores = np.array([group.score(mode, common, variance) for group in groups])
    interaction_z = _interaction_z(scores[:, 0], scores[:, 1])
    return Pilot(
        variance, max(unit, spread / USUAL_SPREAD), log_hazard, common, common / errors, interaction_z
    )


def _interaction_z(score: np.ndarray, information: np.ndarray) -> np.ndarray:
    """From (arms, columns) of each: an arm against the rest."""
    share = information / information.sum(axis=0)
    return np.max(np.abs(score - share * score.sum(axis=0)) / np.sqrt(information * (1 - share)), axis=0)
