"""Tests of each covariate as a modifier of the relative effect, which allow for all that was tried.

Each pattern of each covariate gets a score test of interaction, adjusted for all the covariates. A
covariate's statistic is the weighted mean of its patterns' Bayes factors. It is referred to the largest such
statistic in re-randomisations of the trial (Westfall and Young 1993). `benchmarks.variation` measures the
false alarms and the power.
"""

from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from engine.analysis.variation.patterns import Pattern, Term, coarse, terms_of
from engine.analysis.variation.prognosis import looked_at
from engine.analysis.variation.rerandomisation import Rerandomisations, tail_probability
from engine.analysis.variation.shared_effect import SharedEffect, centred, time_ratio_trend
from engine.caching import memo
from engine.data.trial import Trial

FEWEST_EVENTS, FEWEST_UNITS = 10, 8
SHRINKAGE = 0.9  # g / (1 + g) in the Bayes factor exp(z² g / 2(1 + g)) of a normal prior on a pattern's size
# A modifier nearly always bears on the outcome of both arms together, which under a shared effect is
# independent of its test (Kooperberg and LeBlanc 2008). So prior weight moves to such covariates. That gains
# more where there are many: the share that stays evenly spread is their number to this power.
EVEN_SHARE = -1 / 3
SURELY_PROGNOSTIC = 10.0  # a chi-squared statistic
TO_PAIRS = 0.1  # the prior weight of all pairs together, against that of all single covariates
MOST_PAIRED = 30  # covariates
READINGS_AGREE = 0.1  # two z that are within this of their mean differ by noise alone
TIME_RATIO_AGREES = 0.6  # the same for the z on mean log time, which is noisier
_BATCH = 96  # columns

Obstacle = Literal["covariates", "events", "clusters"]  # of which there are too few


class Tested(NamedTuple):
    statistic: float
    pattern: Pattern
    as_expected: bool | None
    own_p: float
    prespecified_p: float  # allowing for the prespecified columns
    post_hoc_p: float  # allowing for every column and pair


class _Z(NamedTuple):
    """For each column.

    Readings of a shared effect truly differ only so far as a column goes with risk. Only that much of their
    difference counts in `alone`, which keeps a single test as powerful as Cox's. A search needs more caution.
    """

    searched: np.ndarray
    alone: np.ndarray
    drawn: np.ndarray  # (columns, draws) in the re-randomisations


class _Single(NamedTuple):
    searched: float  # log Bayes factors
    alone: float
    drawn: np.ndarray  # (draws,)
    pattern: Pattern


@memo
def score_tests(trial: Trial) -> dict[str, Tested] | Obstacle:
    """By name, for each column that tells enough patients apart within a study."""
    names = [name for name in looked_at(trial) if name != trial.study]
    terms = {name: own for name in names if (own := terms_of(*trial.column(name)))}
    if not terms:
        return "covariates"
    if not _has_enough_events(trial):
        return "events"
    allocations = Rerandomisations(trial)
    if allocations.units < FEWEST_UNITS:
        return "clusters"
    scorer = _Scorer(trial, allocations, [*names, *trial.strata, *filter(None, [trial.baseline_value])])
    z = scorer.test([term.values for own in terms.values() for term in own])
    ends = np.cumsum([len(own) for own in terms.values()])[:-1]
    families = zip(terms, map(_Z, *(np.split(part, ends) for part in z)), strict=True)
    singles = {name: _single(terms[name], own) for name, own in families if own.drawn.any()}
    return _referred(trial, scorer, singles) if singles else "covariates"


def _has_enough_events(trial: Trial) -> bool:
    """A ratio that is zero or infinite for everyone cannot vary."""
    if trial.outcome is not None and not np.ptp(trial.outcome):
        return False
    outcomes = [trial.event, ~trial.event] if trial.kind == "binary" else [trial.event]
    return all(own.sum() >= FEWEST_EVENTS and len(np.unique(trial.arm[own])) == 2 for own in outcomes)


class _Scorer:
    """Tests whether benefit changes along any columns of numbers, within studies."""

    def __init__(self, trial: Trial, allocations: Rerandomisations, adjusted_for: list[str]) -> None:
        model = SharedEffect(trial)
        self.trial, self.allocations, self.study = trial, allocations, model.study
        self.readings, self.information, predictor, self.prognosis = model.scores(adjusted_for)
        risk = self.centred([predictor])
        self.risk = risk[:, 0] / (np.sqrt(self.information @ risk[:, 0] ** 2) or 1)
        self.z_of_risk = self._z(risk)
        on_log_time = time_ratio_trend(trial, predictor)
        self.shift_on_log_time = 0.0 if on_log_time is None else on_log_time - self.z_of_risk.mean()

    def centred(self, columns: list[np.ndarray]) -> np.ndarray:
        return centred(np.array(columns, np.float32).T, self.information, self.study)

    def test(self, columns: list[np.ndarray]) -> _Z:
        parts = []
        for start in range(0, len(columns), _BATCH):
            batch = self.centred(columns[start : start + _BATCH])
            z, sizes = self._z(batch), np.sqrt(self.information @ batch**2)
            with_risk = (self.information * self.risk) @ batch / np.maximum(sizes, 1e-12)
            alone = z[0] + with_risk * (self.z_of_risk - self.z_of_risk[0])
            shift, drawn = with_risk * self.shift_on_log_time, self.allocations.drawn(self.readings[0], batch)
            parts.append((_weakest(z, shift), _weakest(alone, shift), drawn))
        return _Z(*(np.concatenate(part) for part in zip(*parts, strict=True)))

    def _z(self, columns: np.ndarray) -> np.ndarray:
        """(readings, columns)."""
        return np.array([self.allocations.observed(reading, columns) for reading in self.readings])

    def as_expected(self, name: str) -> bool | None:
        expected, (covariate, values) = self.trial.prespecified.get(name), self.trial.column(name)
        if not expected:
            return None
        if expected in covariate.levels:
            order = np.where(np.isnan(values), np.nan, values == covariate.levels.index(expected))
        else:
            order = coarse(covariate, values) * (1 if expected == "higher" else -1)
        return bool(self.readings[0] @ self.centred([order])[:, 0] > 0)


