"""A Hamiltonian move of the whole residual law, with labels and censored times integrated out.

The paper's steps move each cluster only as far as its imputed times allow, so the law's tail beyond follow-up
would creep for tens of thousands of sweeps. The path here follows the gradient for binned residuals, whose
cost does not grow with the trial. It is accepted on the residuals themselves, so binning adds no error.

A position is: each atom over √κ; for each stick V but the last, log(-M log(1 - V)); log M; log σ. Those are
independent a priori.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiled import inlined, step
from engine.sampler.marginal import (
    SMALLEST_WEIGHT,
    Clusters,
    add_gradient,
    draw_label,
    first_clusters,
    log_likelihood,
    new_clusters,
)
from engine.sampler.mixture import MASS, NOISE, Mixture, Outcomes
from engine.sampler.priors import MASS_RATE, MASS_SHAPE, NU
from engine.sampler.variates import accepts, draw_normal_above

LOG_MASS, LOG_SIGMA = -2, -1
STEP, BIN_WIDTH = 0, 1
_MOST_BINS = 256
_MOST_STEPS = 100
_WANTED_ACCEPTANCE = 0.7
_UNDERFLOW = 1e-250


class Leap(NamedTuple):
    interval: int  # sweeps from one leap to the next
    position: np.ndarray  # (2 clusters + 1,)
    momentum: np.ndarray
    gradient: np.ndarray
    pace: np.ndarray  # how far each coordinate goes in a unit of time
    typical_weight: np.ndarray  # (clusters,)
    tuning: np.ndarray  # at STEP and BIN_WIDTH
    weight: np.ndarray  # (clusters,) at the position
    break_size: np.ndarray  # (clusters,) -log(1 - V)
    clusters: Clusters
    distance: np.ndarray  # (patients,) from the regression function to the observed log time
    bins: np.ndarray  # (2, _MOST_BINS): patients with an event, and censored


def new_leap(mixture: Mixture, events: int) -> Leap:
    count = len(mixture.atom)
    position, momentum, gradient, pace = np.zeros((4, 2 * count + 1))
    tuning = np.array([0.1, math.sqrt(mixture.scalars[NOISE]) / 3])
    return Leap(
        int(np.clip(40 * events / len(mixture.label), 5, 20)),  # the more censoring, the more need
        position,
        momentum,
        gradient,
        pace,
        mixture.weight.copy(),
        tuning,
        np.zeros(count),
        np.zeros(count),
        new_clusters(count),
        np.zeros(len(mixture.label)),
        np.zeros((2, _MOST_BINS)),
    )


@step
def _start(rng: Generator, leap: Leap, mixture: Mixture, events: int) -> None:
    count, mass = len(mixture.atom), mixture.scalars[MASS]
    later = 0.0
    for h in range(count - 1, -1, -1):
        leap.position[h] = mixture.atom[h] / math.sqrt(mixture.kappa)
        leap.pace[h] = leap.pace[count + h] = 1.0 / math.sqrt(1.0 + 0.1 * events * leap.typical_weight[h])
        if h < count - 1:
            leap.position[count + h] = math.log(mass * math.log1p(mixture.weight[h] / later))
        later += mixture.weight[h]
    leap.position[LOG_MASS], leap.pace[LOG_MASS] = math.log(mass), 0.5 * leap.pace[0]
    leap.position[LOG_SIGMA] = 0.5 * math.log(mixture.scalars[NOISE])
    leap.pace[LOG_SIGMA] = 1.0 / math.sqrt(4.0 + 0.02 * events)
    for j in range(len(leap.momentum)):
        leap.momentum[j] = rng.standard_normal()


@step
def _bin(leap: Leap, events: int) -> tuple[float, float]:
    """Share each patient among three grid points, as parabolas allow. Return the grid's start and spacing."""
    low = high = leap.distance[0]
    for distance in leap.distance:
        low, high = min(low, distance), max(high, distance)
    width = max(leap.tuning[BIN_WIDTH], (high - low) / (_MOST_BINS - 4))
    low -= width
    for point in range(_MOST_BINS):
        leap.bins[0, point] = leap.bins[1, point] = 0.0
    for i in range(len(leap.distance)):
        place = (leap.distance[i] - low) / width
        row, nearest = np.int64(i >= events), int(place + 0.5)
        offset = place - nearest
        leap.bins[row, nearest - 1] += 0.5 * offset * (offset - 1.0)
        leap.bins[row, nearest] += 1.0 - offset * offset
        leap.bins[row, nearest + 1] += 0.5 * offset * (offset + 1.0)
    return low, width


@step
def _place_clusters(leap: Leap, kappa: float, negligible: float) -> Clusters:
    """The clusters at the position, up to where the weight that is left is `negligible`."""
    count, position = len(leap.weight), leap.position
    mass, unit = math.exp(position[LOG_MASS]), math.sqrt(kappa) / math.exp(position[LOG_SIGMA])
    stick, needed = 1.0, 1
    for h in range(count - 1):
        leap.break_size[h] = math.exp(position[count + h]) / mass
        kept = math.exp(-leap.break_size[h])
        leap.weight[h] = stick * (1.0 - kept)
        stick *= kept
        needed += stick > negligible
    leap.weight[-1] = stick
    for h in range(count):
        leap.clusters.weight[h] = max(leap.weight[h], SMALLEST_WEIGHT)
        leap.clusters.atom[h] = position[h] * unit
    return first_clusters(leap.clusters, needed)


