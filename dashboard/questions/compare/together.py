"""Comparisons of different arms or endpoints, on one scale."""

from collections.abc import Sequence

import pandas as pd

from dashboard.charts.forest import forest
from dashboard.questions.checks.concerns import concerns, scale_warnings
from dashboard.questions.finding import Finding
from dashboard.wording import numbers, observed, scales
from dashboard.wording.analyses import describe_comparison
from dashboard.wording.models import MODEL_NAMES
from engine.analysis.effects import overall_effect
from engine.analysis.measures import Measure
from engine.analysis.observed.trial_result import trial_result
from engine.data.tables.text import listing
from engine.posterior.fit import Fit


def together(fits: Sequence[Fit], measure: Measure) -> Finding:
    """The fits' times must be in one unit."""
    trial, names = fits[0].trial, [describe_comparison(fit.trial) for fit in fits]
    effects, rows = [overall_effect(fit, measure).average for fit in fits], []
    for name, fit, effect in zip(names, fits, effects, strict=True):
        ratio = trial_result(fit.trial).hazard_ratio
        rows.append(
            {
                "Comparison": name,
                "Scale": scales.measure_title(fit.trial, measure),
                "Estimate": numbers.effect_interval(measure, effect),
                "Observed hazard ratio": numbers.interval(ratio, observed.ratio)
                if ratio
                else observed.NOT_ESTIMABLE,
                "Model": MODEL_NAMES[fit.settings.model],
            }
        )
    table = pd.DataFrame(rows)
    title = " or ".join(dict.fromkeys(table["Scale"]))
    return Finding(
        "comparisons-together",
        "Comparisons together",
        f"The estimated average effect in {numbers.count(len(fits), 'comparison')}.",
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
            for text in concerns(fit) + scale_warnings(fit, measure)
        ),
    )


def _which_side(fits: Sequence[Fit], measure: Measure) -> str:
    endpoints: dict[str, list[str]] = {}
    for fit in fits:
        side = "above" if measure.direction(fit.trial) > 0 else "below"
        endpoints.setdefault(f"values {side} {measure.no_effect:g}", []).append(fit.trial.endpoint)
    sides = (
        f"{side} for {listing(dict.fromkeys(names))}" if len(endpoints) > 1 else side
        for side, names in endpoints.items()
    )
    return f"The arm named first is favoured by {', and by '.join(sides)}."
