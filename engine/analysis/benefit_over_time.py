"""The gain at every time in follow-up, and whether the treatment's effect starts late, fades or reverses.

A gain grows and shrinks with risk even under a constant effect. So change is judged on the patients' own
hazard ratios within periods of follow-up, which the early loss of frail patients does not move either.
"""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from engine.analysis.intervals import Interval, evenly_spaced, summarise
from engine.analysis.measures import benefit_sign, follow_up_limit
from engine.caching import memo
from engine.data.trial import Trial
from engine.posterior.curves import ARMS, CONTROL, TREATED, Curves
from engine.posterior.fit import Fit

CURVE_POINTS = 40
EVENTS_A_PERIOD, MOST_PERIODS = 40, 4
HAZARD_PATIENTS = 500  # spread over baseline risk, to stand for a larger trial
SMALLEST_CHANGE = 0.1  # in the log hazard ratio, that is worth a sentence
SMALLEST_HAZARD = 1e-12


class Course(StrEnum):
    """Of a benefit or of a harm."""

    ASSUMED = "assumed"  # the model has one time ratio, so it cannot say
    UNKNOWN = "unknown"  # too few events to compare two periods
    STEADY = "steady"  # no clear change
    STARTS_LATE = "starts late"
    GROWS = "grows"
    WEAKENS = "weakens"
    FADES = "fades"
    REVERSES = "reverses"
    SHIFTS = "shifts"  # a clear change, but no clear effect at either end


class Pattern(NamedTuple):
    course: Course
    side: int = 0  # 1 for a benefit, -1 for a harm; of the earlier effect where it reverses
    until: float = np.nan  # the end of the early stretch that the course speaks of
    since: float = np.nan  # the start of the late one


class BenefitOverTime(NamedTuple):
    times: np.ndarray  # from zero to the last at which the arms can be compared
    gain: Interval  # at each, in the chance of the good outcome
    edges: np.ndarray  # of the periods; all are among `times`
    hazard_ratios: Interval | None  # within each period; None if the model dictates them
    pattern: Pattern


def period_edges(trial: Trial) -> np.ndarray:
    """From zero to the limit of follow-up, with about as many events between each and the next."""
    limit = follow_up_limit(trial)
    events = trial.time[trial.event & (trial.time <= limit)]
    periods = min(len(events) // EVENTS_A_PERIOD, MOST_PERIODS)
    cuts = np.quantile(events, np.arange(1, periods) / periods, method="lower") if periods > 1 else []
    # Events bunched at visits can leave next to none after a cut.
    kept = [cut for cut in cuts if (events > cut).sum() >= EVENTS_A_PERIOD / 2]
    return np.unique(np.r_[0, kept, limit])


@memo
def trial_over_time(fit: Fit) -> BenefitOverTime:
    """Averaged over all the trial's patients, had each been given one arm or the other."""
    return over_time(fit, fit.curves())


def over_time(fit: Fit, curves: Curves) -> BenefitOverTime:
    """Averaged over the patients of `curves`, who may be one."""
    edges, sign = period_edges(fit.trial), benefit_sign(fit.trial)
    times = np.union1d(edges[-1] * np.linspace(0, 1, CURVE_POINTS) ** 1.5, edges)
    control, treated = (curves.average_survival(arm, times[1:]) for arm in ARMS)
    gain = summarise(np.c_[np.zeros(fit.kept), sign * (treated - control)])
    if fit.causes[0].has_time_ratio:  # the event's own model, where others compete with it
        return BenefitOverTime(times, gain, edges, None, Pattern(Course.ASSUMED))
    log_ratios = period_log_hazard_ratios(curves, edges)
    ratios = Interval(*np.exp(summarise(log_ratios)))
    return BenefitOverTime(times, gain, edges, ratios, pattern_of(-sign * log_ratios, edges))


def period_log_hazard_ratios(curves: Curves, edges: np.ndarray) -> np.ndarray:
    """(draws, periods): the patients' mean log ratio of the hazard that each arm accumulates in a period."""
    ranked = np.argsort(curves.prognostic_index(CONTROL), kind="stable")
    some = curves.take(ranked[evenly_spaced(len(ranked), HAZARD_PATIENTS)])

    def mean_log_hazard(arm: int) -> np.ndarray:
        cumulative = np.exp([some.log_cumulative_hazard(arm, time) for time in edges[1:]], dtype=float)
        within = np.diff(cumulative, axis=0, prepend=0)
        return np.log(np.maximum(within, SMALLEST_HAZARD)).mean(axis=2).T

    return mean_log_hazard(TREATED) - mean_log_hazard(CONTROL)


def _sides(values: Interval) -> np.ndarray:
    """1 or -1 where the whole interval lies above or below zero, otherwise 0."""
    return np.greater(values.low, 0).astype(int) - np.less(values.high, 0)


def pattern_of(benefit: np.ndarray, edges: np.ndarray) -> Pattern:
    """From (draws, periods) of log hazard ratios, signed so that a benefit is positive.

    No change is claimed unless two periods clearly point opposite ways, or the first and the last clearly
    differ. An effect that is clear in one period and not in another may only be better measured there.
    """
    if benefit.shape[1] < 2:
        return Pattern(Course.UNKNOWN)
    change, sides = summarise(benefit[:, -1] - benefit[:, 0]), _sides(summarise(benefit))
    trend, clear = int(_sides(change)), np.flatnonzero(sides)
    if len(clear) and sides[clear[0]] == -sides[clear[-1]]:
        early = int(sides[clear[0]])
        late = int(np.argmax(sides == -early))
        return Pattern(Course.REVERSES, early, edges[clear[clear < late][-1] + 1], edges[late])
    if not trend or abs(change.mean) < SMALLEST_CHANGE:
        return Pattern(Course.STEADY)
    if sides[0] == sides[-1] != 0:
        return Pattern(Course.GROWS if sides[0] == trend else Course.WEAKENS, sides[0], edges[1], edges[-2])
    if sides[0] == -trend:
        end = edges[np.flatnonzero(sides == -trend)[-1] + 1]
        return Pattern(Course.FADES, -trend, end, end)
    if sides[0] == 0 and len(clear) and (sides[clear] == trend).all():
        return Pattern(Course.STARTS_LATE, trend, edges[clear[0]], edges[clear[0]])
    return Pattern(Course.SHIFTS, trend, edges[1], edges[-2])
