"""Linear terms of the log hazard.

Each column has a prognostic slope, whose prior is a learned mixture of normals (Stephens 2017). It may also
have two further terms, each zero or a slope times a pattern over arms and epochs: one that modifies the
effect, and one by which the column's prognosis changes over follow-up.

A term and the prognostic slope are proposed together from a quadratic approximation to the likelihood
(Gamerman 1997), with every pattern weighed at once. Metropolis-Hastings makes that exact.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step, summing
from engine.hazard.rows import Rows
from engine.sampler.variates import accepts, draw_gamma, draw_weighted

f32: Any = np.float32
MODIFIER, DRIFT = range(2)
ABSENT = 0  # the pattern that is zero everywhere
SLAB_FREEDOM = 4.0
_GRADIENT, _CURVATURE = range(2)
_LOG_WEIGHT, _MEAN, _PRECISION, _CROSS = range(4)


class Slopes(NamedTuple):
    """A cell is an arm and an epoch. The last column is the risk score, which has no prognostic slope."""

    columns: np.ndarray  # (columns, patients' places) float32
    event_sums: np.ndarray  # (columns, cells): each column summed over the cell's events
    prognostic: np.ndarray  # (columns,)
    variance: np.ndarray  # (columns,) of each prognostic slope: one of `scales`, squared
    scales: np.ndarray  # (components,) of the mixture
    scale_weights: np.ndarray  # (components,)
    loadings: np.ndarray  # (2, patterns, cells)
    pattern_prior: np.ndarray  # (2, columns, patterns): sums to one over the patterns but ABSENT
    pattern: np.ndarray  # (2, columns) int64
    slope: np.ndarray  # (2, columns)
    slab_variance: np.ndarray  # (2,)
    prior_slab: np.ndarray  # (2,) the scale of that variance's inverse χ² prior
    prior_share: np.ndarray  # (2, 2): the beta prior of the share of columns that have the term
    columns_a_sweep: int
    proposed: np.ndarray  # (places,) float32, scratch: expected events under a proposal
    sums: np.ndarray  # (2, 2, cells), scratch: gradient and curvature, now and under the proposal
    candidates: np.ndarray  # (5, patterns), scratch


@summing
def _exp(x: float) -> float:
    """Single precision and free of library calls, so that loops of it compile to vector instructions."""
    x = min(max(x, f32(-30)), f32(30))
    whole = np.int32(x * f32(1 / math.log(2)) + f32(127.5))
    x -= f32(np.int32(whole - 127)) * f32(math.log(2))  # 64 bits would convert one lane at a time
    series = f32(1 / 120) + x * (f32(1 / 720) + x * f32(1 / 5040))
    series = f32(1 / 6) + x * (f32(1 / 24) + x * series)
    series = f32(1) + x * (f32(1) + x * (f32(1 / 2) + x * series))
    return series * np.int32(whole << 23).view(np.float32)


@summing
def _moments(expected: np.ndarray, column: np.ndarray) -> tuple[float, float]:
    first = second = f32(0)
    for i in range(len(expected)):
        weighted = expected[i] * column[i]
        first += weighted
        second += weighted * column[i]
    return first, second


@summing
def _tilt(out: np.ndarray, expected: np.ndarray, column: np.ndarray, slope: float) -> float:
    """Multiply by exp(slope × column), and return how many more events are then expected."""
    more = f32(0)
    for i in range(len(expected)):
        value = expected[i] * _exp(slope * column[i])
        more += value - expected[i]
        out[i] = value
    return more


@step
def _copy(out: np.ndarray, values: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = values[i]


@step
def _differentiate(j: int, slopes: Slopes, rows: Rows, expected: np.ndarray, sums: np.ndarray) -> None:
    """The log likelihood's first two derivatives in column j's slope, cell by cell."""
    epochs = rows.first_row.shape[1] - 1
    for cell in range(sums.shape[1]):
        arm, epoch = cell // epochs, cell % epochs
        own = expected[rows.first_row[arm, epoch] : rows.first_row[arm, epoch + 1]]
        first, second = _moments(own, slopes.columns[j, rows.first_patient[arm] :])
        sums[_GRADIENT, cell], sums[_CURVATURE, cell] = slopes.event_sums[j, cell] - first, second


@step
def _approximate(
    j: int,
    term: int,
    slopes: Slopes,
    sums: np.ndarray,
    prognostic: float,
    pattern: int,
    slope: float,
    odds: float,
) -> tuple[float, float, float]:
    """Fill in each pattern's weight and normal law, expanding about the given state.

    Returns the precision and pull of the prognostic slope, and the log of the weights' total.
    """
    loadings, table, variance = slopes.loadings[term], slopes.candidates, slopes.slab_variance[term]
    precision, pull = 1.0 / slopes.variance[j], 0.0
    for cell in range(sums.shape[1]):
        precision += sums[_CURVATURE, cell]
        pull += sums[_GRADIENT, cell] + sums[_CURVATURE, cell] * (
            prognostic + slope * loadings[pattern, cell]
        )
    largest = table[_LOG_WEIGHT, ABSENT] = 0.0
    for other in range(1, len(loadings)):
        own, cross, own_pull = 1.0 / variance, 0.0, 0.0
        for cell in range(sums.shape[1]):
            loading, curvature = loadings[other, cell], sums[_CURVATURE, cell]
            own, cross = own + curvature * loading**2, cross + curvature * loading
            own_pull += loading * (
                sums[_GRADIENT, cell] + curvature * (prognostic + slope * loadings[pattern, cell])
            )
        own, own_pull = own - cross**2 / precision, own_pull - cross * pull / precision
        table[_MEAN, other], table[_PRECISION, other], table[_CROSS, other] = own_pull / own, own, cross
        table[_LOG_WEIGHT, other] = 0.5 * own_pull**2 / own
        if slopes.pattern_prior[term, j, other] > 0.0:
            largest = max(largest, table[_LOG_WEIGHT, other])
    total = table[-1, ABSENT] = math.exp(-largest)
    for other in range(1, len(loadings)):
        if slopes.pattern_prior[term, j, other] > 0.0:
            weight = (
                odds * slopes.pattern_prior[term, j, other] / math.sqrt(variance * table[_PRECISION, other])
            )
            total += weight * math.exp(table[_LOG_WEIGHT, other] - largest)
        table[-1, other] = total
    return precision, pull, largest + math.log(total)


@inlined
def _update_term(
    rng: Generator, j: int, term: int, odds: float, slopes: Slopes, rows: Rows, expected: np.ndarray
) -> None:
    now, then, table, loadings = slopes.sums[0], slopes.sums[1], slopes.candidates, slopes.loadings[term]
    old_prognostic, old_pattern, old_slope = (
        slopes.prognostic[j],
        slopes.pattern[term, j],
        slopes.slope[term, j],
    )
    _differentiate(j, slopes, rows, expected, now)
    precision, pull, log_total = _approximate(
        j, term, slopes, now, old_prognostic, old_pattern, old_slope, odds
    )
    # Prior over proposal is the approximation's normalising constant over its likelihood.
    log_ratio = log_total + 0.5 * (pull**2 / precision - math.log(precision))
    pattern, slope = draw_weighted(rng, table[-1]), 0.0
    if pattern != ABSENT:
        slope = table[_MEAN, pattern] + rng.standard_normal() / math.sqrt(table[_PRECISION, pattern])
        pull -= table[_CROSS, pattern] * slope
    prognostic = pull / precision + rng.standard_normal() / math.sqrt(precision)

    epochs = rows.first_row.shape[1] - 1
    for cell in range(now.shape[1]):
        arm, epoch = cell // epochs, cell % epochs
        start, stop = rows.first_row[arm, epoch], rows.first_row[arm, epoch + 1]
        change = (
            prognostic
            - old_prognostic
            + slope * loadings[pattern, cell]
            - old_slope * loadings[old_pattern, cell]
        )
        column = slopes.columns[j, rows.first_patient[arm] :]
        more = _tilt(slopes.proposed[start:stop], expected[start:stop], column, f32(change))
        log_ratio += change * slopes.event_sums[j, cell] - more
    _differentiate(j, slopes, rows, slopes.proposed, then)
    precision, pull, log_total = _approximate(j, term, slopes, then, prognostic, pattern, slope, odds)
    log_ratio -= log_total + 0.5 * (pull**2 / precision - math.log(precision))
    for cell in range(now.shape[1]):
        old = old_prognostic + old_slope * loadings[old_pattern, cell]
        new = prognostic + slope * loadings[pattern, cell]
        log_ratio -= new * (now[_GRADIENT, cell] + now[_CURVATURE, cell] * (old - 0.5 * new))
        log_ratio += old * (then[_GRADIENT, cell] + then[_CURVATURE, cell] * (new - 0.5 * old))
    if accepts(rng, log_ratio):
        slopes.prognostic[j], slopes.pattern[term, j], slopes.slope[term, j] = prognostic, pattern, slope
        _copy(expected[rows.first_patient[-1] :], slopes.proposed[rows.first_patient[-1] :])


@inlined
def _update_mixture(rng: Generator, slopes: Slopes) -> None:
    """Each prognostic slope's component, and the components' Dirichlet weights."""
    scales, cumulative, counts = (
        slopes.scales,
        slopes.candidates[0, : len(slopes.scales)],
        slopes.candidates[1],
    )
    for component in range(len(scales)):
        counts[component] = 1.0
    for j in range(len(slopes.prognostic) - 1):
        total = 0.0
        for component in range(len(scales)):
            distance = slopes.prognostic[j] ** 2 * (scales[component] ** -2 - scales[-1] ** -2)
            total += slopes.scale_weights[component] / scales[component] * math.exp(-0.5 * distance)
            cumulative[component] = total
        component = draw_weighted(rng, cumulative)
        slopes.variance[j] = scales[component] ** 2
        counts[component] += 1.0
    for component in range(len(scales)):
        slopes.scale_weights[component] = draw_gamma(rng, counts[component])


@step
def update_slopes(rng: Generator, sweep: int, slopes: Slopes, rows: Rows, expected: np.ndarray) -> None:
    """Some columns in turn: their modifier on two sweeps in three, and their drift on the third."""
    count, term = len(slopes.prognostic), np.int64(DRIFT if sweep % 3 == 0 else MODIFIER)
    if count == 0:
        return
    present, squares = 0, 0.0
    for j in range(count):
        present, squares = present + (slopes.pattern[term, j] != ABSENT), squares + slopes.slope[term, j] ** 2
    spread = SLAB_FREEDOM * slopes.prior_slab[term] ** 2 + squares
    slopes.slab_variance[term] = spread / (2.0 * draw_gamma(rng, 0.5 * (SLAB_FREEDOM + present)))
    odds = draw_gamma(rng, slopes.prior_share[term, 0] + present)
    odds /= draw_gamma(rng, slopes.prior_share[term, 1] + count - present)
    first = int(rng.random() * count)
    for turn in range(slopes.columns_a_sweep):
        _update_term(rng, (first + turn) % count, term, odds, slopes, rows, expected)
    _update_mixture(rng, slopes)


@inlined
def slope_in_cell(slopes: Slopes, j: int, cell: int) -> float:
    """Column j's two further terms together."""
    modifier = slopes.slope[MODIFIER, j] * slopes.loadings[MODIFIER, slopes.pattern[MODIFIER, j], cell]
    return modifier + slopes.slope[DRIFT, j] * slopes.loadings[DRIFT, slopes.pattern[DRIFT, j], cell]


@step
def multiply_by_slopes(slopes: Slopes, rows: Rows, expected: np.ndarray) -> None:
    epochs = rows.first_row.shape[1] - 1
    for cell in range(slopes.sums.shape[2]):
        arm, epoch = cell // epochs, cell % epochs
        start, stop = rows.first_row[arm, epoch], rows.first_row[arm, epoch + 1]
        own, tilted = expected[start:stop], slopes.proposed[start:stop]
        for j in range(len(slopes.prognostic)):
            slope = slopes.prognostic[j] + slope_in_cell(slopes, j, cell)
            _tilt(tilted, own, slopes.columns[j, rows.first_patient[arm] :], f32(slope))
            _copy(own, tilted)