@step
def _log_density(leap: Leap, kappa: float, events: int) -> float:
    """Of the position and the momentum."""
    clusters = _place_clusters(leap, kappa, SMALLEST_WEIGHT)
    if not leap.weight[-1] > _UNDERFLOW:
        return -math.inf
    count, position = len(leap.weight), leap.position
    mass, sigma = math.exp(position[LOG_MASS]), math.exp(position[LOG_SIGMA])
    density = MASS_SHAPE * position[LOG_MASS] - MASS_RATE * mass
    density -= NU * position[LOG_SIGMA] + 0.5 * NU * kappa / sigma**2
    for h in range(count):
        density -= 0.5 * position[h] ** 2
    for h in range(count - 1):
        density += position[count + h] - mass * leap.break_size[h]
    for momentum in leap.momentum:
        density -= 0.5 * momentum**2
    return density + log_likelihood(clusters, sigma, leap.distance, events)


@step
def _find_gradient(leap: Leap, kappa: float, low: float, width: float) -> None:
    clusters = _place_clusters(leap, kappa, 0.01 / len(leap.distance))
    count, position, gradient = len(leap.weight), leap.position, leap.gradient
    by_weight, by_atom = leap.clusters.by_weight, leap.clusters.by_atom
    mass, sigma = math.exp(position[LOG_MASS]), math.exp(position[LOG_SIGMA])
    for h in range(len(by_weight)):
        by_weight[h] = by_atom[h] = 0.0
    gradient[LOG_SIGMA] = NU * (kappa / sigma**2 - 1.0)
    for row in range(2):
        for point in range(_MOST_BINS):
            if leap.bins[row, point] != 0.0:
                place = (low + point * width) / sigma
                gradient[LOG_SIGMA] += add_gradient(clusters, place, row == 1, leap.bins[row, point])
    for h in range(count):
        gradient[h] = by_atom[h] * (math.sqrt(kappa) / sigma) - position[h]
    gradient[LOG_MASS] = MASS_SHAPE - MASS_RATE * mass
    later_patients, later_weight = np.float64(by_weight[count - 1]), leap.weight[-1]
    for h in range(count - 2, -1, -1):
        own = by_weight[h] * later_weight / max(leap.weight[h], SMALLEST_WEIGHT)
        pull = leap.break_size[h] * (own - later_patients)
        gradient[count + h] = pull + 1.0 - mass * leap.break_size[h]
        gradient[LOG_MASS] -= pull
        later_patients += by_weight[h]
        later_weight += leap.weight[h]


@inlined
def _travel(rng: Generator, leap: Leap, kappa: float, events: int) -> None:
    """Leapfrog steps, for a random time."""
    low, width = _bin(leap, events)
    size = leap.tuning[STEP] * (0.5 + rng.random())
    steps = min(1 + int((1.0 + 3.0 * rng.random()) / size), _MOST_STEPS)
    for done in range(steps + 1):
        _find_gradient(leap, kappa, low, width)
        push = size if 0 < done < steps else 0.5 * size
        advance = size if done < steps else 0.0
        for j in range(len(leap.position)):
            leap.momentum[j] += push * leap.pace[j] * leap.gradient[j]
            leap.position[j] += advance * leap.pace[j] * leap.momentum[j]


@inlined
def _land(rng: Generator, leap: Leap, mixture: Mixture, outcomes: Outcomes, residual: np.ndarray) -> None:
    """Make the position the mixture, and draw labels and censored times to go with it."""
    count, sigma = len(leap.weight), math.exp(leap.position[LOG_SIGMA])
    mixture.scalars[NOISE], mixture.scalars[MASS] = sigma**2, math.exp(leap.position[LOG_MASS])
    for h in range(count):
        mixture.atom[h], mixture.weight[h] = leap.position[h] * math.sqrt(mixture.kappa), leap.weight[h]
    clusters = _place_clusters(leap, mixture.kappa, SMALLEST_WEIGHT)
    for i in range(len(mixture.label)):
        censored = i >= outcomes.events
        mixture.label[i] = draw_label(rng, clusters, leap.distance[i] / sigma, censored)
        bound = leap.distance[i] - mixture.atom[mixture.label[i]]
        outcomes.excess[i] = sigma * draw_normal_above(rng, bound / sigma) - bound if censored else 0.0
        residual[i] = bound + outcomes.excess[i]


@inlined
def _adapt(leap: Leap, mixture: Mixture, acceptance: float) -> None:
    leap.tuning[STEP] = min(leap.tuning[STEP] * math.exp(0.2 * (acceptance - _WANTED_ACCEPTANCE)), 0.5)
    leap.tuning[BIN_WIDTH] += 0.05 * (math.sqrt(mixture.scalars[NOISE]) / 3 - leap.tuning[BIN_WIDTH])
    for h in range(len(mixture.weight)):
        leap.typical_weight[h] += 0.05 * (mixture.weight[h] - leap.typical_weight[h])


@step
def leap_mixture(
    rng: Generator, leap: Leap, mixture: Mixture, outcomes: Outcomes, residual: np.ndarray, warming_up: bool
) -> None:
    for i in range(len(mixture.label)):
        leap.distance[i] = residual[i] + mixture.atom[mixture.label[i]] - outcomes.excess[i]
    _start(rng, leap, mixture, outcomes.events)
    before = _log_density(leap, mixture.kappa, outcomes.events)
    if not before > -math.inf:  # such states are neither entered nor left, which keeps the balance
        return
    _travel(rng, leap, mixture.kappa, outcomes.events)
    log_ratio = _log_density(leap, mixture.kappa, outcomes.events) - before
    if accepts(rng, log_ratio):
        _land(rng, leap, mixture, outcomes, residual)
    if warming_up:
        _adapt(leap, mixture, 0.0 if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0)))
