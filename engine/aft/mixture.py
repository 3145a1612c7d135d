"""Steps 3 to 5: the residuals' Dirichlet process mixture, by blocked Gibbs (Ishwaran and James 2001).

The atoms stay uncentred in the chain, where their update is an exact Gibbs step. Their mean moves into the
regression function when a draw is kept. With one cluster, whose atom stays at zero, residuals are normal.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from engine.aft.priors import MASS_RATE, MASS_SHAPE, NU
from engine.compiling.decorators import step, summing
from engine.sampler.variates import accepts, draw_gamma

NOISE, MASS = 0, 1


class Outcomes(NamedTuple):
    """Patients with an event come first."""

    observed: np.ndarray  # (patients,) centred log time of the event or of censoring
    excess: np.ndarray  # (patients,) how far the imputed log time lies beyond it; 0 after an event
    events: int


class Mixture(NamedTuple):
    label: np.ndarray  # (patients,) uint32
    weight: np.ndarray  # (clusters,)
    atom: np.ndarray
    size: np.ndarray  # (clusters,) patients in each
    total: np.ndarray  # (clusters,) their summed distances from the regression function
    scalars: np.ndarray  # σ² at NOISE, M at MASS
    kappa: float  # the scale of σ²'s prior, and the variance of the atoms'


def new_mixture(rng: Generator, patients: int, clusters: int, kappa: float, noise: float) -> Mixture:
    mass = rng.gamma(MASS_SHAPE) / MASS_RATE
    sticks = np.append(rng.beta(1, mass, clusters - 1), 1.0)
    weight = sticks * np.append(1.0, np.cumprod(1 - sticks[:-1]))
    atom = rng.normal(0, math.sqrt(kappa), clusters) if clusters > 1 else np.zeros(1)
    return Mixture(
        label=rng.choice(clusters, patients, p=weight).astype(np.uint32),
        weight=weight,
        atom=atom,
        size=np.zeros(clusters),
        total=np.zeros(clusters),
        scalars=np.array([noise, mass]),
        kappa=float(kappa),
    )


@step
def tally_clusters(mixture: Mixture, residual: np.ndarray) -> None:
    for cluster in range(len(mixture.atom)):
        mixture.size[cluster] = mixture.total[cluster] = 0.0
    for i in range(len(mixture.label)):
        mixture.size[mixture.label[i]] += 1.0
        mixture.total[mixture.label[i]] += residual[i]


@step
def _log_mass_posterior(mass: float, size: np.ndarray, patients: int) -> float:
    """Of log M given the labels, with the sticks integrated out."""
    density = MASS_SHAPE * math.log(mass) - MASS_RATE * mass
    density += math.lgamma(mass + size[-1]) - math.lgamma(mass + patients)
    remaining = float(patients)
    for cluster in range(len(size) - 1):
        if remaining > 0.0:
            density -= math.log1p(remaining / mass)
        remaining -= size[cluster]
    return density


@step
def update_mass(rng: Generator, mixture: Mixture) -> None:
    """Step 5, for M. Given its sticks, M could move only a few per cent; they are redrawn next."""
    mass, patients = mixture.scalars[MASS], len(mixture.label)
    proposed = mass * math.exp(0.25 * rng.standard_normal())
    before = _log_mass_posterior(mass, mixture.size, patients)
    if accepts(rng, _log_mass_posterior(proposed, mixture.size, patients) - before):
        mixture.scalars[MASS] = proposed


@step
def update_weights(rng: Generator, mixture: Mixture) -> None:
    """Step 3."""
    later, stick = float(len(mixture.label)), 1.0
    for cluster in range(len(mixture.weight) - 1):
        later -= mixture.size[cluster]
        taken = draw_gamma(rng, 1.0 + mixture.size[cluster])
        left = draw_gamma(rng, mixture.scalars[MASS] + later)
        mixture.weight[cluster] = stick * taken / (taken + left)
        stick *= left / (taken + left)
    mixture.weight[-1] = stick


@step
def update_atoms(rng: Generator, mixture: Mixture, residual: np.ndarray) -> None:
    """Step 4."""
    noise, shift = mixture.scalars[NOISE], mixture.total
    for cluster in range(len(mixture.atom)):
        size, old = mixture.size[cluster], mixture.atom[cluster]
        weight = 1.0 / (size + noise / mixture.kappa)
        mean = (mixture.total[cluster] + size * old) * weight
        mixture.atom[cluster] = mean + math.sqrt(noise * weight) * rng.standard_normal()
        shift[cluster] = old - mixture.atom[cluster]
    for i in range(len(mixture.label)):
        residual[i] += shift[mixture.label[i]]


@summing
def _sum_of_squares(residual: np.ndarray, patients: int) -> float:
    squares = 0.0
    for i in range(patients):
        squares += residual[i] * residual[i]
    return squares


@step
def update_noise(rng: Generator, mixture: Mixture, residual: np.ndarray) -> None:
    """Step 5, for σ²."""
    patients = len(mixture.label)
    squares = _sum_of_squares(residual, patients)
    mixture.scalars[NOISE] = 0.5 * (squares + mixture.kappa * NU) / draw_gamma(rng, 0.5 * (NU + patients))
