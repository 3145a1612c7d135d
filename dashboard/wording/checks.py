"""The sentences that say whether a fit can be believed."""

import math

from dashboard.wording import numbers
from dashboard.wording.results import too_few_events
from engine.analysis.diagnostics import Convergence
from engine.analysis.goodness_of_fit import GoodnessOfFit
from engine.analysis.intervals import Interval
from engine.analysis.residual_density import LAST_WEIGHT_LIMIT, ResidualDensity
from engine.data.trial import Trial

FEWEST_IN_AN_ARM = 5
CLOSE_TO_NORMAL = 0.95


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def convergence(state: Convergence) -> str:
    if state.converged:
        return "The fit has converged: running it again would give much the same results."
    if any(math.isnan(row.r_hat) for row in state.diagnostics):
        return "The fit has not converged: it kept too few draws even to check. Run it for longer."
    failed = _listed([f"the {row.quantity.lower()}" for row in state.diagnostics if not row.passed])
    return f"The fit has not converged: {failed} may change in another run. Run it for longer."


def agreement(trial: Trial, check: GoodnessOfFit | None) -> str:
    if check is None:
        return "There are too few events to test the model's curves against Kaplan-Meier."
    if not check.missed and check.late.missed:
        return (
            f"The model's curves agree with Kaplan-Meier until late in follow-up. {late_miss(trial, check)}"
        )
    if not check.missed:
        return "The model's curves agree with Kaplan-Meier, as far as this trial can tell."
    if check.contrast.missed:
        gap, what = check.contrast, "the gap between the arms"
    else:
        gap = max((gap for gap in check.arms if gap.missed), key=lambda gap: abs(gap.size))
        what = f"the curve for {trial.control_label if gap is check.arms[0] else trial.treated_label}"
    return (
        f"The model's curves miss Kaplan-Meier: {what} is out by {numbers.number(100 * abs(gap.size), 2)} "
        f"percentage points at {numbers.duration(trial, gap.time)}."
    )


def late_miss(trial: Trial, check: GoodnessOfFit) -> str:
    return (
        f"After {numbers.duration(trial, check.late_from)} the model misses Kaplan-Meier by up to "
        f"{numbers.number(100 * abs(check.late.size), 2)} percentage points: prefer an earlier horizon."
    )


def after_a_miss(check: GoodnessOfFit) -> str:
    if check.contrast.missed:
        return (
            "No constant time ratio fits an effect that is delayed, fades or reverses, so trust "
            "Kaplan-Meier over these results."
        )
    return "Trust Kaplan-Meier over the model's survival figures and absolute gains."


def few_events(trial: Trial) -> tuple[str, ...]:
    """A caution if the trial or one of its arms has too few events; otherwise nothing."""
    consequence = "so the results owe much to the model's prior assumptions."
    if too_few_events(trial):
        return (f"Too few events: the trial has {int(trial.event.sum())}, {consequence}",)
    arms = ((trial.control_label, ~trial.arm), (trial.treated_label, trial.arm))
    return tuple(
        f"Too few events in one arm: {label} has {events}, {consequence}"
        for label, arm in arms
        if (events := int(trial.event[arm].sum())) < FEWEST_IN_AN_ARM
    )


def residuals(shape: ResidualDensity, assumed_normal: bool) -> str:
    if assumed_normal:
        return "This model assumes that what it cannot explain is normal on log time."
    likeness = "is close to" if shape.overlap >= CLOSE_TO_NORMAL else "departs from"
    return (
        f"The variation that the model leaves unexplained {likeness} a normal distribution: the two "
        f"share {numbers.percent(min(shape.overlap, 0.999))} of their area."
    )


def last_stick(weight: Interval, clusters: int) -> str:
    enough = "has room enough" if weight.mean <= LAST_WEIGHT_LIMIT else "needs more clusters"
    held = numbers.interval(weight, lambda share: numbers.percent(max(share, 1e-9), 1))
    return f"The residual mixture {enough}: the last of its {clusters:,} clusters holds {held} of the weight."


def overall(concerns: tuple[str, ...], check: GoodnessOfFit | None) -> str:
    if concerns:
        return f"Read this fit with care: its checks raise {numbers.count(len(concerns), 'concern')}."
    if check is None:
        return "The fit has converged, but there are too few events to test it against Kaplan-Meier."
    if check.late.missed:
        return "The fit has converged, and its curves agree with Kaplan-Meier until late in follow-up."
    return "The fit has converged, and its curves agree with Kaplan-Meier."
