"""Each arm's baseline hazard, period by period.

Log hazards are a shared profile plus a profile for each contrast between the arms. A profile is a random walk
with Student's t steps and a half-Cauchy scale, so it is flat unless the data say otherwise, and may jump.
Given the rows' sums by arm and period, each Metropolis step costs next to nothing, so many are made.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step, summing
from engine.hazard.rows import Rows
from engine.sampler.variates import accepts, draw_index

f32: Any = np.float32
FREEDOM = 3.0  # of each step, and of each profile's level
_SHIFTS, _RESCALINGS = 30, 3  # for each profile, a sweep


class Baseline(NamedTuple):
    """Hazards are in units of the trial's crude event rate. There are as many profiles as arms."""

    profile: np.ndarray  # (profiles, periods)
    contrast: np.ndarray  # (profiles, arms): how each profile enters each arm's log hazard
    scale: np.ndarray  # (profiles,)
    prior_scale: np.ndarray  # (profiles,) the half-Cauchy's median
    prior_level: np.ndarray  # (profiles,) the scale of the prior on a profile's weighted mean
    share: np.ndarray  # (periods,) the weights of that mean
    step_variance: np.ndarray  # (periods,) of the step into each period, at a scale of one
    events: np.ndarray  # (arms, periods)
    unit: float  # the crude event rate
    hazard: np.ndarray  # (arms, periods) as it stands in the expected events
    counts: np.ndarray  # (2, arms, periods), scratch: expected events, now and under a proposal


@summing
def _total(values: np.ndarray) -> float:
    total = f32(0)
    for i in range(len(values)):
        total += values[i]
    return np.float64(total)


@summing
def _divide_out(
    values: np.ndarray, exposure: np.ndarray, before: float, hazard: float
) -> tuple[float, float]:
    """Turn the expected events of rows that end in one period into relative risks, and sum those."""
    risk = exposed = f32(0)
    for i in range(len(values)):
        values[i] /= before + hazard * exposure[i]
        risk += values[i]
        exposed += values[i] * exposure[i]
    return risk, exposed


@step
def _multiply_in(values: np.ndarray, exposure: np.ndarray, before: float, hazard: float) -> None:
    for i in range(len(values)):
        values[i] *= before + hazard * exposure[i]


@inlined
def _take_out(arm: int, epoch: int, baseline: Baseline, rows: Rows, expected: np.ndarray) -> float:
    """Count a cell's expected events by period. Rows that end in the cell are left as relative risks.

    Returns the cell's whole cumulative hazard, which the other rows still hold.
    """
    first, last, entered = rows.first_period[epoch], rows.first_period[epoch + 1], rows.entered[arm]
    cell, exposure = expected[rows.first_row[arm, epoch] :], rows.last_exposure[rows.first_patient[arm] :]
    hazard, counts, before = baseline.hazard[arm], baseline.counts[:, arm], 0.0
    for k in range(first, last):
        ending = slice(entered[k + 1], entered[k])
        counts[1, k], counts[0, k] = _divide_out(cell[ending], exposure[ending], f32(before), f32(hazard[k]))
        before += hazard[k] * rows.width[k]
    later = _total(cell[: entered[last]]) / before
    for k in range(last - 1, first - 1, -1):
        counts[0, k] = hazard[k] * (counts[0, k] + later * rows.width[k])
        later += counts[1, k]
    return before


@inlined
def _put_back(
    arm: int, epoch: int, held: float, baseline: Baseline, rows: Rows, expected: np.ndarray
) -> None:
    first, last, entered = rows.first_period[epoch], rows.first_period[epoch + 1], rows.entered[arm]
    cell, exposure = expected[rows.first_row[arm, epoch] :], rows.last_exposure[rows.first_patient[arm] :]
    before = 0.0
    for k in range(first, last):
        log_hazard = 0.0
        for index in range(len(baseline.profile)):
            log_hazard += baseline.contrast[index, arm] * baseline.profile[index, k]
        hazard = baseline.hazard[arm, k] = baseline.unit * math.exp(log_hazard)
        ending = slice(entered[k + 1], entered[k])
        _multiply_in(cell[ending], exposure[ending], f32(before), f32(hazard))
        before += hazard * rows.width[k]
    _multiply_in(cell[: entered[last]], exposure, f32(before / held), f32(0))


@step
def multiply_by_hazards(baseline: Baseline, rows: Rows, expected: np.ndarray, held: np.ndarray) -> None:
    """Turn relative risks into expected events. Rows that outlast their cell already hold its `held`."""
    for arm in range(held.shape[0]):
        for epoch in range(held.shape[1]):
            _put_back(arm, epoch, held[arm, epoch], baseline, rows, expected)


@inlined
def _t_ratio(before: float, after: float, variance: float) -> float:
    """Student's density at `after` over that at `before` is this to the power (FREEDOM + 1) / 2."""
    return (FREEDOM * variance + before**2) / (FREEDOM * variance + after**2)


@inlined
def _level(profile: np.ndarray, share: np.ndarray) -> float:
    level = 0.0
    for k in range(len(profile)):
        level += share[k] * profile[k]
    return level


