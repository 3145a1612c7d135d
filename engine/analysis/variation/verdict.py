"""Whether the relative effect differs with any covariate: none, possible or clear."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from engine.analysis.variation.patterns import Pattern
from engine.analysis.variation.score_tests import Obstacle, Tested, score_tests
from engine.data.trial import Trial

if TYPE_CHECKING:
    from engine.posterior.fit import Fit

Verdict = Literal["none", "possible", "clear"]

# Limits on a p-value that allows for the covariates and the comparisons.
POSSIBLE, CLEAR = 0.05, 0.005
PRESPECIFIED = 0.05  # clear, as in a protocol; it allows only for the other prespecified columns
MOST_NAMED = 3  # besides the prespecified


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
    obstacle: Obstacle | None = None

    @property
    def found(self) -> bool:
        return bool(self.modifiers)

    @property
    def prespecified(self) -> tuple[Evidence, ...]:
        return tuple(each for each in self.evidence.values() if each.prespecified)


def variation(fit: Fit) -> Variation:
    """The verdict on a fit's trial. It is the same for every model."""
    return variation_of(fit.trial, fit.comparisons)


def variation_of(trial: Trial, comparisons: int = 1) -> Variation:
    """The verdict on one comparison, of so many in the whole analysis."""
    tests = score_tests(trial)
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


def _graded(name: str, test: Tested, prespecified: bool, comparisons: int) -> Evidence:
    foreseen = prespecified and test.as_expected is not False
    p = min(test.prespecified_p, test.post_hoc_p) if foreseen else test.post_hoc_p
    p = float(-np.expm1(comparisons * np.log1p(-p))) if p < 1 else 1.0  # Šidák's correction
    verdict: Verdict = "possible" if p <= POSSIBLE else "none"
    if p <= (PRESPECIFIED if foreseen else CLEAR):
        verdict = "clear"
    return Evidence(name, verdict, p, min(test.own_p, p), test.pattern, prespecified, test.as_expected)
