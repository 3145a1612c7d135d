"""One page for a patient to take home. It speaks to them, and says nothing of models or their settings."""

from collections.abc import Sequence

import pandas as pd

from dashboard.questions.checks.concerns import concerns, horizon_warnings
from dashboard.questions.patient.description import range_warnings
from dashboard.questions.patient.outlook import icons_note, outlook
from dashboard.questions.results.over_time import change_sentence
from dashboard.questions.whole_trial import options
from dashboard.reports import web_page
from dashboard.wording import covariates, numbers, scales
from dashboard.wording.analyses import describe_origin
from engine.analysis.measures import reported
from engine.analysis.patient import Patient, good_outcomes
from engine.analysis.whole_trial.options import Options
from engine.data.cohort import Cohort
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit

NOT_COUNTED = (
    "These figures cover this one outcome. Side effects, cost and what matters most to you are not counted: "
    "talk them through with your doctor."
)
ONLY_THESE = (
    "These figures cover only the outcomes above. Other effects, cost and what matters most to you are not "
    "counted: talk them through with your doctor."
)
IN_DOUBT = "These figures did not pass all of our checks. Ask your doctor before you rely on them."
TOO_LATE = (
    "These figures look further ahead than the trial can support. Ask your doctor before you rely on them."
)
ESTIMATES = (
    "These are estimates for people like you. Nobody can say what will happen to you. A range, a shaded band "
    "or a 95% interval shows where the true figure very probably lies."
)


def render(fit: Fit, patient: Patient, description: str) -> str:
    """`description` says who the patient is."""
    trial = fit.trial
    return web_page.fill(
        "patient.html",
        title=f"{trial.treated_label} or {trial.control_label}: what to expect",
        description=description,
        summary=outlook(fit, patient),
        over_time=change_sentence(fit, patient.horizon, patient),
        table=_chances(fit, patient),
        warnings=[
            *([IN_DOUBT] if concerns(fit) else []),
            *([TOO_LATE] if horizon_warnings(fit, patient.horizon) else []),
            *range_warnings(trial, patient),
        ],
        not_counted=NOT_COUNTED,
        notes=[
            ESTIMATES,
            icons_note(trial),
            *_not_known(trial, patient),
        ],
        origin=f"From a trial of {numbers.count(len(trial), 'patient')} ({describe_origin(trial)})",
    )


def render_options(whole: WholeFit, patient: Patient, found: Sequence[Options], description: str) -> str:
    """Every arm on every endpoint."""
    trial = whole.trial
    fits = [(whole.comparison(*each), found[each.endpoint].horizon) for each in whole.comparisons]
    return web_page.fill(
        "options.html",
        title=f"{' or '.join(trial.arms)}: what to expect",
        description=description,
        answer=options.answer(whole, found),
        endpoints=options.side_by_side(whole, found),
        warnings=[
            *([IN_DOUBT] if any(concerns(fit) for fit, _ in fits) else []),
            *([TOO_LATE] if any(horizon_warnings(*each) for each in fits) else []),
            *range_warnings(trial, patient),
        ],
        not_counted=ONLY_THESE,
        notes=[ESTIMATES, *options.how_to_read(whole), *_not_known(trial, patient)],
        origin=f"From a trial of {numbers.count(len(trial), 'patient')} ({describe_origin(trial)})",
    )


def _not_known(trial: Cohort, patient: Patient) -> list[str]:
    unknown = patient.unknown.nonzero()[0].tolist()
    return [f"Not known: {covariates.some(trial, unknown)}. The figures allow for that."] if unknown else []


def _chances(fit: Fit, patient: Patient) -> pd.DataFrame:
    trial = fit.trial
    control, treated = (reported(trial, arm) for arm in good_outcomes(trial, patient))
    rows = [
        [label, f"about {100 * arm.mean:.0f} in 100", f"{100 * arm.low:.0f} to {100 * arm.high:.0f} in 100"]
        for label, arm in ((trial.treated_label, treated), (trial.control_label, control))
    ]
    outcome = scales.reported_title(trial, patient.horizon)
    return pd.DataFrame(rows, columns=["Treatment", outcome, "Likely range"])