@inlined
def log_prior_of_shift(index: int, change: float, baseline: Baseline) -> float:
    """The rise in the log prior if `shift_all_periods` were called."""
    level = _level(baseline.profile[index], baseline.share)
    return 0.5 * (FREEDOM + 1.0) * math.log(_t_ratio(level, level + change, baseline.prior_level[index] ** 2))


@inlined
def shift_all_periods(index: int, change: float, baseline: Baseline) -> None:
    """The caller must rescale the expected events to match."""
    for k in range(baseline.profile.shape[1]):
        baseline.profile[index, k] += change
        for arm in range(len(baseline.hazard)):
            baseline.hazard[arm, k] *= math.exp(baseline.contrast[index, arm] * change)


@inlined
def _shift(rng: Generator, index: int, baseline: Baseline) -> None:
    """Move a run of periods up or down together: a short run, or all before or after some period."""
    profile, contrast, counts = baseline.profile[index], baseline.contrast[index], baseline.counts[0]
    periods, choice = len(profile), rng.random()
    start = draw_index(rng, periods)
    stop = min(start + 1 + int(8 * choice**2), periods)
    if choice > 0.9:
        start, stop = 0, periods
    elif choice > 0.7:
        start, stop = (0, start + 1) if choice > 0.8 else (start, periods)
    variance, precision, share = baseline.scale[index] ** 2, 1.0, 0.0
    for k in range(start, stop):
        share += baseline.share[k]
        for arm in range(len(contrast)):
            precision += contrast[arm] ** 2 * baseline.events[arm, k]
    for edge in (start, stop):
        precision += 1.0 / (variance * baseline.step_variance[edge]) if 0 < edge < periods else 0.0
    change = 2.2 * rng.standard_normal() / math.sqrt(precision)

    level = _level(profile, baseline.share)
    ratio, log_ratio = _t_ratio(level, level + share * change, baseline.prior_level[index] ** 2), 0.0
    for edge, amount in ((start, change), (stop, -change)):
        if 0 < edge < periods:
            rise = profile[edge] - profile[edge - 1]
            ratio *= _t_ratio(rise, rise + amount, variance * baseline.step_variance[edge])
    for arm in range(len(contrast)):
        factor = math.exp(contrast[arm] * change)
        for k in range(start, stop):
            baseline.counts[1, arm, k] = counts[arm, k] * factor
            log_ratio += baseline.events[arm, k] * contrast[arm] * change - counts[arm, k] * (factor - 1.0)
    if accepts(rng, log_ratio + 0.5 * (FREEDOM + 1.0) * math.log(ratio)):
        for k in range(start, stop):
            profile[k] += change
            for arm in range(len(contrast)):
                counts[arm, k] = baseline.counts[1, arm, k]


@inlined
def _rescale(rng: Generator, index: int, baseline: Baseline, in_tow: bool) -> None:
    """A new scale, with the profile held still or stretched in tow: Yu and Meng's (2011) interweaving."""
    profile, contrast, counts = baseline.profile[index], baseline.contrast[index], baseline.counts
    old, median, level = baseline.scale[index], baseline.prior_scale[index], _level(profile, baseline.share)
    stretch = math.exp((1.5 * rng.random() ** 2 if in_tow else 0.4) * rng.standard_normal())
    log_ratio = math.log(stretch * (median**2 + old**2) / (median**2 + (old * stretch) ** 2))
    for k in range(len(profile)):
        if in_tow:
            for arm in range(len(contrast)):
                change = contrast[arm] * (stretch - 1.0) * (profile[k] - level)
                counts[1, arm, k] = counts[0, arm, k] * math.exp(change)
                log_ratio += baseline.events[arm, k] * change + counts[0, arm, k] - counts[1, arm, k]
        elif k > 0:
            rise = profile[k] - profile[k - 1]
            ratio = _t_ratio(rise, rise / stretch, old**2 * baseline.step_variance[k])
            log_ratio += math.log(ratio ** (0.5 * (FREEDOM + 1.0)) / stretch)
    if accepts(rng, log_ratio):
        baseline.scale[index] = old * stretch
        for k in range(len(profile) if in_tow else 0):
            profile[k] = level + stretch * (profile[k] - level)
            for arm in range(len(contrast)):
                counts[0, arm, k] = counts[1, arm, k]


@step
def update_baseline(
    rng: Generator, baseline: Baseline, rows: Rows, expected: np.ndarray, held: np.ndarray
) -> None:
    """`held` is (arms, epochs) of scratch."""
    for arm in range(held.shape[0]):
        for epoch in range(held.shape[1]):
            held[arm, epoch] = _take_out(arm, epoch, baseline, rows, expected)
    for index in range(len(baseline.profile)):
        for _ in range(_SHIFTS):
            _shift(rng, index, baseline)
        for turn in range(_RESCALINGS):
            _rescale(rng, index, baseline, turn % 2 == 0)
    multiply_by_hazards(baseline, rows, expected, held)
