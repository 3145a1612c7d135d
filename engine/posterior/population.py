"""A made-up population that stands in for a trial's patients, drawn from rounded summaries of them.

It is a Gaussian copula. Each covariate's patients are put in ordered groups of at least ten, and a group
stands for an interval of a latent normal. Unknown values are then filled from the latents' regression on the
known ones. The calculator's `population.js` repeats `fill` and `surprise`, so the two must change together.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from engine.data.cohort import Cohort

FEWEST_PATIENTS = 10  # on whom any summary may rest
ROWS = 32  # that fill one patient's blanks: the calculator gives each a bit of a word
MADE_UP = 8 * ROWS
OTHER = -1.0  # the levels that are each too rare to stand alone, as a code that is no level's
_MOST_GROUPS = 24  # of a number
_PASSES = 3


class Marginal(NamedTuple):
    """One covariate's groups, in the order of its latent. Scores and edges are in hundredths."""

    values: np.ndarray  # a rounded number, a level's index, OTHER, or NaN for those who lack it
    edges: np.ndarray  # (groups - 1,) int: where the latent passes from one group to the next
    scores: np.ndarray  # int: the mean of the latent in each group
    risks: np.ndarray  # int: what each group adds to a rough risk score
    variance: float  # of the scores, where the latent's is 1
    is_numeric: bool

    def score(self, value: float) -> float:
        """NaN for a blank, or for a level that has no group."""
        if self.is_numeric:
            known = ~np.isnan(self.values)
            return float(np.interp(value, self.values[known], self.scores[known])) if known.any() else np.nan
        return float(next(iter(self.scores[self.values == value]), np.nan))