def _referred(trial: Trial, scorer: _Scorer, singles: dict[str, _Single]) -> dict[str, Tested]:
    strength = np.minimum([scorer.prognosis[name] for name in singles], SURELY_PROGNOSTIC) ** 2 + 1e-9
    even = len(singles) ** EVEN_SHARE
    weights = even + (1 - even) * strength / strength.mean()
    priors = dict(zip(singles, np.log(weights).tolist(), strict=True))
    paired, largest = _pairs(trial, scorer, list(singles))
    largest = np.max([largest, *(single.drawn + priors[name] for name, single in singles.items())], axis=0)
    foreseen = np.max([singles[name].drawn for name in singles if name in trial.prespecified] or [largest], 0)
    tests = {}
    for name, single in singles.items():
        statistic, partner = max((single.searched + priors[name], ""), paired.get(name, (-np.inf, "")))
        own_p, prespecified_p = (tail_probability(single.alone, own) for own in (single.drawn, foreseen))
        post_hoc_p = tail_probability(statistic, largest)
        is_alone = not partner or (name in trial.prespecified and prespecified_p <= post_hoc_p)
        pattern = single.pattern if is_alone else Pattern("combination", partner=partner)
        tests[name] = Tested(statistic, pattern, scorer.as_expected(name), own_p, prespecified_p, post_hoc_p)
    return tests


def _weakest(z: np.ndarray, shift_on_log_time: np.ndarray) -> np.ndarray:
    """(readings, columns) -> (columns,). Every reading has to be refuted, so the z nearer to zero counts."""
    limit = np.abs(np.clip(0, z.min(axis=0), z.max(axis=0))) + READINGS_AGREE
    mean = z.mean(axis=0)
    on_log_time = np.maximum(np.sign(mean) * (mean + shift_on_log_time), 0) + TIME_RATIO_AGREES
    return np.sign(mean) * np.minimum(np.abs(mean), np.minimum(limit, on_log_time))


def _single(terms: list[Term], z: _Z) -> _Single:
    weights = np.array([term.weight for term in terms], np.float32)
    weights /= weights.sum()
    best = int(np.argmax(np.log(weights) + SHRINKAGE * z.alone**2 / 2))
    pattern = terms[best].rising if z.alone[best] > 0 else terms[best].falling
    searched, alone, drawn = (_log_bayes_factor(weights, part) for part in z)
    return _Single(float(searched), float(alone), drawn, pattern)


def _log_bayes_factor(weights: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Of a mixture of patterns, which run along the first axis."""
    logs = SHRINKAGE / 2 * z**2
    top = logs.max(axis=0)
    return top + np.log(weights @ np.exp(logs - top))


def _pairs(
    trial: Trial, scorer: _Scorer, names: list[str]
) -> tuple[dict[str, tuple[float, str]], np.ndarray]:
    """Each covariate's best statistic in a product with another, with that one; and the (draws,) largest."""
    best, largest = dict[str, tuple[float, str]](), np.full(scorer.allocations.draws.shape[1], -np.inf)
    paired = sorted(names, key=lambda name: -scorer.prognosis[name])[:MOST_PAIRED]
    columns = dict(zip(paired, scorer.centred([coarse(*trial.column(n)) for n in paired]).T, strict=True))
    pairs = list(combinations(paired, 2))
    for start in range(0, len(pairs), _BATCH):
        batch, log_weight = pairs[start : start + _BATCH], np.log(TO_PAIRS * len(names) / len(pairs))
        z, _, drawn = scorer.test([columns[one] * columns[other] for one, other in batch])
        largest = np.maximum(largest, log_weight + SHRINKAGE / 2 * np.abs(drawn).max(axis=0) ** 2)
        for pair, statistic in zip(batch, (log_weight + SHRINKAGE / 2 * z**2).tolist(), strict=True):
            for name, partner in (pair, pair[::-1]):
                best[name] = max(best.get(name, (-np.inf, "")), (statistic, partner))
    return best, largest
