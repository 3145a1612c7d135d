"""One subgroup's observed curves, under the model's."""

from dashboard.charts.survival import ModelCurves, survival_chart
from dashboard.questions.finding import Finding
from dashboard.questions.view import View
from dashboard.questions.who_benefits.claims import outside_model, subgroup_label
from dashboard.questions.who_benefits.subgroups import OPENED
from dashboard.wording import numbers, observed, scales
from engine.analysis.absolute import outcomes
from engine.analysis.curves import curve_times, group_curves
from engine.analysis.groups import EVERYONE, split
from engine.analysis.intervals import Interval
from engine.analysis.measures import reported
from engine.analysis.observed.trial_result import good_outcomes, survival_at


def find(view: View) -> Finding | None:
    trial = view.trial
    options = {
        (column.name, group): subgroup_label(trial, column.name, group)
        for column in trial.groupable
        for group in split(trial, column.name)
    }
    label = "Open a subgroup, or click its mark"
    opened = view.ask.one(label, OPENED, {(None, EVERYONE): EVERYONE} | options, None)
    return None if opened is None else subgroup_curves(view, *opened)


def subgroup_curves(view: View, name: str | None, group: str) -> Finding:
    fit, trial, horizon = view.fit, view.trial, view.horizon
    patients, estimated = split(trial, name)[group], outcomes(fit, horizon, name)[group]
    seen = good_outcomes(trial, survival_at(trial, horizon, patients))

    def share(arm: Interval) -> str:
        return numbers.percent(reported(trial, arm.mean))

    shares = f"{share(estimated.treated)} on {trial.treated_label} and "
    shares += f"{share(estimated.control)} on {trial.control_label}"
    beside = "follow-up is too short to observe it"
    if seen.control and seen.treated:
        beside = f"{share(seen.treated)} and {share(seen.control)} were observed"
    return Finding(
        "subgroup-curves",
        "A subgroup's curves",
        f"{subgroup_label(trial, name, group) if name else group}. An estimated {shares} "
        f"{scales.reported_state(trial, horizon)}; {beside}.",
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
