"""Hamiltonian Monte Carlo (Neal 2011) for the residual law, with labels and censored times integrated out.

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

from engine.aft.marginal import (
    LIKELIHOOD,
    PLACE,
    SMALLEST_WEIGHT,
    Clusters,
    add_gradient,
    draw_label,
    first_clusters,
    log_likelihood,
    new_clusters,
)
from engine.aft.mixture import MASS, NOISE, Mixture, Outcomes
from engine.aft.priors import MASS_RATE, MASS_SHAPE, NU
from engine.compiling.decorators import inlined, step
from engine.sampler.variates import accepts, draw_normal_above

LOG_MASS, LOG_SIGMA = -2, -1
STEP_SIZE, BIN_WIDTH = 0, 1
_MOST_BINS = 256
_MOST_STEPS = 100
_WANTED_ACCEPTANCE = 0.7
_UNDERFLOW = 1e-250


class Hamiltonian(NamedTuple):
    interval: int  # sweeps from one trajectory to the next
    position: np.ndarray  # (2 clusters + 1,)
    momentum: np.ndarray
    gradient: np.ndarray
    step_scale: np.ndarray  # how far each coordinate goes in a unit of time
    typical_weight: np.ndarray  # (clusters,)
    tuning: np.ndarray  # at STEP_SIZE and BIN_WIDTH
    weight: np.ndarray  # (clusters,) at the position
    break_size: np.ndarray  # (clusters,) -log(1 - V)
    clusters: Clusters
    distance: np.ndarray  # (patients,) from the regression function to the observed log time
    patients: np.ndarray  # (2, patients) float32, as `log_likelihood` left them
    grid: np.ndarray  # (2, patients // 2) float32, its scratch
    bins: np.ndarray  # (2, _MOST_BINS): patients with an event, and censored


def new_hamiltonian(mixture: Mixture, events: int) -> Hamiltonian:
    count = len(mixture.atom)
    position, momentum, gradient, step_scale = np.zeros((4, 2 * count + 1))
    tuning = np.array([0.1, math.sqrt(mixture.scalars[NOISE]) / 3])
    return Hamiltonian(
        int(np.clip(40 * events / len(mixture.label), 5, 20)),  # the more censoring, the more need
        position,
        momentum,
        gradient,
        step_scale,
        mixture.weight.copy(),
        tuning,
        np.zeros(count),
        np.zeros(count),
        new_clusters(count),
        np.zeros(len(mixture.label)),
        np.zeros((2, len(mixture.label)), np.float32),
        np.zeros((2, len(mixture.label) // 2), np.float32),
        np.zeros((2, _MOST_BINS)),
    )


@step
def _start(rng: Generator, hmc: Hamiltonian, mixture: Mixture, events: int) -> None:
    count, mass = len(mixture.atom), mixture.scalars[MASS]
    later = 0.0
    for h in range(count - 1, -1, -1):
        hmc.position[h] = mixture.atom[h] / math.sqrt(mixture.kappa)
        hmc.step_scale[h] = hmc.step_scale[count + h] = 1.0 / math.sqrt(
            1.0 + 0.1 * events * hmc.typical_weight[h]
        )
        if h < count - 1:
            hmc.position[count + h] = math.log(mass * math.log1p(mixture.weight[h] / later))
        later += mixture.weight[h]
    hmc.position[LOG_MASS], hmc.step_scale[LOG_MASS] = math.log(mass), 0.5 * hmc.step_scale[0]
    hmc.position[LOG_SIGMA] = 0.5 * math.log(mixture.scalars[NOISE])
    hmc.step_scale[LOG_SIGMA] = 1.0 / math.sqrt(4.0 + 0.02 * events)
    for j in range(len(hmc.momentum)):
        hmc.momentum[j] = rng.standard_normal()


@step
def _bin(hmc: Hamiltonian, events: int) -> tuple[float, float]:
    """Share each patient among three grid points, as parabolas allow. Return the grid's start and spacing."""
    low = high = hmc.distance[0]
    for distance in hmc.distance:
        low, high = min(low, distance), max(high, distance)
    width = max(hmc.tuning[BIN_WIDTH], (high - low) / (_MOST_BINS - 4))
    low -= width
    for point in range(_MOST_BINS):
        hmc.bins[0, point] = hmc.bins[1, point] = 0.0
    for i in range(len(hmc.distance)):
        place = (hmc.distance[i] - low) / width
        row, nearest = np.int64(i >= events), int(place + 0.5)
        offset = place - nearest
        hmc.bins[row, nearest - 1] += 0.5 * offset * (offset - 1.0)
        hmc.bins[row, nearest] += 1.0 - offset * offset
        hmc.bins[row, nearest + 1] += 0.5 * offset * (offset + 1.0)
    return low, width


