"""The Who benefits page as it first opens, for reports."""

from contextlib import suppress

from dashboard.findings import modifiers, subgroups
from dashboard.findings.finding import Finding
from engine.analysis.measures import Measure
from engine.analysis.modifiers import rank_modifiers
from engine.analysis.subgroups import FEWEST_SHOWN, extremes, subgroups_by
from engine.errors import InputError
from engine.posterior.fit import Fit

LEADING = 3


def leading(fit: Fit, measure: Measure) -> list[int]:
    """The most influential covariates, which the charts show until the user picks others."""
    return [modifier.column for modifier in rank_modifiers(fit, measure)[:LEADING]]


def leading_pair(fit: Fit, measure: Measure) -> tuple[int, int]:
    first, second = rank_modifiers(fit, measure)[:2]
    return first.column, second.column if first.partner is None else first.partner


def findings(fit: Fit, measure: Measure) -> list[Finding]:
    columns = leading(fit, measure)
    found = [modifiers.ranking(fit, measure)]
    if not columns:
        return found
    names = [fit.trial.covariates[column].name for column in columns]
    found += [modifiers.dependence(fit, measure, column) for column in columns[:2]]
    if len(columns) > 1:
        with suppress(InputError):  # no patient has both, so there is no map to draw
            found.append(modifiers.dependence(fit, measure, *leading_pair(fit, measure)))
    found.append(subgroups.by_columns(fit, measure, names))
    groups, ends = subgroups_by(fit, measure, names[0]), extremes(fit, measure, names[0])
    if all(groups[label].patients >= FEWEST_SHOWN for label in ends):
        found.append(subgroups.contrast(fit, measure, names[0], *ends))
    return [*found, subgroups.rules(fit, measure), modifiers.regression(fit, measure)]
