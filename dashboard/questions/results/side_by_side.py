"""What the trial observed, over what the model estimates."""

import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.population.observed_result import tests_line
from dashboard.questions.view import View
from dashboard.wording import numbers, observed, scales
from engine.analysis.absolute import outcomes
from engine.analysis.forest_plot import forest_column
from engine.analysis.groups import EVERYONE
from engine.analysis.measures import Scale, reported
from engine.analysis.observed.trial_result import good_outcomes, survival_at

SCALES = (Scale.SURVIVAL_GAIN, Scale.RESTRICTED_MEAN_GAIN, Scale.HAZARD_RATIO)


def side_by_side(view: View) -> Finding:
    fit, trial, horizon = view.fit, view.trial, view.horizon
    seen, estimated = (
        good_outcomes(trial, survival_at(trial, horizon)),
        outcomes(fit, horizon, None)[EVERYONE],
    )
    rows = [
        [
            kind,
            " against ".join(
                numbers.percent(reported(trial, arm.mean)) if arm else "not known" for arm in arms
            ),
        ]
        for kind, arms in (
            ("Observed in the trial", (seen.treated, seen.control)),
            ("Estimated by the model", (estimated.treated, estimated.control)),
        )
    ]
    for measure in map(view.measure.on, SCALES):
        both = forest_column(fit, measure, None).groups[EVERYONE]
        rows[0].append(observed.effect_cell(measure, both.observed))
        rows[1].append(numbers.effect_interval(measure, both.estimated.effect))
    headings = ["With 95% intervals", scales.reported_title(trial, horizon), "Gain (percentage points)"]
    headings += [f"{scales.scale_name(trial, SCALES[1])} ({numbers.time_unit(trial)})", "Hazard ratio"]
    spans = f"The estimated hazard ratio runs to {numbers.horizon(trial, horizon)}."
    return Finding(
        "side_by_side",
        "Observed and estimated",
        f"{trial.treated_label} against {trial.control_label}, as observed and as estimated.",
        (f"{tests_line(trial)} {spans}",),
        table=pd.DataFrame(rows, columns=headings),
    )
