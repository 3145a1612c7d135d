"""Ranks covariates by how much the effect changes with them, in any shape, alone or in pairs.

Each posterior draw of the patients' effects is projected on a smooth curve for every covariate and a
surface for the few pairs that matter most. A covariate's influence is the size of its curve and surfaces.
This describes the model's estimates. Whether the effect really varies is for `variation` to say.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from engine.analysis.basis import (
    along_mean,
    centred_product,
    flexible_terms,
    orthonormal,
)
from engine.analysis.intervals import Interval, summarise
from engine.analysis.measures import Measure, draws_on
from engine.caching import memo
from engine.posterior.fit import Fit

# A pair is worth showing if so many draws agree with it, and it makes so much of the estimates' spread.
LEAST_CERTAINTY, LEAST_SHARE = 0.95, 0.2
_PAIRS = 6
_PAIR_TERMS = 3  # the coarsest of each covariate's columns
_RIDGE = 1e-3  # shares a pattern between near-copies of a covariate


class Modifier(NamedTuple):
    column: int
    influence: Interval  # a standard deviation over patients, in the units of `draws_on`
    certainty: float  # the share of draws that agree with the estimated pattern
    partner: int | None  # the covariate that changes this one's pattern, if any


class _Projection(NamedTuple):
    terms: dict[tuple[int, ...], slice]  # by covariate or pair
    gram: np.ndarray
    coefficients: np.ndarray  # (draws, columns)

    def size(self, *keys: tuple[int, ...]) -> np.ndarray:
        """(draws,): the influence of these terms together."""
        own = np.r_[tuple(self.terms[key] for key in keys)]
        return along_mean(self.coefficients[:, own], self.gram[np.ix_(own, own)])


def rank_modifiers(fit: Fit, measure: Measure) -> tuple[Modifier, ...]:
    """Every covariate that varies, most influential first."""
    return _ranked(fit, measure.canonical)


@memo
def _ranked(fit: Fit, measure: Measure) -> tuple[Modifier, ...]:
    draws = draws_on(fit, measure)
    curves = _curves(fit)
    if not curves:
        return ()
    estimates = draws.mean(axis=0, dtype=float)
    projection = _project(draws, estimates, curves)
    least = max(LEAST_SHARE * estimates.std(), 1e-4 * np.abs(estimates).mean())
    modifiers = []
    for j in curves:
        pairs = [key for key in projection.terms if len(key) == 2 and j in key]
        total = projection.size((j,), *pairs)
        joint = {
            sum(pair) - j: size.mean()
            for pair in pairs
            if (size := projection.size(pair)).mean() > least and _certainty(size) >= LEAST_CERTAINTY
        }
        partner = max(joint, key=joint.__getitem__, default=None)
        modifiers.append(Modifier(j, summarise(total), _certainty(total), partner))
    return tuple(sorted(modifiers, key=lambda modifier: -modifier.influence.mean))


@memo
def _curves(fit: Fit) -> dict[int, np.ndarray]:
    terms = map(flexible_terms, fit.trial.covariates, fit.trial.x.T)
    return {j: curve for j, curve in enumerate(terms) if curve.size}


def _certainty(size: np.ndarray) -> float:
    """A draw that holds none of the pattern, up to rounding, counts half."""
    rounding = 1e-3 * np.abs(size).mean()
    return float(np.mean(size > rounding) + np.mean(np.abs(size) <= rounding) / 2)


def _project(draws: np.ndarray, estimates: np.ndarray, curves: dict[int, np.ndarray]) -> _Projection:
    parts: dict[tuple[int, ...], np.ndarray] = {(j,): curve for j, curve in curves.items()}
    additive = np.hstack(list(curves.values()))
    rest = estimates - estimates.mean()
    rest -= additive @ _solve(additive, rest[None])[1][0].astype(np.float32)
    parts |= {(j, k): _surface(curves[j], curves[k]) for j, k in _likeliest_pairs(curves, rest)}
    gram, coefficients = _solve(np.hstack(list(parts.values())), draws)
    ends = np.cumsum([part.shape[1] for part in parts.values()])
    terms = {
        key: slice(end - part.shape[1], end) for (key, part), end in zip(parts.items(), ends, strict=True)
    }
    return _Projection(terms, gram, coefficients)


def _solve(design: np.ndarray, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The covariance of the design's columns, and each draw's least-squares coefficients."""
    gram = (design.T @ design).astype(float) / len(design)
    inverse = np.linalg.inv(gram + _RIDGE * np.eye(len(gram)))
    return gram, centred_product(draws, design) @ inverse / len(design)


def _likeliest_pairs(curves: dict[int, np.ndarray], rest: np.ndarray) -> list[tuple[int, int]]:
    """The pairs whose products go best with what the curves leave unexplained."""
    coarse = [curve[:, :_PAIR_TERMS] for curve in curves.values()]
    columns = np.hstack(coarse)
    starts = np.cumsum([0] + [part.shape[1] for part in coarse[:-1]])
    squares = ((columns * rest.astype(np.float32)[:, None]).T @ columns).astype(float) ** 2
    score = np.add.reduceat(np.add.reduceat(squares, starts, axis=0), starts, axis=1)
    names = list(curves)
    pairs = sorted(combinations(range(len(names)), 2), key=lambda pair: -score[pair])
    return [(names[j], names[k]) for j, k in pairs[:_PAIRS]]


def _surface(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """What products of two covariates' columns add to the columns themselves."""
    both = orthonormal(np.c_[first, second].astype(float))
    products = (first[:, :_PAIR_TERMS, None] * second[:, None, :_PAIR_TERMS]).reshape(len(first), -1)
    return orthonormal(np.c_[both, products].astype(float))[:, both.shape[1] :]
