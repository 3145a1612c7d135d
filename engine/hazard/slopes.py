"""Linear terms of the log hazard.

In a cell c, which is an arm and an epoch, a column x has the slope s_c = β + Σ γ L_c. The prognostic slope β
is N(0, v), with v from a learned mixture (Stephens 2017). A further term is absent, or has a pattern L over
the cells and γ ~ N(0, τ²). `patterns.py` lists the kinds of term.

One term and β are proposed together, from a quadratic approximation to the log likelihood (Gamerman 1997).
With d a row's events and e its expected events, a cell's gradient is g = Σ x (d - e) and its curvature is
h = Σ x² e. About the present value t of β + γ L, the approximation is Σ_c (z_c u_c - h_c u_c² / 2), where
z = g + h t and u is the new value. With the priors, (β, γ) is then normal for each pattern:

    precision [[P, C], [C, Q]],  P = 1/v + Σ h,  C = Σ h L,  Q = 1/τ² + Σ h L²
    precision × mean (p, q),     p = Σ z,        q = Σ z L

Integrating out β leaves γ the precision Q' = Q - C²/P and the mean q'/Q', where q' = q - C p/P. Against its
absence, a pattern's weight is its prior odds times exp(q'² / 2Q') / √(τ² Q'). So we draw the pattern, then γ,
then β. The proposal's density is prior × exp(approximation) / Z; log Z = log Σ weights + (p²/P - log P)/2.
The priors therefore cancel from the Metropolis-Hastings ratio, which makes the step exact:

    log ratio = rise in log likelihood + (log Z - approximation at the new) - (the same, made about the new)
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from engine.compiling.decorators import inlined, step, summing
from engine.hazard.rows import Rows
from engine.sampler.variates import accepts, draw_gamma, draw_weighted

f32: Any = np.float32
ABSENT = 0  # the pattern that is zero everywhere
SLAB_FREEDOM = 4.0
_VALUE, _PULL, _CURVATURE = range(3)  # t, z and h
_LOG_WEIGHT, _MEAN, _PRECISION, _CROSS, _CUMULATIVE = range(5)


class Slopes(NamedTuple):
    columns: np.ndarray  # (columns, patient rows) float32
    event_sums: np.ndarray  # (columns, cells): each column summed over the cell's events
    prognostic: np.ndarray  # (columns,) β
    variance: np.ndarray  # (columns,) v
    is_learned: np.ndarray  # (columns,) bool: whether v is one of `scales`, squared, or stays as it is
    scales: np.ndarray  # (components,) of the mixture
    scale_weights: np.ndarray  # (components,)
    loadings: np.ndarray  # (terms, patterns, cells) L
    pattern_prior: np.ndarray  # (terms, columns, patterns): against ABSENT, as a multiple of `odds`
    pattern: np.ndarray  # (terms, columns) int64
    slope: np.ndarray  # (terms, columns) γ
    slab_variance: np.ndarray  # (terms,) τ²
    column_size: np.ndarray  # (terms, columns): a column's own τ is this multiple of it
    prior_slab: np.ndarray  # (terms,) the scale of its inverse χ² prior
    odds: np.ndarray  # (terms,) that a column has the term
    prior_share: np.ndarray  # (terms, 2): the beta prior of the same, as a share
    eligible: np.ndarray  # (terms,) how many columns may have the term
    visits: np.ndarray  # (visits, 2) int64: the terms and columns, in the order of their updates
    visits_a_sweep: int
    expansion: np.ndarray  # (2, 3, cells), scratch: t, z and h, now and under the proposal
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
    """Σ x e and Σ x² e."""
    first = second = f32(0)
    for i in range(len(expected)):
        weighted = expected[i] * column[i]
        first += weighted
        second += weighted * column[i]
    return first, second


@summing
def _add_slope(expected: np.ndarray, column: np.ndarray, slope: float) -> tuple[float, float, float]:
    """Multiply by exp(slope × column). Returns how many more events are expected, and the new moments."""
    more = first = second = f32(0)
    for i in range(len(expected)):
        value = expected[i] * _exp(slope * column[i])
        more += value - expected[i]
        first += value * column[i]
        second += value * column[i] * column[i]
        expected[i] = value
    return more, first, second


@inlined
def _in_cell(
    cell: int, column: np.ndarray, rows: Rows, expected: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A cell's expected events, and the column's values for them."""
    arm, epoch = divmod(cell, rows.first_row.shape[1] - 1)
    own = expected[rows.first_row[arm, epoch] : rows.first_row[arm, epoch + 1]]
    return own, column[rows.first_patient[arm] :]


@inlined
def _expand(expansion: np.ndarray, cell: int, value: float, gradient: float, curvature: float) -> None:
    expansion[_VALUE, cell], expansion[_CURVATURE, cell] = value, curvature
    expansion[_PULL, cell] = gradient + curvature * value


