"""One subgroup's observed curves, under the model's."""

from dashboard.charts.survival import ModelCurves, survival_chart
from dashboard.questions.arms import estimated_arms, observed_arms
from dashboard.questions.finding import Finding
from dashboard.questions.view import View
from dashboard.questions.who_benefits.evidence import outside_model
from dashboard.questions.who_benefits.subgroups import OPENED
from dashboard.wording import observed
from dashboard.wording.outcomes import words
from dashboard.wording.subgroups import subgroup_label
from engine.analysis.curves import curve_times, group_curves
from engine.analysis.groups import EVERYONE, split


def find(view: View) -> Finding | None:
    trial = view.trial
    options = {
        (column.name, group): subgroup_label(trial, column.name, group)
        for column in trial.groupable
        for group in split(trial, column.name)
    }
    label = "A subgroup's curves"
    opened = view.ask.one(label, OPENED, {(None, EVERYONE): EVERYONE} | options, None)
    return None if opened is None else subgroup_curves(view, *opened)


def subgroup_curves(view: View, name: str | None, group: str) -> Finding:
    fit, trial, horizon = view.fit, view.trial, view.horizon
    patients, estimated = split(trial, name)[group], estimated_arms(fit, horizon, name)[group]
    said, seen = words(trial, horizon), observed_arms(trial, horizon, patients)
    beside = "follow-up is too short to observe it"
    if seen.control and seen.treated:
        beside = f"{said.level(seen.treated.mean)} and {said.level(seen.control.mean)} were observed"
    return Finding(
        "subgroup-curves",
        "A subgroup's curves",
        f"{subgroup_label(trial, name, group)}. An estimated "
        f"{said.named_arms(estimated.control.mean, estimated.treated.mean)}; {beside}.",
        (
            f"The steps are {observed.estimator(trial)}, with a tick where a patient was censored. The "
            "smooth curves and their 95% bands are the model's estimates for all of this subgroup's "
            "patients on each arm. In a small subgroup the steps stray by chance.",
        ),
        survival_chart(
            trial, horizon, patients, ModelCurves(curve_times(fit), group_curves(fit, name, group))
        ),
        warnings=outside_model(trial, [name] if name else []),
    )
