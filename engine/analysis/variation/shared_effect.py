"""A regression in which everyone shares one relative effect, and what it leaves unexplained.

It is Cox's model with a baseline hazard for each arm, a logistic model or a linear one. Each study has
baselines of its own. A residual is positive for an event that came, or came early, and for a low measurement.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from engine.aft.lognormal import fit_lognormal
from engine.analysis.observed.design import allocation_of, studies_of, sums_by
from engine.analysis.observed.regression import chances_matching
from engine.data.ordering import common_levels, crossed, ranks
from engine.data.trial import Covariate, Trial

MOST_PERIODS = 8
EVENTS_A_PERIOD = 30  # in each arm, for a period to have a hazard ratio of its own
STEPS = 8  # of Newton's method. The test that follows does not need the exact maximum.
MOST_COLUMNS = 150
TYPICAL_SLOPE = 0.1  # of the log hazard, the log odds or the standardised measurement
CLIP = 3.5  # standard deviations: one wild value must not decide


class Residuals(NamedTuple):
    """For each patient."""

    residual: np.ndarray  # observed less expected
    information: np.ndarray  # its variance under the model
    cumulative: np.ndarray  # with a time, the baseline cumulative hazard at the patient's own
    jump: np.ndarray  # and its step there


class Scores(NamedTuple):
    """Each patient's part in the score for a treatment effect, positive where it speaks for a benefit."""

    readings: np.ndarray  # (meanings of "shared", patients)
    information: np.ndarray  # (patients,)
    predictor: np.ndarray  # (patients,) the regression's
    prognosis: dict[str, float]  # how surely each covariate bears on the outcome, as a chi-squared statistic


