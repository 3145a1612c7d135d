"""Whether the relative effect differs with any covariate: none, possible or clear.

Each pattern of each covariate gets a score test of interaction, adjusted for all the covariates. A
covariate's statistic is the weighted mean of its patterns' Bayes factors. It is referred to the largest such
statistic in re-randomisations of the trial (Westfall and Young 1993), which allows for all that was tried.
"""

from __future__ import annotations

from itertools import combinations
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from engine.analysis.variation.patterns import Pattern, Term, coarse, terms_of
from engine.analysis.variation.prognosis import looked_at, outcome_p_values
from engine.analysis.variation.rerandomisation import Rerandomisations, tail_probability
from engine.analysis.variation.shared_effect import SharedEffect, centred, main_effects
from engine.caching import memo
from engine.data.trial import Trial

if TYPE_CHECKING:
    from engine.posterior.fit import Fit

Verdict = Literal["none", "possible", "clear"]

# Limits on a p-value that allows for the covariates and the comparisons.
POSSIBLE, CLEAR = 0.05, 0.005
PRESPECIFIED = 0.05  # clear, as in a protocol; it allows only for the other prespecified columns
MOST_NAMED = 3  # besides the prespecified
FEWEST_EVENTS, FEWEST_UNITS = 10, 8
MOST_PAIRED = 30  # covariates
PAIRS = 0.1  # the prior weight of all pairs together, against all single covariates
SHRINKAGE = 0.9  # g / (1 + g) in the Bayes factor exp(z² g / 2(1 + g)) of a normal prior on a pattern's size
_BATCH = 96  # columns


class Evidence(NamedTuple):
    """What the trial shows of one baseline column as a modifier of the relative effect."""

    name: str
    verdict: Verdict
    p_value: float  # allowing for the other columns of its kind, and for the comparisons
    own_p_value: float  # as if nothing else had been looked at
    pattern: Pattern  # the likeliest. It means little where the verdict is "none".
    prespecified: bool
    as_expected: bool | None  # whether it leans the prespecified way; None where no way was given

    @property
    def foreseen(self) -> bool:
        """Whether it is judged as prespecified. A difference the other way is as post hoc as any."""
        return self.prespecified and self.as_expected is not False


class Variation(NamedTuple):
    """The verdict, with its evidence.

    Attributes
    ----------
    verdict, p_value
        Those of the first of `modifiers`; with none, the smallest p-value. Both are None where the question
        cannot be asked, and `obstacle` says why.
    modifiers
        The names of the columns that the verdict names, with the prespecified first.
    evidence
        Name -> `Evidence`, for each covariate and prespecified column that could be tested, in that order.
    """

    verdict: Verdict | None
    p_value: float | None
    modifiers: tuple[str, ...]
    evidence: dict[str, Evidence]
    comparisons: int = 1
    obstacle: Literal["", "covariates", "events", "clusters"] = ""

    @property
    def found(self) -> bool:
        return bool(self.modifiers)

    @property
    def prespecified(self) -> tuple[Evidence, ...]:
        return tuple(each for each in self.evidence.values() if each.prespecified)


class _Tested(NamedTuple):
    statistic: float
    pattern: Pattern
    as_expected: bool | None
    own_p: float
    prespecified_p: float
    post_hoc_p: float


def variation(fit: Fit) -> Variation:
    """The verdict on a fit's trial. It is the same for every model."""
    return variation_of(fit.trial, fit.comparisons)


def variation_of(trial: Trial, comparisons: int = 1) -> Variation:
    """The verdict on one comparison, of so many in the whole analysis."""
    tests = _tests(trial)
    if isinstance(tests, str):
        return Variation(None, None, (), {}, comparisons, tests)
    graded = [_graded(name, test, name in trial.prespecified, comparisons) for name, test in tests.items()]
    graded.sort(key=lambda e: (e.verdict == "none", not e.foreseen, e.p_value, -tests[e.name].statistic))
    found = [each for each in graded if each.verdict != "none"]
    named = [each.name for each in found[: MOST_NAMED + sum(each.foreseen for each in found)]]
    named += [e.pattern.partner for e in found if e.name in named and e.pattern.partner]
    lead = found[0] if found else min(graded, key=lambda each: each.p_value)
    evidence = {each.name: each for each in graded}
    return Variation(lead.verdict, lead.p_value, tuple(dict.fromkeys(named)), evidence, comparisons)


def _graded(name: str, test: _Tested, prespecified: bool, comparisons: int) -> Evidence:
    foreseen = prespecified and test.as_expected is not False
    p = min(test.prespecified_p, test.post_hoc_p) if foreseen else test.post_hoc_p
    p = float(-np.expm1(comparisons * np.log1p(-p))) if p < 1 else 1.0  # Šidák's correction
    verdict: Verdict = "possible" if p <= POSSIBLE else "none"
    if p <= (PRESPECIFIED if foreseen else CLEAR):
        verdict = "clear"
    return Evidence(name, verdict, p, min(test.own_p, p), test.pattern, prespecified, test.as_expected)


