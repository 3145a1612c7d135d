"""The analyses of the Checks page that need no refitting."""

from dashboard.questions.checks import (
    arm_difference,
    convergence,
    group_fit,
    median_times,
    model_curves,
    residuals,
)
from dashboard.questions.question import Analysis, Question
from dashboard.questions.view import View

CHECKS = Question[View](
    "Checks",
    [
        Analysis(convergence.convergence_finding, "Convergence"),
        Analysis(model_curves.survival_curves, "Against Kaplan-Meier", slide=model_curves.slide),
        Analysis(arm_difference.arm_difference, "Against Kaplan-Meier"),
        Analysis(group_fit.group_fit, "Against Kaplan-Meier"),
        Analysis(median_times.median_times, "Against Kaplan-Meier", specialist="Median time"),
        Analysis(
            residuals.residuals,
            "Against Kaplan-Meier",
            applies=lambda view: view.fit.has_time_ratio,
            specialist="The residual distribution",
        ),
    ],
    tabs=("Against Kaplan-Meier",),
)
