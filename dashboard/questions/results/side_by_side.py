"""What the trial observed, over what the model estimates, each column on one span of follow-up."""

import pandas as pd

from dashboard.questions.arms import estimated_arms, observed_arms
from dashboard.questions.finding import Finding
from dashboard.questions.results.absolute_benefit import needed_to_treat
from dashboard.questions.view import View
from dashboard.wording import numbers, observed, scales
from dashboard.wording.outcomes import words
from engine.analysis.forest_plot import forest_column
from engine.analysis.groups import EVERYONE
from engine.analysis.measures import Scale

OTHER_SCALES = {  # beside the absolute gain, by the kind of outcome
    "time": (Scale.HAZARD_RATIO,),
    "binary": (Scale.RISK_RATIO, Scale.ODDS_RATIO),
    "measured": (),
}


def side_by_side(view: View) -> Finding:
    fit, trial, horizon = view.fit, view.trial, view.horizon
    said, seen, estimated = words(trial, horizon), observed_arms(trial, horizon), estimated_arms(fit, horizon)
    rows = [
        [
            source,
            " against ".join(
                said.level(arm.mean) if arm else "not known" for arm in (own.treated, own.control)
            ),
            said.gain(own.gain) if own.gain else observed.NOT_FOLLOWED,
        ]
        for source, own in (("Observed in the trial", seen), ("Estimated by the model", estimated[EVERYONE]))
    ]
    headings = ["With 95% intervals", said.title + said.at, scales.gain_heading(trial)]
    at_threshold = [view.measure.scale] * (view.measure.scale == Scale.THRESHOLD_GAIN)
    for scale in (*OTHER_SCALES[trial.kind], *at_threshold):
        measure = observed.like_for_like(trial, view.measure.on(scale))
        both = forest_column(fit, measure, None).groups[EVERYONE]
        rows[0].append(observed.effect_cell(measure, both.observed))
        rows[1].append(numbers.effect_interval(measure, both.estimated.effect))
        name = scales.measure_title(trial, measure) if at_threshold else scales.scale_name(trial, scale)
        headings.append(f"{name} {said.throughout}".strip())
    adjusted = "The model compares patients with the same covariates, so the two rows need not match."
    return Finding(
        "side_by_side",
        "Observed and estimated",
        f"{trial.treated_label} against {trial.control_label}, as observed and as estimated.",
        (*needed_to_treat(view), *[adjusted] * bool(trial.covariates)),
        table=pd.DataFrame(rows, columns=headings),
    )
