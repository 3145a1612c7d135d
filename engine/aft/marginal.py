"""The residual mixture's likelihood with the labels and the censored times integrated out.

Every patient, or point of a grid, meets every cluster here, so the loops are single precision and free of
library calls, which lets them compile to vector instructions.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step, summing
from engine.sampler.masks import aligned_zeros
from engine.sampler.primitives import decay

f32: Any = np.float32
PLACE, LIKELIHOOD = 0, 1
SMALLEST_WEIGHT = 1e-15  # keeps products clear of subnormal numbers, which are slow
_SMALLEST_TRUSTED = 1e-9  # a likelihood below this could be swayed by that floor
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_VECTORS = 32  # clusters are padded to a multiple of this, so that no loop has a scalar tail
_PATIENTS_AT_ONCE, _CLUSTERS_AT_ONCE = 1024, 64
_POINTS_A_SIGMA = (
    16  # of the grid; interpolation then errs by 2 in 100,000 at the smallest trusted likelihood
)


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
def _between(clusters: Clusters, start: int, stop: int) -> Clusters:
    a, b, c, d, e, f = clusters
    return Clusters(a[start:stop], b[start:stop], c[start:stop], d[start:stop], e[start:stop], f[start:stop])


@inlined
def first_clusters(clusters: Clusters, needed: int) -> Clusters:
    return _between(clusters, np.int64(0), -(-needed // _VECTORS) * _VECTORS)


@summing
def _bell(z: float) -> float:
    return decay(f32(0.5) * z * z)


@summing
def _survival(z: float, density: float) -> float:
    """Of a standard normal, given its density there (Abramowitz and Stegun, 26.2.17)."""
    t = f32(1) / (f32(1) + f32(0.2316419) * abs(z))
    series = f32(1.781477937) + t * (f32(-1.821255978) + t * f32(1.330274429))
    tail = density * t * (f32(0.319381530) + t * (f32(-0.356563782) + t * series))
    return tail if z > 0 else f32(1) - tail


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
        share = clusters.weight[h] * _survival(z, density)
        clusters.share[h], clusters.slope[h] = share, clusters.weight[h] * density
        total += share
    return total


@inlined
def _shares(clusters: Clusters, place: float, censored: bool) -> float:
    """Fill in each cluster's share of the likelihood of a residual of `place` σ, and return their sum."""
    return _censored_shares(clusters, f32(place)) if censored else _event_shares(clusters, f32(place))


@summing
def _add_cluster(
    weight: float, atom: float, place: np.ndarray, censored: bool, likelihood: np.ndarray
) -> None:
    if censored:
        for i in range(len(place)):
            z = place[i] - atom
            likelihood[i] += weight * _survival(z, _bell(z) * f32(1 / _ROOT_TWO_PI))
    else:
        for i in range(len(place)):
            likelihood[i] += weight * _bell(place[i] - atom)


@step
def _sum_clusters(clusters: Clusters, place: np.ndarray, censored: bool, likelihood: np.ndarray) -> None:
    for i in range(len(place)):
        likelihood[i] = 0.0
    for start in range(0, len(place), _PATIENTS_AT_ONCE):
        batch = slice(start, start + _PATIENTS_AT_ONCE)
        for h in range(len(clusters.weight)):
            _add_cluster(clusters.weight[h], clusters.atom[h], place[batch], censored, likelihood[batch])


@summing
def _interpolate(table: np.ndarray, position: float) -> float:
    """Lagrange's polynomial through the six nearest entries."""
    first = np.uint64(position - 2.0)
    a = position - first
    b, c, d, e, f = a - 1.0, a - 2.0, a - 3.0, a - 4.0, a - 5.0
    y = table[first:]
    lower, middle, upper = 5.0 * a * y[1] - b * y[0], c * y[3] - d * y[2], e * y[5] - 5.0 * f * y[4]
    return (c * d * e * f * lower + 10.0 * a * b * e * f * middle + a * b * c * d * upper) * (1 / 120)


@step
def _likelihoods(
    clusters: Clusters, place: np.ndarray, censored: bool, likelihood: np.ndarray, grid: np.ndarray
) -> None:
    """The mixture is smooth, so where patients far outnumber the points of a grid, it is read off that."""
    low, high = math.inf, -math.inf
    for each in place:
        low, high = min(low, each), max(high, each)
    first = np.floor(low * _POINTS_A_SIGMA) - 2.0
    needed = high * _POINTS_A_SIGMA - first + 4.0
    if not 0.0 < needed < len(place) // 2:
        _sum_clusters(clusters, place, censored, likelihood)
        return
    points, table = grid[PLACE][: int(needed)], grid[LIKELIHOOD][: int(needed)]
    for point in range(len(points)):
        points[point] = (first + point) / _POINTS_A_SIGMA
    _sum_clusters(clusters, points, censored, table)
    for i in range(len(place)):
        likelihood[i] = _interpolate(table, np.float64(place[i]) * _POINTS_A_SIGMA - first)


@step
def log_likelihood(
    clusters: Clusters,
    sigma: float,
    distance: np.ndarray,
    events: int,
    patients: np.ndarray,
    grid: np.ndarray,
) -> float:
    """Of the residuals at `distance`, events first, less a constant. -inf where it cannot be trusted.

    `patients`, (2, patients) float32, is left with each one's PLACE in units of σ and LIKELIHOOD. `grid` is
    scratch of half its length.
    """
    place, likelihood = patients[PLACE], patients[LIKELIHOOD]
    for i in range(len(distance)):
        place[i] = distance[i] / sigma
    for censored in (False, True):
        group = slice(events if censored else 0, len(distance) if censored else events)
        _likelihoods(clusters, place[group], censored, likelihood[group], grid)
    total, product = -events * math.log(sigma), 1.0
    for i in range(len(distance)):
        if not likelihood[i] > _SMALLEST_TRUSTED:
            return -math.inf
        product *= likelihood[i]
        if i % 32 == 31:  # as many as cannot underflow
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@inlined
def draw_label(rng: Generator, clusters: Clusters, place: float, censored: bool, likelihood: float) -> int:
    """Given the sum of the shares, the search can stop early: the first clusters have most of the weight."""
    while True:  # again only by rounding
        left = rng.random() * likelihood
        for start in range(0, len(clusters.share), _CLUSTERS_AT_ONCE):
            some = _between(clusters, start, start + _CLUSTERS_AT_ONCE)
            _shares(some, place, censored)
            for h in range(len(some.share)):
                left -= some.share[h]
                if left < 0.0:
                    return start + h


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
