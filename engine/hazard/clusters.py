"""A random effect for each randomised cluster: a gamma factor u on the hazard, of mean one and variance 1/α.

A cluster with D events, and E expected at u = 1, has u ~ Gamma(α + D, α + E). With u integrated out it adds

    log Γ(α + D) - log Γ(α) + α log α - (α + D) log(α + E)

to the log likelihood. Where whole clusters share an arm, the arm's effect could only creep given the u. So it
and α are updated on that likelihood, and the u are drawn afterwards.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step
from engine.hazard.baseline import Baseline, log_prior_of_shift, shift_all_periods
from engine.hazard.rows import Rows
from engine.sampler.variates import accepts, draw_gamma

SMALLEST_SD, LARGEST_SD = 0.01, 2.0
_LEAST_FACTOR = 1e-8  # keeps expected events within single precision


class Clusters(NamedTuple):
    """A trial that randomised single patients has no clusters."""

    member: np.ndarray  # (patient rows,) uint32: each one's cluster
    factor: np.ndarray  # (clusters,) u
    sd: np.ndarray  # (1,) of u
    prior_sd: float  # the median of its half-Cauchy prior
    events: np.ndarray  # (clusters,) D
    exposure: np.ndarray  # (clusters, arms), scratch: E, by arm
    multiple: np.ndarray  # (2, arms), scratch: of each arm's hazard since E was summed, now and as proposed


def new_clusters(clusters: np.ndarray | None, rows: Rows, prior_sd: float) -> Clusters:
    patients, arms = rows.patient[: rows.first_patient[-1]], len(rows.first_row)
    member = np.zeros(0, np.uint32) if clusters is None else clusters[patients].astype(np.uint32)
    events = np.bincount(member, rows.event[: len(member)]).astype(float)
    factor, exposure = np.ones(len(events)), np.zeros((len(events), arms))
    return Clusters(member, factor, np.array([prior_sd]), prior_sd, events, exposure, np.ones((2, arms)))


@inlined
def _exposure(cluster: int, clusters: Clusters, multiple: np.ndarray) -> float:
    total = 0.0
    for arm in range(len(multiple)):
        total += clusters.exposure[cluster, arm] * multiple[arm]
    return total


@step
def _log_likelihood(clusters: Clusters, sd: float, multiple: np.ndarray) -> float:
    shape = sd**-2
    total = -len(clusters.events) * (math.lgamma(shape) - shape * math.log(shape))
    for cluster, events in enumerate(clusters.events):
        total += math.lgamma(shape + events)
        total -= (shape + events) * math.log(shape + _exposure(cluster, clusters, multiple))
    return total


@inlined
def _update_collapsed(rng: Generator, clusters: Clusters, baseline: Baseline) -> None:
    """Metropolis steps for the level of each of the baseline's profiles, and for the standard deviation."""
    now, proposed, sd = clusters.multiple[0], clusters.multiple[1], clusters.sd[0]
    reached, information = _log_likelihood(clusters, sd, now), 0.0
    for events in clusters.events:
        information += events / (1.0 + events * sd**2)
    for index, contrast in enumerate(baseline.contrast):
        change = (4.0 if index else 2.4) * rng.standard_normal() / math.sqrt(1.0 + information)
        log_ratio = log_prior_of_shift(index, change, baseline)
        for arm in range(len(now)):
            proposed[arm] = now[arm] * math.exp(contrast[arm] * change)
            for events in baseline.events[arm]:
                log_ratio += events * contrast[arm] * change
        offered = _log_likelihood(clusters, sd, proposed)
        if accepts(rng, log_ratio + offered - reached):
            shift_all_periods(index, change, baseline)
            reached = offered
            for arm in range(len(now)):
                now[arm] = proposed[arm]
    new = sd * math.exp(2.0 * rng.random() ** 2 * rng.standard_normal())
    if SMALLEST_SD <= new <= LARGEST_SD:
        log_ratio = math.log(new / sd * (clusters.prior_sd**2 + sd**2) / (clusters.prior_sd**2 + new**2))
        if accepts(rng, log_ratio + _log_likelihood(clusters, new, now) - reached):
            clusters.sd[0] = new


@step
def update_clusters(
    rng: Generator, clusters: Clusters, baseline: Baseline, rows: Rows, expected: np.ndarray
) -> None:
    """`expected` must hold each patient's expected events."""
    member, factor, multiple = clusters.member, clusters.factor, clusters.multiple[0]
    for arm in range(len(multiple)):
        multiple[arm] = 1.0
        for cluster in range(len(factor)):
            clusters.exposure[cluster, arm] = 0.0
        for i in range(rows.first_patient[arm], rows.first_patient[arm + 1]):
            expected[i] /= factor[member[i]]
            clusters.exposure[member[i], arm] += expected[i]
    _update_collapsed(rng, clusters, baseline)
    shape = clusters.sd[0] ** -2
    for cluster, events in enumerate(clusters.events):
        drawn = draw_gamma(rng, shape + events) / (shape + _exposure(cluster, clusters, multiple))
        factor[cluster] = max(drawn, _LEAST_FACTOR)
    for arm in range(len(multiple)):
        for i in range(rows.first_patient[arm], rows.first_patient[arm + 1]):
            expected[i] *= factor[member[i]] * multiple[arm]
