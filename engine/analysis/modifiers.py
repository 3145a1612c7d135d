"""Ranks covariates by how much the effect changes with them, in any shape, alone or in pairs.

Each posterior draw of the patients' effects is projected on a smooth curve for every covariate and a
surface for the few pairs that matter most. A covariate's influence is the size of its curve and surfaces.
"""

from enum import IntEnum
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from engine.analysis.basis import (
    along_mean,
    centred_product,
    flexible_terms,
    orthonormal,
)
from engine.analysis.intervals import Interval, summarise
from engine.analysis.measures import Measure, Scale, benefit_sign, draws_on
from engine.caching import memo
from engine.data.ordering import common_levels, ranks
from engine.data.trial import Covariate
from engine.posterior.fit import Fit

CLEAR, POSSIBLE = 0.99, 0.95  # stricter than usual, as every covariate is tried
LEAST_SHARE = 0.2  # of the spread of patients' estimates; less may be a correlated covariate's shadow
_PAIRS = 6
_PAIR_TERMS = 3  # the coarsest of each covariate's columns
_RIDGE = 1e-3  # shares a pattern between near-copies of a covariate

Favoured = Literal["high", "low", "middle", "extremes", "missing", "combination"] | int  # or a level


class EvidenceGrade(IntEnum):
    NONE = 0
    POSSIBLE = 1
    CLEAR = 2


class Modifier(NamedTuple):
    column: int
    influence: Interval  # a standard deviation over patients, in the units of `draws_on`
    certainty: float  # the share of draws that agree with the estimated pattern
    evidence: EvidenceGrade
    favoured: Favoured  # the values that go with more benefit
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
    ranked = _rank(fit, draws_on(fit, measure), measure.direction(fit.trial))
    if measure.scale != Scale.HAZARD_RATIO:
        return ranked
    # Hazard ratios also drift with baseline risk, which is no evidence of a modifier.
    own = _rank(fit, fit.curves().relative_effect(measure.horizon), benefit_sign(fit.trial))
    grade = {modifier.column: modifier.evidence for modifier in own}
    return tuple(each._replace(evidence=min(each.evidence, grade[each.column])) for each in ranked)


def _rank(fit: Fit, draws: np.ndarray, direction: int) -> tuple[Modifier, ...]:
    trial = fit.trial
    curves = _curves(fit)
    if not curves:
        return ()
    estimates = draws.mean(axis=0, dtype=float)
    projection = _project(draws, estimates, curves)
    least = max(LEAST_SHARE * estimates.std(), 1e-4 * np.abs(estimates).mean())
    modifiers = []
    for j, curve in curves.items():
        pairs = [key for key in projection.terms if len(key) == 2 and j in key]
        total = projection.size((j,), *pairs)
        joint = {sum(pair) - j: projection.size(pair) for pair in pairs}
        joint = {
            other: size.mean() for other, size in joint.items() if _evidence(size, least, fit.comparisons)
        }
        partner = max(joint, key=joint.__getitem__, default=None)
        alone = curve @ projection.coefficients[:, projection.terms[(j,)]].mean(axis=0)
        favoured: Favoured = "combination"
        if partner is None or alone.std() > total.mean() / 2:
            favoured = _favoured(trial.covariates[j], trial.x[:, j], direction * alone)
        evidence = _evidence(total, least, fit.comparisons)
        modifiers.append(Modifier(j, summarise(total), _certainty(total), evidence, favoured, partner))
    return tuple(sorted(modifiers, key=lambda modifier: -modifier.influence.mean))


def strongest_evidence(fit: Fit, measure: Measure, *columns: int) -> EvidenceGrade:
    """The best evidence for any of these covariates or, with none named, for any at all."""
    ranked = rank_modifiers(fit, measure)
    return max((m.evidence for m in ranked if not columns or m.column in columns), default=EvidenceGrade.NONE)


@memo
def _curves(fit: Fit) -> dict[int, np.ndarray]:
    terms = map(flexible_terms, fit.trial.covariates, fit.trial.x.T)
    return {j: curve for j, curve in enumerate(terms) if curve.size}


def _certainty(size: np.ndarray) -> float:
    """A draw that holds none of the pattern, up to rounding, counts half."""
    rounding = 1e-3 * np.abs(size).mean()
    return float(np.mean(size > rounding) + np.mean(np.abs(size) <= rounding) / 2)


def _evidence(size: np.ndarray, least: float, comparisons: int) -> EvidenceGrade:
    certainty = _certainty(size) if size.mean() > least else 0
    certainty -= (comparisons - 1) * (1 - certainty)  # Bonferroni's allowance
    return EvidenceGrade((certainty >= POSSIBLE) + (certainty >= CLEAR))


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


def _favoured(covariate: Covariate, values: np.ndarray, benefit: np.ndarray) -> Favoured:
    known = ~np.isnan(values)
    if known.mean() * benefit[known].var() < benefit.var() / 2:
        return "missing"
    if covariate.kind == "categorical":
        return int(max(common_levels(values), key=lambda level: benefit[values == level].mean()))
    rank, benefit = ranks(values[known]), benefit[known]
    lower, upper = (rank <= max(-0.6, rank.min())), (rank >= min(0.6, rank.max()))
    low, high, between = benefit[lower].mean(), benefit[upper].mean(), benefit[~lower & ~upper]
    bulge = between.mean() - (low + high) / 2 if len(between) else 0
    if abs(bulge) > abs(high - low):
        return "middle" if bulge > 0 else "extremes"
    return "high" if high > low else "low"
