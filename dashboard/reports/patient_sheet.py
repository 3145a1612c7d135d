"""One page for a doctor to go through with a patient."""

from dashboard.questions.checks.concerns import cautions, concerns
from dashboard.questions.finding import Finding
from dashboard.reports import web_page
from dashboard.wording.analyses import describe_settings, describe_trial
from engine.posterior.fit import Fit

NOT_COUNTED = (
    "These figures cover this one outcome. Side effects, cost and what matters most to you are not counted: "
    "talk them through with your doctor."
)


def render(fit: Fit, summary: list[Finding], description: str) -> str:
    """`summary` is that of `outlook`, and `description` says who the patient is."""
    trial = fit.trial
    return web_page.fill(
        "patient.html",
        title=f"{trial.treated_label} or {trial.control_label}: what to expect",
        description=description,
        summary=summary,
        warnings=concerns(fit) + tuple(warning for found in summary for warning in found.warnings),
        not_counted=NOT_COUNTED,
        notes=[
            *(line for found in summary for line in found.detail),
            *(caution for caution in cautions(fit) if caution not in concerns(fit)),
        ],
        origin=f"{describe_trial(trial)} · {describe_settings(fit.settings)}",
    )
