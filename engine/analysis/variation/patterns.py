"""The ways in which an effect may differ with one covariate, each as a column of numbers to test."""

from typing import Literal, NamedTuple

import numpy as np

from engine.analysis.variation.shared_effect import standardised
from engine.data.ordering import common_levels, ranks
from engine.data.trial import Covariate

THRESHOLDS = (0.1, 0.25, 0.375, 0.5, 0.625, 0.75, 0.9)  # quantiles
FEWEST_PATIENTS = 10  # on each side of a division
# Prior weights: a trend is the commonest finding, and the one that a protocol means.
TREND, THRESHOLD, U_SHAPE, MISSING = 0.5, 0.3, 0.15, 0.05

Favoured = Literal["high", "low", "middle", "extremes", "levels", "missing", "recorded", "combination"]


class Pattern(NamedTuple):
    """Who has the more favourable effect."""

    favoured: Favoured
    levels: tuple[str, ...] = ()  # for "levels", those that do better
    partner: str = ""  # for "combination", the other covariate


class Term(NamedTuple):
    values: np.ndarray  # (patients,), NaN where not recorded
    weight: float
    rising: Pattern  # if benefit rises with the values
    falling: Pattern


def terms_of(covariate: Covariate, values: np.ndarray) -> list[Term]:
    """Empty for a covariate that tells too few patients apart."""
    missing = np.isnan(values)
    if missing.all():
        return []
    found = _levels(covariate, values) if covariate.kind == "categorical" else _curves(values)
    if _divides(missing, ~missing):
        found.append(Term(missing * 1.0, MISSING, Pattern("missing"), Pattern("recorded")))
    return found


def coarse(covariate: Covariate, values: np.ndarray) -> np.ndarray:
    """The one column by which a covariate enters a pair."""
    if covariate.kind == "numeric":
        return np.where(np.isnan(values), np.nan, ranks(values))
    return _marked(values == common_levels(values)[:1].sum(), values)


def _divides(one: np.ndarray, other: np.ndarray) -> bool:
    return min(int(one.sum()), int(other.sum())) >= FEWEST_PATIENTS


def _marked(chosen: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), np.nan, chosen)


def _levels(covariate: Covariate, values: np.ndarray) -> list[Term]:
    """Each level against the rest."""
    seen, known = sorted(common_levels(values).astype(int)), ~np.isnan(values)
    tried = [at for at in seen[len(seen) == 2 :] if _divides(values == at, known & (values != at))]
    return [
        Term(
            _marked(values == at, values),
            (1 - MISSING) / len(tried),
            Pattern("levels", (covariate.levels[at],)),
            Pattern("levels", tuple(covariate.levels[other] for other in seen if other != at)),
        )
        for at in tried
    ]


def _curves(values: np.ndarray) -> list[Term]:
    known = values[~np.isnan(values)]
    distinct = np.unique(known)
    if len(distinct) < 2:
        return []
    cuts = np.unique(np.minimum(np.quantile(known, THRESHOLDS, method="lower"), distinct[-2]))
    cuts = cuts[[_divides(known > cut, known <= cut) for cut in cuts]]
    if not len(cuts):
        return []
    place, upwards = _marked(ranks(values), values), (Pattern("high"), Pattern("low"))
    found = [Term(column, TREND / 2, *upwards) for column in (place, standardised(values))]
    found += [Term(_marked(values > cut, values), THRESHOLD / len(cuts), *upwards) for cut in cuts]
    if len(cuts) > 1:
        found.append(Term(place**2, U_SHAPE, Pattern("extremes"), Pattern("middle")))
    return found