@step
def _place_clusters(hmc: Hamiltonian, kappa: float, negligible: float) -> Clusters:
    """The clusters at the position, up to where the weight that is left is `negligible`."""
    count, position = len(hmc.weight), hmc.position
    mass, unit = math.exp(position[LOG_MASS]), math.sqrt(kappa) / math.exp(position[LOG_SIGMA])
    stick, needed = 1.0, 1
    for h in range(count - 1):
        hmc.break_size[h] = math.exp(position[count + h]) / mass
        kept = math.exp(-hmc.break_size[h])
        hmc.weight[h] = stick * (1.0 - kept)
        stick *= kept
        needed += stick > negligible
    hmc.weight[-1] = stick
    for h in range(count):
        hmc.clusters.weight[h] = max(hmc.weight[h], SMALLEST_WEIGHT)
        hmc.clusters.atom[h] = position[h] * unit
    return first_clusters(hmc.clusters, needed)


@step
def _log_density(hmc: Hamiltonian, kappa: float, events: int) -> float:
    """Of the position and the momentum."""
    clusters = _place_clusters(hmc, kappa, SMALLEST_WEIGHT)
    if not hmc.weight[-1] > _UNDERFLOW:
        return -math.inf
    count, position = len(hmc.weight), hmc.position
    mass, sigma = math.exp(position[LOG_MASS]), math.exp(position[LOG_SIGMA])
    density = MASS_SHAPE * position[LOG_MASS] - MASS_RATE * mass
    density -= NU * position[LOG_SIGMA] + 0.5 * NU * kappa / sigma**2
    for h in range(count):
        density -= 0.5 * position[h] ** 2
    for h in range(count - 1):
        density += position[count + h] - mass * hmc.break_size[h]
    for momentum in hmc.momentum:
        density -= 0.5 * momentum**2
    return density + log_likelihood(clusters, sigma, hmc.distance, events, hmc.patients, hmc.grid)


@step
def _find_gradient(hmc: Hamiltonian, kappa: float, low: float, width: float) -> None:
    clusters = _place_clusters(hmc, kappa, 0.01 / len(hmc.distance))
    count, position, gradient = len(hmc.weight), hmc.position, hmc.gradient
    by_weight, by_atom = hmc.clusters.by_weight, hmc.clusters.by_atom
    mass, sigma = math.exp(position[LOG_MASS]), math.exp(position[LOG_SIGMA])
    for h in range(len(by_weight)):
        by_weight[h] = by_atom[h] = 0.0
    gradient[LOG_SIGMA] = NU * (kappa / sigma**2 - 1.0)
    for row in range(2):
        for point in range(_MOST_BINS):
            if hmc.bins[row, point] != 0.0:
                place = (low + point * width) / sigma
                gradient[LOG_SIGMA] += add_gradient(clusters, place, row == 1, hmc.bins[row, point])
    for h in range(count):
        gradient[h] = by_atom[h] * (math.sqrt(kappa) / sigma) - position[h]
    gradient[LOG_MASS] = MASS_SHAPE - MASS_RATE * mass
    later_patients, later_weight = np.float64(by_weight[count - 1]), hmc.weight[-1]
    for h in range(count - 2, -1, -1):
        own = by_weight[h] * later_weight / max(hmc.weight[h], SMALLEST_WEIGHT)
        pull = hmc.break_size[h] * (own - later_patients)
        gradient[count + h] = pull + 1.0 - mass * hmc.break_size[h]
        gradient[LOG_MASS] -= pull
        later_patients += by_weight[h]
        later_weight += hmc.weight[h]


