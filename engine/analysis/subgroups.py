"""The posterior of a subgroup's average effect, and of the difference between two subgroups."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.analysis.groups import EVERYONE, split
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, draws_on
from engine.arrays import group_means
from engine.caching import memo
from engine.posterior.fit import Fit

FEWEST_SHOWN = 5  # patients; a smaller group's figures could point at a person
_BINS = 20


class Subgroup(NamedTuple):
    effect: Interval  # as a reader sees it
    probability_of_benefit: float
    benefit: float  # larger is better, on any scale and for any event
    draws: np.ndarray  # (draws,) of the average effect, in the units of `draws_on`
    patients: int = 0
    events: int = 0


class Contrast(NamedTuple):
    difference: Interval  # the first less the second; a ratio of ratios, for the time ratio
    first_benefits_more: float  # a probability
    is_clear: bool  # the interval excludes no difference
    centres: np.ndarray  # a histogram of the difference
    shares: np.ndarray


def subgroup_of(fit: Fit, measure: Measure, draws: np.ndarray) -> Subgroup:
    """From the (draws,) of an effect, in the units of `draws_on`."""
    benefit = measure.direction(fit.trial) * draws
    return Subgroup(measure.summarise(draws), float(np.mean(benefit > 0)), float(benefit.mean()), draws)


def subgroup_effects(fit: Fit, measure: Measure, masks: Sequence[np.ndarray]) -> list[Subgroup]:
    """One result for each (patients,) mask."""
    event = fit.trial.event
    return [
        subgroup_of(fit, measure, draws)._replace(patients=int(mask.sum()), events=int(event[mask].sum()))
        for mask, draws in zip(masks, group_means(draws_on(fit, measure), masks).T, strict=True)
    ]


@memo
def subgroups_by(fit: Fit, measure: Measure, name: str | None) -> dict[str, Subgroup]:
    """The groups of one baseline column, by label; with no name, everyone."""
    groups = split(fit.trial, name)
    return dict(zip(groups, subgroup_effects(fit, measure, list(groups.values())), strict=True))


def everyone(fit: Fit, measure: Measure) -> Subgroup:
    return subgroups_by(fit, measure, None)[EVERYONE]


def extremes(fit: Fit, measure: Measure, name: str) -> tuple[str, str]:
    """The labels with most and least benefit, passing over tiny groups where there are others."""
    groups = subgroups_by(fit, measure, name)
    largest = max(group.patients for group in groups.values())
    sizeable = [label for label, group in groups.items() if group.patients >= largest / 10]
    ordered = sorted(sizeable if len(sizeable) > 1 else groups, key=lambda label: groups[label].benefit)
    return ordered[-1], ordered[0]


def contrast(fit: Fit, measure: Measure, first: Subgroup, second: Subgroup) -> Contrast:
    """Compares within each draw, so that what the two subgroups share cancels."""
    difference = first.draws - second.draws
    difference[np.isclose(first.draws, second.draws, rtol=1e-6, atol=0)] = 0
    summary = measure.summarise(difference)
    counts, edges = np.histogram(difference, _BINS)
    return Contrast(
        summary,
        float(np.mean(1 + np.sign(measure.direction(fit.trial) * difference)) / 2),
        not summary.low <= measure.no_effect <= summary.high,
        measure.shown((edges[1:] + edges[:-1]) / 2),
        counts / len(difference),
    )
