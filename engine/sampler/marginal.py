"""The residual mixture's likelihood with the labels and the censored times integrated out.

Every patient meets every cluster here, so the loops are single precision and free of library calls, which
lets them compile to vector instructions.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiled import inlined, step, summing
from engine.sampler.masks import aligned_zeros

f32: Any = np.float32
SMALLEST_WEIGHT = 1e-15  # keeps products clear of subnormal numbers, which are slow
_SMALLEST_TRUSTED = 1e-9  # a likelihood below this could be swayed by that floor
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_VECTORS = 32  # clusters are padded to a multiple of this, so that no loop has a scalar tail


class Clusters(NamedTuple):
    """All are (padded clusters,) float32."""

    weight: np.ndarray
    atom: np.ndarray  # in units of σ
    share: np.ndarray  # of one patient's likelihood
    slope: np.ndarray  # of that share, as the atom moves
    by_weight: np.ndarray  # the log likelihood's gradient in the log weights
    by_atom: np.ndarray


def new_clusters(clusters: int) -> Clusters:
    return Clusters(*aligned_zeros((len(Clusters._fields), -(-clusters // _VECTORS) * _VECTORS), np.float32))


@inlined
def first_clusters(clusters: Clusters, needed: int) -> Clusters:
    stop = -(-needed // _VECTORS) * _VECTORS
    a, b, c, d, e, f = clusters
    return Clusters(a[:stop], b[:stop], c[:stop], d[:stop], e[:stop], f[:stop])


@summing
def _bell(z: float) -> float:
    """exp(-z²/2), to 6 digits, and never below 2^-60."""
    halvings = min(z * z * f32(0.5 / math.log(2)), f32(60))
    whole = np.int32(halvings + f32(0.5))
    x = (f32(whole) - halvings) * f32(math.log(2))
    series = f32(1 / 24) + x * (f32(1 / 120) + x * f32(1 / 720))
    series = f32(1) + x * (f32(1) + x * (f32(1 / 2) + x * (f32(1 / 6) + x * series)))
    return series * np.int32((127 - whole) << 23).view(np.float32)


@summing
def _event_shares(clusters: Clusters, place: float) -> float:
    total = f32(0)
    for h in range(len(clusters.weight)):
        z = place - clusters.atom[h]
        share = clusters.weight[h] * _bell(z)
        clusters.share[h], clusters.slope[h] = share, share * z
        total += share
    return total


@summing
def _censored_shares(clusters: Clusters, place: float) -> float:
    total = f32(0)
    for h in range(len(clusters.weight)):
        z = place - clusters.atom[h]
        density = _bell(z) * f32(1 / _ROOT_TWO_PI)
        t = f32(1) / (f32(1) + f32(0.2316419) * abs(z))  # Abramowitz and Stegun, 26.2.17
        series = f32(1.781477937) + t * (f32(-1.821255978) + t * f32(1.330274429))
        tail = density * t * (f32(0.319381530) + t * (f32(-0.356563782) + t * series))
        share = clusters.weight[h] * (tail if z > 0 else f32(1) - tail)
        clusters.share[h], clusters.slope[h] = share, clusters.weight[h] * density
        total += share
    return total


@inlined
def _shares(clusters: Clusters, place: float, censored: bool) -> float:
    """Fill in each cluster's share of the likelihood of a residual of `place` σ, and return their sum."""
    return _censored_shares(clusters, f32(place)) if censored else _event_shares(clusters, f32(place))


@step
def log_likelihood(clusters: Clusters, sigma: float, distance: np.ndarray, events: int) -> float:
    """Of the residuals at `distance`, events first, less a constant. -inf where it cannot be trusted."""
    total = -events * math.log(sigma)
    for i in range(len(distance)):
        likelihood = _shares(clusters, distance[i] / sigma, i >= events)
        if not likelihood > _SMALLEST_TRUSTED:
            return -math.inf
        total += math.log(np.float64(likelihood))
    return total


@inlined
def draw_label(rng: Generator, clusters: Clusters, place: float, censored: bool) -> int:
    left = rng.random() * _shares(clusters, place, censored)
    for h in range(len(clusters.share)):
        left -= clusters.share[h]
        if left < 0.0:
            return h
    return 0  # only by rounding


@summing
def add_gradient(clusters: Clusters, place: float, censored: bool, patients: float) -> float:
    """Add what some patients at one place contribute to the gradients, and return their part for log σ."""
    factor = f32(patients / _shares(clusters, place, censored))
    by_sigma = f32(0)
    for h in range(len(clusters.weight)):
        slope = factor * clusters.slope[h]
        clusters.by_weight[h] += factor * clusters.share[h]
        clusters.by_atom[h] += slope
        by_sigma += slope * (f32(place) - clusters.atom[h])
    return by_sigma - (0.0 if censored else patients)