@memo
def _tests(trial: Trial) -> dict[str, _Tested] | Literal["covariates", "events", "clusters"]:
    names = looked_at(trial)
    terms = {name: own for name in names if name != trial.study and (own := terms_of(*trial.column(name)))}
    if not terms:
        return "covariates"
    if not _has_enough_events(trial):
        return "events"
    allocations = Rerandomisations(trial)
    if allocations.units < FEWEST_UNITS:
        return "clusters"
    adjusted_for = dict.fromkeys(filter(None, (*names, *trial.strata, trial.baseline_value)))
    scorer = _Scorer(trial, allocations, np.hstack([main_effects(*trial.column(n)) for n in adjusted_for]))
    z, drawn = scorer.test([term.values for own in terms.values() for term in own])
    ends = np.cumsum([len(own) for own in terms.values()])[:-1]
    families = zip(terms.items(), np.split(z, ends), np.split(drawn, ends), strict=True)
    singles = {name: _single(own, seen, others) for (name, own), seen, others in families if seen.any()}
    if not singles:
        return "covariates"
    paired, largest = _pairs(trial, scorer, list(singles))
    largest = np.max([largest, *(single.drawn for single in singles.values())], axis=0)
    foreseen = np.max([singles[name].drawn for name in singles if name in trial.prespecified] or [largest], 0)
    tests = {}
    for name, single in singles.items():
        statistic, partner = max((single.statistic, ""), paired.get(name, (-np.inf, "")))
        own_p, prespecified_p = (tail_probability(single.statistic, own) for own in (single.drawn, foreseen))
        post_hoc_p = tail_probability(statistic, largest)
        is_alone = not partner or (name in trial.prespecified and prespecified_p <= post_hoc_p)
        pattern = single.pattern if is_alone else Pattern("combination", partner=partner)
        expected = scorer.as_expected(name)
        tests[name] = _Tested(statistic, pattern, expected, own_p, prespecified_p, post_hoc_p)
    return tests


def _has_enough_events(trial: Trial) -> bool:
    """A ratio that is zero or infinite for everyone cannot vary."""
    if trial.outcome is not None and not np.ptp(trial.outcome):
        return False
    outcomes = [trial.event, ~trial.event] if trial.kind == "binary" else [trial.event]
    return all(own.sum() >= FEWEST_EVENTS and len(np.unique(trial.arm[own])) == 2 for own in outcomes)


class _Scorer:
    """Tests whether benefit changes along any columns of numbers, within studies."""

    def __init__(self, trial: Trial, allocations: Rerandomisations, design: np.ndarray) -> None:
        model = SharedEffect(trial)
        self.trial, self.allocations, self.study = trial, allocations, model.study
        self.readings, self.information = model.scores(design)

    def centred(self, columns: list[np.ndarray]) -> np.ndarray:
        return centred(np.array(columns, np.float32).T, self.information, self.study)

    def test(self, columns: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Each column's z, and its (columns, draws) in the re-randomisations.

        Every reading of a shared effect has to be refuted, so the z is the one that is nearest to zero.
        """
        observed, drawn = [], []
        for start in range(0, len(columns), _BATCH):
            batch = self.centred(columns[start : start + _BATCH])
            z = np.array([self.allocations.observed(reading, batch) for reading in self.readings])
            observed.append(np.clip(0, z.min(axis=0), z.max(axis=0)))
            drawn.append(self.allocations.drawn(self.readings[0], batch))
        return np.concatenate(observed), np.concatenate(drawn)

    def as_expected(self, name: str) -> bool | None:
        expected, (covariate, values) = self.trial.prespecified.get(name), self.trial.column(name)
        if not expected:
            return None
        if expected in covariate.levels:
            order = np.where(np.isnan(values), np.nan, values == covariate.levels.index(expected))
        else:
            order = coarse(covariate, values) * (1 if expected == "higher" else -1)
        return bool(self.readings[0] @ self.centred([order])[:, 0] > 0)


class _Single(NamedTuple):
    statistic: float
    drawn: np.ndarray  # (draws,)
    pattern: Pattern


def _single(terms: list[Term], z: np.ndarray, drawn: np.ndarray) -> _Single:
    weights = np.array([term.weight for term in terms], np.float32)
    weights /= weights.sum()
    best = int(np.argmax(np.log(weights) + SHRINKAGE * z**2 / 2))
    pattern = terms[best].rising if z[best] > 0 else terms[best].falling
    return _Single(float(_log_bayes_factor(weights, z)), _log_bayes_factor(weights, drawn), pattern)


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
    paired = names if len(names) <= MOST_PAIRED else sorted(names, key=outcome_p_values(trial).__getitem__)
    paired = paired[:MOST_PAIRED]
    columns = dict(zip(paired, scorer.centred([coarse(*trial.column(n)) for n in paired]).T, strict=True))
    pairs = list(combinations(paired, 2))
    for start in range(0, len(pairs), _BATCH):
        batch, log_weight = pairs[start : start + _BATCH], np.log(PAIRS * len(names) / len(pairs))
        z, drawn = scorer.test([columns[one] * columns[other] for one, other in batch])
        largest = np.maximum(largest, log_weight + SHRINKAGE / 2 * np.abs(drawn).max(axis=0) ** 2)
        for pair, statistic in zip(batch, (log_weight + SHRINKAGE / 2 * z**2).tolist(), strict=True):
            for name, partner in (pair, pair[::-1]):
                best[name] = max(best.get(name, (-np.inf, "")), (statistic, partner))
    return best, largest