@step
def _weigh_patterns(j: int, term: int, slopes: Slopes, expansion: np.ndarray) -> tuple[float, float, float]:
    """Fill in each pattern's weight, and its normal law for γ. Returns P, p and log Z."""
    loadings, table = slopes.loadings[term], slopes.candidates
    variance = slopes.slab_variance[term] * slopes.column_size[term, j] ** 2
    prior, pulls, curvatures = slopes.pattern_prior[term, j], expansion[_PULL], expansion[_CURVATURE]
    precision, pull, largest = 1.0 / slopes.variance[j], 0.0, 0.0
    for cell in range(len(pulls)):
        precision, pull = precision + curvatures[cell], pull + pulls[cell]
    for pattern in range(1, len(loadings)):
        if prior[pattern] > 0.0:
            own, cross, own_pull = 1.0 / variance, 0.0, 0.0
            for cell in range(len(pulls)):
                loading = loadings[pattern, cell]
                own, cross = own + curvatures[cell] * loading**2, cross + curvatures[cell] * loading
                own_pull += loading * pulls[cell]
            own, own_pull = own - cross**2 / precision, own_pull - cross * pull / precision
            table[_MEAN, pattern], table[_PRECISION, pattern] = own_pull / own, own
            table[_CROSS, pattern], table[_LOG_WEIGHT, pattern] = cross, 0.5 * own_pull**2 / own
            largest = max(largest, table[_LOG_WEIGHT, pattern])
    total = table[_CUMULATIVE, ABSENT] = math.exp(-largest)
    for pattern in range(1, len(loadings)):
        if prior[pattern] > 0.0:
            weight = slopes.odds[term] * prior[pattern] / math.sqrt(variance * table[_PRECISION, pattern])
            total += weight * math.exp(table[_LOG_WEIGHT, pattern] - largest)
        table[_CUMULATIVE, pattern] = total
    return precision, pull, largest + math.log(total) + 0.5 * (pull**2 / precision - math.log(precision))


@inlined
def _update_term(rng: Generator, j: int, term: int, slopes: Slopes, rows: Rows, expected: np.ndarray) -> None:
    now, then, table = slopes.expansion[0], slopes.expansion[1], slopes.candidates
    loadings, event_sums, column = slopes.loadings[term], slopes.event_sums[j], slopes.columns[j]
    for cell in range(len(event_sums)):
        first, second = _moments(*_in_cell(cell, column, rows, expected))
        value = slopes.prognostic[j] + slopes.slope[term, j] * loadings[slopes.pattern[term, j], cell]
        _expand(now, cell, value, event_sums[cell] - first, second)
    precision, pull, log_ratio = _weigh_patterns(j, term, slopes, now)
    pattern, slope = draw_weighted(rng, table[_CUMULATIVE]), 0.0
    if pattern != ABSENT:
        slope = table[_MEAN, pattern] + rng.standard_normal() / math.sqrt(table[_PRECISION, pattern])
        pull -= table[_CROSS, pattern] * slope
    prognostic = pull / precision + rng.standard_normal() / math.sqrt(precision)

    for cell in range(len(event_sums)):
        old, new = now[_VALUE, cell], prognostic + slope * loadings[pattern, cell]
        own, values = _in_cell(cell, column, rows, expected)
        more, first, second = _add_slope(own, values, f32(new - old))
        _expand(then, cell, new, event_sums[cell] - first, second)
        log_ratio += (new - old) * event_sums[cell] - more
        log_ratio -= new * (now[_PULL, cell] - 0.5 * now[_CURVATURE, cell] * new)
        log_ratio += old * (then[_PULL, cell] - 0.5 * then[_CURVATURE, cell] * old)
    if accepts(rng, log_ratio - _weigh_patterns(j, term, slopes, then)[2]):
        slopes.prognostic[j], slopes.pattern[term, j], slopes.slope[term, j] = prognostic, pattern, slope
        return
    for cell in range(len(event_sums)):  # rejections are rare, so undoing one is cheaper than keeping a copy
        own, values = _in_cell(cell, column, rows, expected)
        _add_slope(own, values, f32(now[_VALUE, cell] - then[_VALUE, cell]))


@inlined
def _update_mixture(rng: Generator, slopes: Slopes) -> None:
    """Each prognostic slope's component, and the components' Dirichlet weights."""
    scales, counts = slopes.scales, slopes.candidates[1]
    cumulative = slopes.candidates[0, : len(scales)]
    for component in range(len(scales)):
        counts[component] = 1.0
    for j in range(len(slopes.prognostic)):
        if slopes.is_learned[j]:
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


@inlined
def _update_slab(rng: Generator, term: int, slopes: Slopes) -> None:
    """A kind of term's τ² and odds, which are both conjugate."""
    present, squares = 0, SLAB_FREEDOM * slopes.prior_slab[term] ** 2
    for j in range(len(slopes.prognostic)):
        present += slopes.pattern[term, j] != ABSENT
        squares += (slopes.slope[term, j] / slopes.column_size[term, j]) ** 2
    slopes.slab_variance[term] = squares / (2.0 * draw_gamma(rng, 0.5 * (SLAB_FREEDOM + present)))
    slopes.odds[term] = draw_gamma(rng, slopes.prior_share[term, 0] + present)
    slopes.odds[term] /= draw_gamma(rng, slopes.prior_share[term, 1] + slopes.eligible[term] - present)


@step
def update_slopes(rng: Generator, sweep: int, slopes: Slopes, rows: Rows, expected: np.ndarray) -> None:
    for term in range(len(slopes.odds)):
        _update_slab(rng, term, slopes)
    for turn in range(sweep * slopes.visits_a_sweep, (sweep + 1) * slopes.visits_a_sweep):
        visit = slopes.visits[turn % len(slopes.visits)]
        _update_term(rng, visit[1], visit[0], slopes, rows, expected)
    _update_mixture(rng, slopes)


@inlined
def slope_in_cell(slopes: Slopes, j: int, cell: int) -> float:
    """Column j's further terms together."""
    total = 0.0
    for term in range(len(slopes.odds)):
        total += slopes.slope[term, j] * slopes.loadings[term, slopes.pattern[term, j], cell]
    return total


@step
def multiply_by_slopes(slopes: Slopes, rows: Rows, expected: np.ndarray) -> None:
    for cell in range(slopes.event_sums.shape[1]):
        for j in range(len(slopes.prognostic)):
            own, values = _in_cell(cell, slopes.columns[j], rows, expected)
            _add_slope(own, values, f32(slopes.prognostic[j] + slope_in_cell(slopes, j, cell)))
