"""The rule by which "auto" picks the model that leads: the paper's, unless the trial speaks against it.

The flexible model leads on the first of these that holds.
1. A covariate is prespecified, or the verdict on variation is possible or clear. The paper's model shrinks a
   real subgroup too far.
2. The two disagree about the average gain, at five times through follow-up.
3. There are no covariates, so the gap over follow-up is all that there is to estimate.
4. The flexible model predicts left-out patients about as well, or better.
5. The paper's model fails the check against Kaplan-Meier.
Steps 2 and 3 do not count where the paper's model predicts left-out patients clearly better.
"""

import numpy as np

from engine.analysis.goodness_of_fit import agreement
from engine.analysis.intervals import evenly_spaced
from engine.analysis.variation import variation
from engine.posterior.choice import Choice
from engine.posterior.curves import CONTROL, TREATED, Curves
from engine.posterior.fit import Fit

LARGEST_GAP = 1.25  # of the flexible model's posterior standard deviations
CLEARLY, NARROWLY = 2.5, 0.5  # standard errors
_MOST_PATIENTS = 3000
_LEAST_PROBABILITY = 1e-4


def choose(paper: Fit, flexible: Fit) -> Choice:
    trial = paper.trial
    some = evenly_spaced(len(trial), _MOST_PATIENTS)
    rigid, free = (fit.curves(trial.x[some] if len(some) < len(trial) else None) for fit in (paper, flexible))
    end = min(float(np.quantile(trial.time[trial.arm == arm], 0.9)) for arm in (False, True))
    seen = trial.time[trial.event]
    times = np.quantile(np.append(seen[seen <= end], seen.min()), [0.2, 0.4, 0.6, 0.8, 1], method="lower")
    rigid_gain, free_gain = (
        curves.average_survival(TREATED, times) - curves.average_survival(CONTROL, times)
        for curves in (rigid, free)
    )
    gaps = _in_errors(free_gain.mean(axis=0) - rigid_gain.mean(axis=0), free_gain.std(axis=0))
    effect = free.relative_effect(end)
    effect = effect - effect.mean(axis=1, keepdims=True)
    edges = np.unique(np.quantile(seen, [0.2, 0.4, 0.6, 0.8, 0.95], method="lower"))
    outcomes = trial.time[some], trial.event[some], trial.arm[some]
    better = leave_one_out(free, edges, *outcomes) - leave_one_out(rigid, edges, *outcomes)
    figures = {  # the second and third decide nothing, but programs read them in summaries
        "gap": float(np.abs(gaps).max()),
        "shortfall": float(np.mean(gaps * np.sign(free_gain.mean(axis=0)))),
        "variation": float(_in_errors(effect.mean(axis=0).std(), np.sqrt(effect.var(axis=0).mean()))),
        "prediction": float(_in_errors(better.mean(), better.std() / np.sqrt(len(better)))),
    }
    reason = reason_against(figures, bool(trial.covariates))
    if trial.prespecified or variation(paper).found:
        reason = "prespecified" if trial.prespecified else "effect_varies"
    if reason is None and (check := agreement(paper)) is not None and check.missed:
        reason = "misses_kaplan_meier"
    return Choice("flexible", reason, figures) if reason else Choice("paper", "trusted", figures)


def reason_against(figures: dict[str, float], has_covariates: bool) -> str | None:
    """Steps 2 to 4 of the rule."""
    if figures["prediction"] > -CLEARLY:
        if figures["gap"] > LARGEST_GAP:
            return "changes_over_time"
        if not has_covariates:
            return "no_covariates"
    if figures["prediction"] > CLEARLY:
        return "predicts_better"
    return "predicts_as_well" if figures["prediction"] > -NARROWLY else None


def leave_one_out(
    curves: Curves, edges: np.ndarray, time: np.ndarray, event: np.ndarray, arm: np.ndarray
) -> np.ndarray:
    """(patients,): the log probability of the interval of each one's outcome, had they been left out.

    By truncated importance sampling (Gelfand, Dey and Chang 1992; Ionides 2008). Intervals, unlike densities,
    treat the two models alike where times are tied.
    """
    passed = np.where(event, np.searchsorted(edges, time), np.searchsorted(edges, time, side="right"))
    probability = (passed == 0).astype(np.float32)
    for index, edge in enumerate(edges):
        sign = (passed == index + 1).astype(np.float32) - (event & (passed == index))
        probability = probability + sign * np.where(
            arm, curves.survival(TREATED, edge), curves.survival(CONTROL, edge)
        )
    probability = np.maximum(probability, _LEAST_PROBABILITY)
    weight = 1 / probability
    weight = np.minimum(weight, weight.mean(axis=0) * np.sqrt(len(weight)))
    return np.log((weight * probability).sum(axis=0, dtype=float) / weight.sum(axis=0, dtype=float))


def _in_errors(value: np.ndarray, error: np.ndarray) -> np.ndarray:
    """An error at the level of rounding counts as no evidence."""
    return value / np.maximum(error, 1e-5)