def centred(columns: np.ndarray, weights: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """(patients, columns) less each group's weighted mean. A blank becomes zero."""
    known = ~np.isnan(columns)
    columns, weights = np.where(known, columns, 0), weights[:, None].astype(columns.dtype)
    means = sums_by(groups, weights * columns) / np.maximum(sums_by(groups, weights * known), 1e-12)
    return (columns - means[groups]) * known


def standardised(values: np.ndarray) -> np.ndarray:
    return np.clip((values - np.nanmean(values)) / (np.nanstd(values) or 1), -CLIP, CLIP)


def main_effects(covariate: Covariate, values: np.ndarray) -> np.ndarray:
    """(patients, columns), centred, that can follow one covariate's bearing on the outcome."""
    missing = np.isnan(values)
    if missing.all():
        return np.empty((len(values), 0))
    if covariate.kind == "categorical":
        levels = common_levels(values)
        columns = np.c_[values[:, None] == (levels[1:] if len(levels) == 2 else levels), missing] * 2.0
    else:
        place = ranks(values)
        columns = np.c_[np.nan_to_num(standardised(values)), place, 2 * place**2, 2.0 * missing]
    return (columns - columns.mean(axis=0))[:, np.ptp(columns, axis=0) > 0]


class SharedEffect:
    """The regression's baselines, which are worked out afresh for any linear predictor."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.study = trial, studies_of(trial)
        self.group = crossed([self.study, trial.arm], len(trial))
        self.members = [np.flatnonzero(self.group == each) for each in range(self.group.max() + 1)]
        self.moments = [np.unique(trial.time[own], return_inverse=True)[1] for own in self.members]

    def residuals(self, predictor: np.ndarray) -> Residuals:
        trial, nothing = self.trial, np.zeros(len(predictor))
        if trial.outcome is None:
            return self._martingale(np.exp(predictor))
        if trial.kind == "binary":
            chance = chances_matching(trial.outcome, predictor, self.group)
            return Residuals(trial.event - chance, chance * (1 - chance), nothing, nothing)
        left = centred(
            (-trial.outcome / (trial.outcome.std() or 1) - predictor)[:, None], nothing + 1, self.group
        )[:, 0]
        spread = np.sqrt(np.bincount(self.group, left**2) / np.bincount(self.group))[self.group]
        return Residuals(np.clip(left, -CLIP * spread, CLIP * spread), nothing + 1, nothing, nothing)

    def noise(self, residual: np.ndarray) -> float:
        """What multiplies the information to give a residual's variance."""
        return float(residual.var()) + 1e-12 if self.trial.kind == "measured" else 1.0

    def _martingale(self, risk: np.ndarray) -> Residuals:
        """With Breslow's baseline hazard."""
        cumulative, jump = np.empty((2, len(risk)))
        for own, moment in zip(self.members, self.moments, strict=True):
            at_risk = np.bincount(moment, risk[own])[::-1].cumsum()[::-1]
            hazard = np.bincount(moment, self.trial.event[own]) / at_risk
            cumulative[own], jump[own] = hazard.cumsum()[moment], hazard[moment]
        return Residuals(self.trial.event - risk * cumulative, risk * cumulative, cumulative, jump)

    def slopes(self, design: np.ndarray) -> np.ndarray:
        """Of a design's centred columns, by Newton's method.

        Each slope has a Cauchy prior, whose variance is updated by EM, so that a few strong covariates are
        followed and the rest add little noise.
        """
        predictor = np.zeros(len(design))
        if design.shape[1] > MOST_COLUMNS:
            strength = np.abs(self.residuals(predictor).residual @ design) / design.std(axis=0)
            kept, every = np.argsort(-strength, kind="stable")[:MOST_COLUMNS], np.zeros(design.shape[1])
            every[kept] = self.slopes(design[:, kept])
            return every
        slopes, variances = np.zeros(design.shape[1]), np.full(design.shape[1], (3 * TYPICAL_SLOPE) ** 2)
        for _ in range(STEPS if design.size else 0):
            residual, information = self.residuals(predictor)[:2]
            columns = centred(design, information, self.group)
            rooted = columns * np.sqrt(information)[:, None]
            inverse = np.linalg.inv(rooted.T @ rooted + np.diag(1 / variances))
            step = inverse @ (residual @ columns - slopes / variances)
            if self.trial.kind != "measured":
                step /= max(1.0, np.abs(columns @ step).max() / 3)
            slopes += step
            predictor = design @ slopes
            variances = (TYPICAL_SLOPE**2 + slopes**2 / self.noise(residual) + np.diag(inverse)) / 2
        return slopes

    def scores(self, adjusted_for: list[str]) -> Scores:
        """With a time there are two readings, as a shared effect can mean two things.

        One is a hazard ratio that is the same for everyone at each moment. The other is that treatment
        stretches everyone's time in the same way, as one time ratio does; the arms are then alike where their
        baseline cumulative hazards are equal. Comparing them at such points keeps a reading centred on zero
        even where the covariates' hazards are not proportional.
        """
        trial = self.trial
        columns = {name: main_effects(*trial.column(name)) for name in adjusted_for}
        ends = np.cumsum([own.shape[1] for own in columns.values()])[:-1]
        slopes = np.split(self.slopes(np.hstack(list(columns.values()))), ends)
        parts = np.transpose([own @ slope for own, slope in zip(columns.values(), slopes, strict=True)])
        fitted = self.residuals(predictor := parts.sum(axis=1))
        prognosis = fitted.information @ centred(parts, fitted.information, self.group) ** 2
        prognosis /= self.noise(fitted.residual)
        if trial.has_time:
            risk = np.exp(predictor)
            periods = [self._by_time(fitted, risk), _by_hazard(trial, fitted, risk)]
        else:
            periods = [(fitted.residual[:, None], fitted.information[:, None])]
        shares = [self._treated_share(information) for _, information in periods]
        readings = [
            np.sum((share - trial.arm[:, None]) * residual, axis=1)
            for share, (residual, _) in zip(shares, periods, strict=True)
        ]
        information = np.sum(shares[0] * (1 - shares[0]) * periods[0][1], axis=1)
        signed = np.array(readings) * (-1 if trial.event_is_good else 1)
        return Scores(signed, information, predictor, dict(zip(columns, prognosis.tolist(), strict=True)))

    def _by_time(self, fitted: Residuals, risk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(patients, periods) of follow-up: martingale residuals, and expected events."""
        trial = self.trial
        fewest = np.bincount(trial.arm[trial.event]).min()
        ends = _period_ends(trial.time[trial.event], int(np.clip(fewest // EVENTS_A_PERIOD, 1, MOST_PERIODS)))
        reached = np.empty((len(trial), len(ends)))
        for own in self.members:
            reached[own] = [fitted.cumulative[own][trial.time[own] <= end].max(initial=0) for end in ends]
        return _split(trial.event, fitted, risk, reached)

    def _treated_share(self, information: np.ndarray) -> np.ndarray:
        """(patients, periods): the treated arm's share of the information among such patients.

        Its odds are the stratum's odds of allocation times the study's Mantel-Haenszel ratio of rates.
        """
        arm, allocation = self.trial.arm[:, None], allocation_of(self.trial)[:, None]
        treated = allocation * sums_by(self.study, arm * (1 - allocation) * information)[self.study]
        control = (1 - allocation) * sums_by(self.study, ~arm * allocation * information)[self.study]
        total = treated + control
        return np.divide(treated, total, out=arm * np.ones(total.shape), where=total > 0)


def _period_ends(at_events: np.ndarray, periods: int) -> np.ndarray:
    return np.quantile(at_events, np.arange(1, periods + 1) / periods, method="higher")


def _by_hazard(trial: Trial, fitted: Residuals, risk: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `_by_time`, on the clock of each arm's own baseline cumulative hazard."""
    return _split(trial.event, fitted, risk, _period_ends(fitted.cumulative[trial.event], MOST_PERIODS)[None])


def _split(
    event: np.ndarray, fitted: Residuals, risk: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Periods end at these cumulative hazards. An event is spread over the step that it made."""
    now, before = (
        np.diff(np.minimum(reached[:, None], ends), prepend=0)
        for reached in (fitted.cumulative, fitted.cumulative - fitted.jump)
    )
    events = (now - before) * (event / np.where(event, fitted.jump, 1))[:, None]
    return events - risk[:, None] * now, risk[:, None] * now


def time_ratio_trend(trial: Trial, risk: np.ndarray) -> float | None:
    """The z for whether the benefit on mean log time rises with risk, where each arm has its own spread.

    A treatment that scatters times, as when unrecorded things modify it, makes hazard ratios differ with risk
    although no covariate changes the mean. None without a time, or with too little to go on.
    """
    if not trial.has_time:
        return None
    slopes, variance, study = [], 0.0, studies_of(trial)
    for own in (~trial.arm, trial.arm):
        event, studies = trial.event[own], np.unique(study[own], return_inverse=True)[1]
        if event.sum() < EVENTS_A_PERIOD or not np.ptp(risk[own]) or not np.ptp(trial.time[own]):
            return None
        design = np.c_[risk[own] / risk.std(), studies[:, None] == np.arange(1, studies.max() + 1)]
        line = fit_lognormal(trial.time[own], event, design)
        z = (np.log(trial.time[own]) - line.intercept - design @ line.coefficients) / line.scale
        hazard = np.exp(-(z**2) / 2 - special.log_ndtr(-z)) / np.sqrt(2 * np.pi)
        information = np.where(event, 1, hazard * (hazard - z))
        slopes.append(line.coefficients[0])
        variance += line.scale**2 / (
            information @ centred(design[:, :1], information, studies)[:, 0] ** 2 + 1e-12
        )
    return float((slopes[1] - slopes[0]) / np.sqrt(variance)) * (-1 if trial.event_is_good else 1)