class Population(NamedTuple):
    marginals: tuple[Marginal, ...]
    correlation: np.ndarray  # (covariates, covariates), of the latents, to two decimals
    latents: np.ndarray  # (MADE_UP, covariates) int, in hundredths

    @classmethod
    def of(cls, cohort: Cohort, risk: np.ndarray, lends_blank: np.ndarray | None = None) -> "Population":
        """`risk` is (patients,), on any scale. Only covariates in `lends_blank` may be filled with NaN."""
        risk = (risk - risk.mean()) / (risk.std() or 1.0)
        marginals, scores = [], np.zeros(cohort.x.shape)
        for j, covariate in enumerate(cohort.covariates):
            with_blank = lends_blank is None or bool(lends_blank[j])
            marginal, scores[:, j] = _marginal(cohort.x[:, j], covariate.kind == "numeric", risk, with_blank)
            marginals.append(marginal)
        products = scores.T @ scores
        slopes = np.linalg.solve(products + np.eye(len(marginals)), scores.T @ risk)
        marginals = [
            marginal._replace(risks=np.rint(slope * marginal.scores).astype(int))
            for marginal, slope in zip(marginals, slopes, strict=True)
        ]
        correlation = _latent_correlation(products / len(risk), [each.variance for each in marginals])
        return cls(tuple(marginals), correlation, _draw_latents(correlation))

    def fill(self, row: np.ndarray, unknown: np.ndarray) -> np.ndarray:
        """(ROWS, covariates): `row` with its unknown values filled, to be averaged over with equal weights.

        Each made-up patient keeps their residual, and moves to the row's known scores s:
        z' = z + Cov(z, s) Cov(s)⁻¹ (s - their own s).
        """
        filled, wanted = np.tile(np.asarray(row, float), (ROWS, 1)), np.flatnonzero(unknown)
        if not len(wanted):
            return filled
        known, scores, covariance = self._known(np.where(unknown, np.nan, row))
        latents = self.latents[:, wanted].astype(float)
        if len(known):
            own = np.transpose([self.marginals[j].scores[self._groups(j, self.latents[:, j])] for j in known])
            cross = self.correlation[np.ix_(known, wanted)] * self._variances(known)[:, None]
            latents += (scores - own) @ np.linalg.solve(covariance, cross)
        groups = [(self.marginals[j], self._groups(j, z)) for j, z in zip(wanted, latents.T, strict=True)]
        risk = np.sum([marginal.risks[group] for marginal, group in groups], axis=0)
        chosen = _balanced(risk, np.transpose([marginal.scores[group] for marginal, group in groups]))
        filled[:, wanted] = np.transpose([marginal.values[group[chosen]] for marginal, group in groups])
        return filled

    def surprise(self, row: np.ndarray) -> np.ndarray:
        """(covariates,): how many standard deviations each known value is from what the others suggest."""
        known, scores, covariance = self._known(row)
        precision, distance = np.linalg.inv(covariance), np.zeros(len(row))
        distance[known] = precision @ scores / np.sqrt(np.diag(precision)) / 100
        return distance

    def _known(self, row: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The covariates that tell something, their scores, and the covariance of those."""
        scores = np.array([each.score(value) for each, value in zip(self.marginals, row, strict=True)])
        known = np.flatnonzero(~np.isnan(row) & ~np.isnan(scores) & (self._variances(range(len(row))) > 0))
        variances = self._variances(known)
        covariance = self.correlation[np.ix_(known, known)] * np.outer(variances, variances)
        np.fill_diagonal(covariance, variances)
        return known, scores[known], covariance

    def _variances(self, covariates: np.ndarray | range) -> np.ndarray:
        return np.array([self.marginals[j].variance for j in covariates], float)

    def _groups(self, covariate: int | np.integer, latents: np.ndarray) -> np.ndarray:
        # The half keeps a whole latent off an edge, where rounding errors would decide its group.
        return np.searchsorted(self.marginals[covariate].edges + 0.5, latents)


def common_range(values: np.ndarray) -> tuple[float, float] | None:
    """Round limits, with at least ten patients at or beyond each. None if too few have a value."""
    known = np.sort(values[~np.isnan(values)])
    if len(known) < 2 * FEWEST_PATIENTS:
        return None
    low, high = known[FEWEST_PATIENTS - 1], known[-FEWEST_PATIENTS]
    if low == high:
        return (float(low), float(high)) if np.sum(known == low) >= FEWEST_PATIENTS else None
    return _rounded(low, high - low, math.ceil), _rounded(high, high - low, math.floor)


def _rounded(value: float, spread: float, to_whole: Callable[[float], int] = round) -> float:
    """To two significant digits, or to as many more as a tenth of the spread needs."""
    size = max(min(abs(value), spread), spread / 1000)
    decimals = 1 - math.floor(math.log10(size))
    steps = round(float(value) * 10.0**decimals, 6)
    return float(f"{to_whole(steps)}e{-decimals}")


def _number_groups(values: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """Each group's rounded median and its patients, from the lowest. Equal values stay together."""
    if (limits := common_range(values)) is None:
        return []
    low, high = limits
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    size = max(FEWEST_PATIENTS, counts.sum() // _MOST_GROUPS if len(distinct) > _MOST_GROUPS else 0)
    tops, gathered, left = [], 0, counts.sum()
    for value, count in zip(distinct, counts, strict=True):
        gathered, left = gathered + count, left - count
        if gathered >= size and left >= max(FEWEST_PATIENTS, size // 2):
            tops.append(value)
            gathered = 0
    groups: dict[float, np.ndarray] = {}
    for bottom, top in zip([-np.inf, *tops], [*tops, np.inf], strict=True):
        members = (bottom < values) & (values <= top)
        middle = _rounded(np.median(values[members]), high - low) if high > low else low
        middle = min(max(middle, low), high)
        groups[middle] = members | groups.get(middle, False)
    return list(groups.items())


def _level_groups(values: np.ndarray, risk: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """Each common level and its patients, and then the rare ones together, all in order of risk."""
    levels, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    groups = [(level, values == level) for level in levels[counts >= FEWEST_PATIENTS]]
    if (rare := np.isin(values, levels[counts < FEWEST_PATIENTS])).sum() >= FEWEST_PATIENTS:
        groups.append((OTHER, rare))
    return sorted(groups, key=lambda group: risk[group[1]].mean())


def _marginal(
    values: np.ndarray, is_numeric: bool, risk: np.ndarray, with_blank: bool
) -> tuple[Marginal, np.ndarray]:
    """A covariate's groups, as yet without risks, and each patient's score: 0 for one who is in none."""
    groups = _number_groups(values) if is_numeric else _level_groups(values, risk)
    blank = np.isnan(values)
    if not groups:
        groups = [(np.nan, np.ones(len(values), bool))]
    elif with_blank and blank.sum() >= FEWEST_PATIENTS:  # they go beside the group nearest in risk
        gaps = [abs(risk[members].mean() - risk[blank].mean()) for _, members in groups]
        nearest = int(np.argmin(gaps))
        groups.insert(nearest + (2 * nearest >= len(groups)), (np.nan, blank))
    sizes = np.array([members.sum() for _, members in groups])
    edges = np.rint(100 * special.ndtri(sizes.cumsum()[:-1] / sizes.sum())).astype(int)
    bounds = np.r_[-np.inf, edges / 100, np.inf]
    shares = np.maximum(np.diff(special.ndtr(bounds)), 1e-9)
    means = -np.diff(np.exp(-(bounds**2) / 2)) / np.sqrt(2 * np.pi) / shares  # of a truncated normal
    own = np.zeros(len(values))
    for mean, (_, members) in zip(means, groups, strict=True):
        own[members] = mean
    scores, variance = np.rint(100 * means).astype(int), round(float(shares @ means**2), 3)
    return Marginal(
        np.array([value for value, _ in groups]), edges, scores, scores, variance, is_numeric
    ), own


def _latent_correlation(covariance: np.ndarray, variances: list[float]) -> np.ndarray:
    """To first order, Cov(sᵢ, sⱼ) = ρ Var(sᵢ) Var(sⱼ). It is shrunk until it is a correlation matrix."""
    spread = np.maximum(variances, 1e-3)
    correlation = np.clip(covariance / np.outer(spread, spread), -0.95, 0.95)
    np.fill_diagonal(correlation, 1.0)
    while True:
        rounded = correlation.round(2)
        if np.linalg.eigvalsh(rounded).min(initial=1) > 0.02:
            return rounded
        roots, vectors = np.linalg.eigh(correlation)
        lifted = (vectors * np.maximum(roots, 0.03)) @ vectors.T
        correlation = 0.99 * lifted / np.sqrt(np.outer(np.diag(lifted), np.diag(lifted)))
        np.fill_diagonal(correlation, 1.0)


def _draw_latents(correlation: np.ndarray) -> np.ndarray:
    """Normals with nearly these correlations and exactly normal quantiles (Iman and Conover 1982)."""
    normals = np.random.default_rng(0).standard_normal((MADE_UP, len(correlation)))
    if 0 < len(correlation) < MADE_UP // 2:
        normals = np.linalg.qr(normals - normals.mean(axis=0)).Q
    ranks = (normals @ np.linalg.cholesky(correlation).T).argsort(axis=0).argsort(axis=0)
    return np.rint(100 * special.ndtri((ranks + 0.5) / MADE_UP)).astype(int)


def _balanced(risk: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """One made-up patient from each of ROWS strata of risk, so chosen that their mean scores are everyone's.

    The sums are of whole numbers, so that the calculator breaks every tie in the same way.
    """
    strata = np.argsort(risk, kind="stable").reshape(ROWS, -1)
    features = np.c_[3 * risk, scores]
    features = MADE_UP * features - features.sum(axis=0)
    chosen = strata[:, strata.shape[1] // 2].copy()
    excess = features[chosen].sum(axis=0)
    for at in list(range(ROWS)) * _PASSES:
        options = excess - features[chosen[at]] + features[strata[at]]
        best = np.argmin((options**2).sum(axis=1))
        chosen[at], excess = strata[at, best], options[best]
    return chosen
