"""The analyses of the Checks page that need no refitting."""

from dashboard.questions.checks import (
    arm_difference,
    calibration,
    convergence,
    group_fit,
    median_times,
    model_curves,
    residuals,
)
from dashboard.questions.question import Analysis, Question, has_time
from dashboard.questions.view import View

CURVES, LEVELS = "Against Kaplan-Meier", "Observed against predicted"  # a trial has one of these tabs

CHECKS = Question[View](
    "Checks",
    [
        Analysis(convergence.convergence_finding, "Convergence"),
        Analysis(model_curves.survival_curves, CURVES, applies=has_time),
        Analysis(arm_difference.arm_difference, CURVES, applies=has_time),
        Analysis(group_fit.group_fit, CURVES, applies=has_time),
        Analysis(median_times.median_times, CURVES, applies=has_time, specialist="Median time"),
        Analysis(
            residuals.residuals,
            CURVES,
            applies=lambda view: view.fit.has_time_ratio,
            specialist="The residual distribution",
        ),
        Analysis(calibration.observed_and_predicted, LEVELS, applies=lambda view: not has_time(view)),
        Analysis(residuals.of_measurement, LEVELS, applies=lambda view: view.trial.kind == "measured"),
    ],
    tabs=(CURVES, LEVELS),
)
