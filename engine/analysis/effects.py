"""Each patient's effect, and the average and spread of effects in the trial or its groups."""

from typing import NamedTuple

import numpy as np

from engine.analysis.groups import split
from engine.analysis.intervals import Interval, summarise
from engine.analysis.measures import Measure, benefit_measure, draws_on, share_favouring
from engine.arrays import blocks, group_means
from engine.caching import memo
from engine.parallel import for_each
from engine.posterior.fit import Fit


class GroupDraws(NamedTuple):
    """In the units of `draws_on`."""

    patients: int
    average: np.ndarray  # (draws,)
    spread: np.ndarray  # (draws,)


class GroupEffect(NamedTuple):
    patients: int
    average: Interval
    spread: Interval  # the standard deviation over patients; for the time ratio, the geometric one
    probability_of_benefit: float  # that the average favours treatment


class NumberNeeded(NamedTuple):
    """Patients treated for one more good outcome; negative for one more bad one, and infinite for none.

    Where the gain's interval holds zero, the range runs from `best` through infinity to `worst`.
    """

    estimate: float
    best: float
    worst: float


def spread_draws(draws: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """(draws,): the standard deviation over the mask's patients."""
    everyone = mask.all()

    def spread(rows: slice) -> np.ndarray:
        part = draws[rows] if everyone else draws[rows].compress(mask, axis=1)
        return (part - part[:, :1]).std(axis=1)

    return np.concatenate(for_each(blocks(len(draws), 4 * len(mask)), spread)).astype(float)


@memo
def _patient_summaries(fit: Fit, measure: Measure) -> Interval:
    return summarise(draws_on(fit, measure))


@memo
def patient_means(fit: Fit, measure: Measure) -> np.ndarray:
    """Each patient's posterior mean, in the units of `draws_on`."""
    return draws_on(fit, measure).mean(axis=0, dtype=float)


def patient_effects(fit: Fit, measure: Measure) -> Interval:
    """Each patient's estimate and interval, as a reader sees them."""
    return Interval(*map(measure.shown, _patient_summaries(fit, measure.canonical)))


def ranked_patients(fit: Fit, measure: Measure, by: str | None = None) -> dict[str, np.ndarray]:
    """Each group's patients as indices, from the least estimated benefit to the most."""
    order = np.argsort(measure.direction(fit.trial) * patient_effects(fit, measure).mean, kind="stable")
    return {label: order[mask[order]] for label, mask in split(fit.trial, by).items()}


def pooled_effects(fit: Fit, measure: Measure, ranked: np.ndarray) -> tuple[np.ndarray, Interval]:
    """Ranked patients pooled in runs of ten or more, so that no one's own figures show.

    Gives each run's middle as a share of the way along, and its median estimate and interval ends.
    """
    runs = np.array_split(ranked, np.clip(len(ranked) // 10, 1, 50))
    sizes = np.array([len(run) for run in runs])
    pooled = (np.array([np.median(part[run]) for run in runs]) for part in patient_effects(fit, measure))
    return (sizes.cumsum() - sizes / 2) / len(ranked), Interval(*pooled)


def patient_benefit_probabilities(fit: Fit, measure: Measure | None = None) -> np.ndarray:
    """Each patient's probability of benefit on `measure`; by default, of a gain at the usual horizon."""
    return _benefit_probabilities(fit, benefit_measure(fit, measure))


@memo
def _benefit_probabilities(fit: Fit, measure: Measure) -> np.ndarray:
    return share_favouring(fit, measure, draws_on(fit, measure))


@memo
def group_draws(fit: Fit, measure: Measure, by: str | None) -> dict[str, GroupDraws]:
    draws, groups = draws_on(fit, measure), split(fit.trial, by)
    averages = group_means(draws, list(groups.values())).T
    return {
        label: GroupDraws(int(mask.sum()), average, spread_draws(draws, mask))
        for (label, mask), average in zip(groups.items(), averages, strict=True)
    }


def group_effects(fit: Fit, measure: Measure, by: str | None = None) -> dict[str, GroupEffect]:
    direction = measure.direction(fit.trial)
    return {
        label: GroupEffect(
            patients,
            measure.summarise(average),
            measure.summarise(spread),
            float(np.mean(direction * average > 0)),
        )
        for label, (patients, average, spread) in group_draws(fit, measure.canonical, by).items()
    }


def overall_effect(fit: Fit, measure: Measure) -> GroupEffect:
    (overall,) = group_effects(fit, measure, None).values()
    return overall


def number_needed(gain: Interval) -> NumberNeeded:
    """From a survival gain's summary: 1/gain itself has no mean when the gain can be near zero."""
    return NumberNeeded(*(1 / value if value else np.inf for value in (gain.mean, gain.high, gain.low)))
