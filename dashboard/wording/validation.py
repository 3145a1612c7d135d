"""Sentences about null calibration and held-out validation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dashboard.wording import numbers
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale
from engine.data.trial import Trial
from engine.validation.censoring import MAX_WEIGHT
from engine.validation.records import HELD_OUT, LEVEL, NULL_CALIBRATION, Group, HeldOut, NullCalibration

if TYPE_CHECKING:
    from engine.posterior.fit import Fit


def heterogeneity_verdict(fit: Fit) -> str | None:
    """What the refits say about whether the effect varies; None until one of the two checks has run."""
    null, held = fit.checks.get(NULL_CALIBRATION), fit.checks.get(HELD_OUT)
    if null is None and held is None:
        return None
    opening = "Whether the time ratio varies has not been tested." if null is None else null_headline(null)
    if held is None:
        return opening
    if not _targeting_holds(held):
        return f"{opening} Held-out patients did not confirm who gains most."
    if null is not None and null["p_value"] <= LEVEL:
        return f"{opening} Held-out patients confirmed that the model can pick out who gains more."
    return (
        f"{opening} The absolute gain did vary as predicted in held-out patients, as it can with risk alone."
    )


def _targeting_holds(result: HeldOut) -> bool:
    return result["targeting"]["area"][1] > 0


def _p_value(value: float) -> str:
    return f"p = {numbers.number(value, 2 if abs(value - LEVEL) > 0.001 else 3)}"


def null_headline(result: NullCalibration) -> str:
    p = _p_value(result["p_value"])
    if result["p_value"] <= LEVEL:
        return f"The time ratio differs between patients by more than chance would explain ({p})."
    return f"There is no clear evidence that the time ratio differs between patients ({p})."


def null_detail(result: NullCalibration, time_ratio: str) -> tuple[str, ...]:
    refits = len(result["null"])
    reached = sum(value >= result["observed"] for value in result["null"])
    floor = f" With {refits:,} refits, the p-value cannot be smaller." if reached == 0 else ""
    caution = (
        "The test says that the effect varies, not which patients or subgroups are affected. An effect that "
        "changes over follow-up, so that no one time ratio fits, can also give a small p-value."
        if result["p_value"] <= LEVEL
        else "This does not show that the effect is the same for all: a trial needs several times as many "
        "patients to find a difference in effect as to find the effect. Absolute benefit varies with a "
        "patient's risk in any case."
    )
    return (
        f"The patients were randomised again {refits:,} times, keeping their prognosis and follow-up but "
        f"giving everyone the same time ratio of {time_ratio}. After refitting, {reached:,} of those trials "
        f"showed as much spread in the patients' estimated effects as this one.{floor}",
        caution,
    )


def gain_measure(result: HeldOut) -> Measure:
    return Measure(Scale.SURVIVAL_GAIN, result["horizon"])


def outcome_name(trial: Trial, result: HeldOut) -> str:
    when = numbers.horizon(trial, result["horizon"])
    return f"Reached {trial.event_name} by {when}" if trial.event_is_good else f"Event-free at {when}"


def group_names(groups: list[Group]) -> list[str]:
    names = {1: ["All"], 2: ["Lower", "Higher"], 3: ["Lowest", "Middle", "Highest"]}
    return names.get(len(groups), ["Lowest", "Lower middle", "Upper middle", "Highest"])


def targeting_headline(result: HeldOut) -> str:
    if _targeting_holds(result):
        return "Among held-out patients, those predicted to gain most did gain more than average."
    if result["targeting"]["area"][2] < 0:
        return (
            "Among held-out patients, those predicted to gain most gained less: do not rely on the ranking."
        )
    return "Held-out patients do not confirm that the model can pick out who gains most."


def targeting_detail(trial: Trial, result: HeldOut) -> tuple[str, ...]:
    area = numbers.effect_phrase(trial, gain_measure(result), Interval(*result["targeting"]["area"]))
    return (
        "Patients are ranked by the gain predicted by a model that never saw them. The curve shows how much "
        f"more than the average patient the top-ranked really gained by "
        f"{numbers.horizon(trial, result['horizon'])}, with a 95% band. A useless ranking stays near zero.",
        f"The area under the curve (the rank-weighted average treatment effect, RATE) is {area}.",
        "This is absolute gain, which varies with risk even when the time ratio is the same for everyone.",
    )


def benefit_headline(trial: Trial, result: HeldOut) -> str:
    groups = result["benefit_groups"]
    lowest, highest = groups[0]["observed"], groups[-1]["observed"]
    if len(groups) == 1:
        return "The predictions are too alike to divide held-out patients into groups of benefit."
    if lowest is None or highest is None:
        return "Follow-up is too short to compare the groups of least and most predicted benefit."
    most, least = (numbers.effect(gain_measure(result), gain[0]) for gain in (highest, lowest))
    chance = "" if _targeting_holds(result) else "; chance could explain the difference"
    if result["targeting"]["area"][2] < 0:
        chance = ""
    return (
        f"The observed gain was {most} percentage points where most benefit was predicted, and {least} where "
        f"least was{chance}."
    )


def benefit_detail(trial: Trial, result: HeldOut) -> tuple[str, ...]:
    return (
        f"The trial was split into {result['folds']} parts, and each was predicted from the others. Patients "
        "are grouped by predicted gain within their part. The observed gain is the difference between the "
        f"arms' Kaplan-Meier estimates at {numbers.horizon(trial, result['horizon'])}, with a 95% confidence "
        f"interval. Above zero favours {trial.treated_label}.",
    )


def outcome_headline(result: HeldOut) -> str:
    concordance = Interval(*result["concordance"])
    figure = f"concordance {numbers.interval(concordance, lambda value: numbers.fixed(value, 2))}"
    if concordance.low <= 0.5:
        return f"The model does not rank held-out patients' outcomes clearly better than chance: {figure}."
    return f"The model ranks held-out patients' outcomes better than chance: {figure}."


def outcome_detail(result: HeldOut) -> tuple[str, ...]:
    seen = [(group["predicted"], group["observed"]) for group in result["outcome_groups"]]
    inside = [observed[1] <= predicted <= observed[2] for predicted, observed in seen if observed]
    return (
        "Calibration: patients are grouped by their predicted chance of the good outcome in their own arm. "
        f"The prediction lies inside the 95% interval of the Kaplan-Meier estimate in {sum(inside)} of "
        f"{numbers.count(len(inside), 'group')}.",
        "Concordance is how often, of two patients, the one predicted to have the event first does: 0.5 is a "
        "coin toss and 1 is perfect. It measures prognosis, and says nothing about who benefits.",
    )


def weight_warnings(bounded_share: float) -> tuple[str, ...]:
    if bounded_share < 0.01:
        return ()
    return (
        f"Few patients were followed this long: {numbers.percent(bounded_share)} of the censoring weights "
        f"were held at their bound of {MAX_WEIGHT:g}, so this result may be biased.",
    )
