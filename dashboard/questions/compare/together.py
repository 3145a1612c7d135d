"""Comparisons of different arms or endpoints, on one scale."""

from collections.abc import Sequence

import pandas as pd

from dashboard.charts.forest import forest
from dashboard.charts.subgroup_forest import axis_title
from dashboard.questions.arms import observed_arms, shown_average
from dashboard.questions.checks.concerns import concerns, scale_warnings
from dashboard.questions.finding import Finding
from dashboard.questions.mixed_kinds import own_measure
from dashboard.wording import numbers, observed
from dashboard.wording.analyses import describe_comparison
from dashboard.wording.models import model_name
from dashboard.wording.outcomes import uncapitalised, words
from engine.analysis.forest_plot import observed_effect
from engine.analysis.measures import Measure, absolute_measure
from engine.data.tables.text import listing
from engine.data.trial import Trial
from engine.posterior.fit import Fit


def together(fits: Sequence[Fit], chosen: Measure) -> list[Finding]:
    """A chart for each set that can share an axis. The fits' times must be in one unit."""
    alike: dict[tuple[str, str], list[Fit]] = {}
    for fit in fits:
        trial = fit.trial
        alike.setdefault((trial.kind, "" if words(trial).has_events else trial.endpoint), []).append(fit)
    return [
        _on_one_axis(own, own_measure(fits, own[0], chosen, chosen.horizon), f"-{at + 1}" * bool(at))
        for at, own in enumerate(alike.values())
    ]


def _on_one_axis(fits: Sequence[Fit], measure: Measure, number: str) -> Finding:
    trial, names = fits[0].trial, [describe_comparison(fit.trial) for fit in fits]
    effects, rows = [], []
    for name, fit in zip(names, fits, strict=True):
        seen = observed.like_for_like(fit.trial, measure)
        own = seen if seen.scale == measure.scale else measure  # two hazard ratios must cover the same span
        effects.append(effect := shown_average(fit, own))
        rows.append(
            {
                "Comparison": name,
                "Scale": axis_title(fit.trial, own),
                "Estimate": numbers.effect_interval(measure, effect, fit.trial),
                f"Observed: {uncapitalised(axis_title(trial, seen))}": _observed(fit.trial, seen),
                "Model": model_name(fit.settings.model, fit.trial.kind),
            }
        )
    table = pd.DataFrame(rows)
    title = " or ".join(dict.fromkeys(table["Scale"]))
    return Finding(
        f"comparisons-together{number}",
        "Comparisons together",
        f"The estimated average effect on {listing(dict.fromkeys(fit.trial.endpoint for fit in fits))}.",
        (
            _which_side(fits, measure),
            "Each 95% interval is for its own comparison, and does not allow for the others. That one "
            "interval leaves out no effect and another does not is no evidence that the two effects differ.",
        ),
        forest(trial, measure, names, effects, title=title),
        table if table["Scale"].nunique() > 1 else table.drop(columns="Scale"),
        warnings=tuple(
            f"{name}: {text}"
            for name, fit in zip(names, fits, strict=True)
            for text in concerns(fit)
            + scale_warnings(fit, observed.like_for_like(fit.trial, measure) if measure.is_ratio else measure)
        ),
    )


def _observed(trial: Trial, measure: Measure) -> str:
    if measure.scale == absolute_measure(trial).scale:  # printed as it is beside the arms' levels
        return observed.cell(observed_arms(trial, measure.horizon).gain, words(trial).signed)
    return observed.effect_cell(measure, observed_effect(trial, measure))


def _which_side(fits: Sequence[Fit], measure: Measure) -> str:
    endpoints: dict[str, list[str]] = {}
    for fit in fits:
        side = "above" if measure.direction(fit.trial) > 0 else "below"
        endpoints.setdefault(f"values {side} {measure.no_effect:g}", []).append(fit.trial.endpoint)
    sides = (
        f"{side} for {listing(dict.fromkeys(names))}" if len(endpoints) > 1 else side
        for side, names in endpoints.items()
    )
    return f"In the estimates, the arm named first is favoured by {', and by '.join(sides)}."