@inlined
def _leapfrog(rng: Generator, hmc: Hamiltonian, kappa: float, events: int) -> None:
    """Leapfrog steps, for a random time."""
    low, width = _bin(hmc, events)
    size = hmc.tuning[STEP_SIZE] * (0.5 + rng.random())
    steps = min(1 + int((1.0 + 3.0 * rng.random()) / size), _MOST_STEPS)
    for done in range(steps + 1):
        _find_gradient(hmc, kappa, low, width)
        push = size if 0 < done < steps else 0.5 * size
        advance = size if done < steps else 0.0
        for j in range(len(hmc.position)):
            hmc.momentum[j] += push * hmc.step_scale[j] * hmc.gradient[j]
            hmc.position[j] += advance * hmc.step_scale[j] * hmc.momentum[j]


@inlined
def _adopt_position(
    rng: Generator, hmc: Hamiltonian, mixture: Mixture, outcomes: Outcomes, residual: np.ndarray
) -> None:
    """Make the position the mixture, and draw labels and censored times to go with it."""
    count, sigma = len(hmc.weight), math.exp(hmc.position[LOG_SIGMA])
    mixture.scalars[NOISE], mixture.scalars[MASS] = sigma**2, math.exp(hmc.position[LOG_MASS])
    for h in range(count):
        mixture.atom[h], mixture.weight[h] = hmc.position[h] * math.sqrt(mixture.kappa), hmc.weight[h]
    clusters = _place_clusters(hmc, mixture.kappa, SMALLEST_WEIGHT)
    for i in range(len(mixture.label)):
        censored, place, likelihood = (
            i >= outcomes.events,
            hmc.patients[PLACE, i],
            hmc.patients[LIKELIHOOD, i],
        )
        mixture.label[i] = draw_label(rng, clusters, place, censored, likelihood)
        bound = hmc.distance[i] - mixture.atom[mixture.label[i]]
        outcomes.excess[i] = sigma * draw_normal_above(rng, bound / sigma) - bound if censored else 0.0
        residual[i] = bound + outcomes.excess[i]


@inlined
def _adapt(hmc: Hamiltonian, mixture: Mixture, acceptance: float) -> None:
    hmc.tuning[STEP_SIZE] = min(
        hmc.tuning[STEP_SIZE] * math.exp(0.2 * (acceptance - _WANTED_ACCEPTANCE)), 0.5
    )
    hmc.tuning[BIN_WIDTH] += 0.05 * (math.sqrt(mixture.scalars[NOISE]) / 3 - hmc.tuning[BIN_WIDTH])
    for h in range(len(mixture.weight)):
        hmc.typical_weight[h] += 0.05 * (mixture.weight[h] - hmc.typical_weight[h])


@step
def update_mixture_by_hmc(
    rng: Generator,
    hmc: Hamiltonian,
    mixture: Mixture,
    outcomes: Outcomes,
    residual: np.ndarray,
    warming_up: bool,
) -> None:
    for i in range(len(mixture.label)):
        hmc.distance[i] = residual[i] + mixture.atom[mixture.label[i]] - outcomes.excess[i]
    _start(rng, hmc, mixture, outcomes.events)
    before = _log_density(hmc, mixture.kappa, outcomes.events)
    if not before > -math.inf:  # such states are neither entered nor left, which keeps the balance
        return
    _leapfrog(rng, hmc, mixture.kappa, outcomes.events)
    log_ratio = _log_density(hmc, mixture.kappa, outcomes.events) - before
    if accepts(rng, log_ratio):
        _adopt_position(rng, hmc, mixture, outcomes, residual)
    if warming_up:
        _adapt(hmc, mixture, 0.0 if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0)))
