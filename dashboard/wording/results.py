"""The sentences that state a trial's results."""

import numpy as np

from dashboard.wording import numbers, scales
from engine.analysis.absolute import Outcomes, RiskBands
from engine.analysis.allocation import PolicyValue
from engine.analysis.effects import GroupEffect
from engine.analysis.goodness_of_fit import FEWEST_EVENTS
from engine.analysis.heterogeneity import NULL_MILD, NULL_STRONG, EvidenceShares
from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale, benefit_sign
from engine.data.trial import Trial

PROBABLE = 0.95
SIGNS_OF_VARIATION = 0.02  # of patients with strong evidence: about ten times the paper's null average

NULL_FIGURES = (
    "For comparison, in the paper's simulated trials in which the effect was the same for everyone, its "
    f"model gave on average at most {numbers.percent(NULL_STRONG, 2)} of patients strong evidence and "
    f"{numbers.percent(NULL_MILD, 1)} mild evidence. A single trial can show more by chance."
)
SCALE_MATTERS = (
    "Whether effects vary depends on the scale: one time ratio for everyone still gives patients at "
    "different risk different absolute gains."
)
IN_SAMPLE = (
    "These gains are in-sample: each rule is judged by the same fit and patients that chose it, so expect "
    "less in new patients. Held-out validation on the Checks page is the fairer test. Side effects and "
    "costs are not counted."
)


def too_few_events(trial: Trial) -> bool:
    return int(trial.event.sum()) < FEWEST_EVENTS


def overall(trial: Trial, log_effect: GroupEffect, chances: Outcomes, horizon: float) -> str:
    """Whether the treatment works, led by the absolute figures."""
    treated, control = trial.treated_label, trial.control_label
    if too_few_events(trial):
        events = numbers.count(int(trial.event.sum()), "event")
        return f"With only {events}, this trial cannot say reliably how {treated} compares with {control}."
    decimals = int(abs(chances.gain.mean) < 0.02)  # or rounding could hide a small gain, or double it
    shares = (
        f"{numbers.percent(chances.treated.mean, decimals)} against "
        f"{numbers.percent(chances.control.mean, decimals)} "
        f"{scales.good_outcome(trial)} at {numbers.horizon(trial, horizon)}"
    )
    low, high = sorted(benefit_sign(trial) * end for end in log_effect.average[1:])
    if low > 0 or high < 0:
        verb = "do better" if low > 0 else "do worse"
    elif max(log_effect.probability_of_benefit, log_effect.probability_of_harm) >= PROBABLE:
        verb = "probably do better" if log_effect.probability_of_benefit >= PROBABLE else "probably do worse"
    else:
        return f"The trial shows no clear difference between {treated} and {control}: {shares}."
    return f"On average, patients {verb} on {treated} than on {control}: {shares}."


def average(trial: Trial, measure: Measure, effect: Interval) -> str:
    return f"{scales.measure_name(trial, measure)}: {numbers.effect_phrase(trial, measure, effect)}."


def variation(trial: Trial, evidence: EvidenceShares) -> str:
    """Cautious, as only refitting can tell real variation from what the model would find anyway."""
    if not trial.covariates:
        return "The model has no covariates, so it gives every patient the same effect."
    if too_few_events(trial):
        return "There are too few events to tell whether the effect differs between patients."
    if evidence.strong >= SIGNS_OF_VARIATION:
        return (
            "There are signs, not yet tested, that the effect differs between patients: "
            f"{numbers.percent(evidence.strong)} stand clearly apart from the average."
        )
    return "There is no clear sign that the effect differs between patients, though that is not ruled out."


def evidence_shares(evidence: EvidenceShares) -> str:
    return (
        f"Evidence of an effect unlike the average is strong for {numbers.percent(evidence.strong, 1)} of "
        f"patients, and at least mild for {numbers.percent(evidence.mild, 1)}."
    )


def patients(trial: Trial, measure: Measure, effects: Interval) -> str:
    """From each patient's interval on this measure."""
    above, below = np.mean(effects.low > measure.no_effect), np.mean(effects.high < measure.no_effect)
    better, worse = (above, below)[:: measure.direction(trial)]
    low, high = (numbers.effect(measure, end) for end in (effects.mean.min(), effects.mean.max()))
    name = scales.measure_name(trial, measure)
    span = f"every patient's estimate is {low}" if low == high else f"estimates run from {low} to {high}"
    shares = ["none" if share == 0 else numbers.percent(share) for share in (better, worse)]
    return (
        f"{name}: {span} {numbers.effect_unit(trial, measure)}".strip()
        + f". Benefit is clear for {shares[0]} of the patients, and harm for {shares[1]}."
    )


def middle_range(trial: Trial, measure: Measure, middle: np.ndarray) -> str:
    low, high = (numbers.effect(measure, measure.shown(end)) for end in middle)
    span = f"{low} and {high} {numbers.effect_unit(trial, measure)}".strip()
    name = scales.measure_name(trial, measure)
    return f"{name}: for a patient picked at random, there is an 80% chance that it lies between {span}."


def better_than(trial: Trial, measure: Measure, threshold: float | None) -> str:
    """Ends "patients are expected to ..."."""
    if threshold is None or threshold == measure.no_effect:
        return f"benefit from {trial.treated_label}"
    amount = numbers.number(threshold * numbers.effect_factor(measure), 6)
    value = f"{amount} {numbers.effect_unit(trial, measure)}"
    name = scales.measure_name(trial, measure)
    name = f"{'an' if measure.scale == Scale.EXPECTED_TIME_GAIN else 'a'} {name[0].lower()}{name[1:]}"
    return f"have {name} {'above' if measure.direction(trial) > 0 else 'below'} {value.strip()}"


def proportion(trial: Trial, measure: Measure, threshold: float | None, share: Interval) -> str:
    mean, low, high = map(numbers.percent, share)
    claim, span = better_than(trial, measure, threshold), f"(95% interval {low} to {high})"
    if share.high == 0 or share.low == 1:  # an interval of one point would claim too much
        return f"The model expects {'almost no' if share.high == 0 else 'almost all'} patients to {claim}."
    if share.low < 0.2 and share.high > 0.8:
        return f"The trial cannot say what share of patients {claim}: anywhere from {low} to {high}."
    if share.low < 0.5 < share.high:
        return f"It is not certain whether most patients {claim}: an estimated {mean} do {span}."
    return f"An estimated {mean} of patients {claim} {span}."


def absolute_gain(trial: Trial, horizon: float, gain: Interval) -> str:
    span = " to ".join(numbers.fixed(100 * end, 1, signed=True) for end in gain[1:])
    change = (
        f"{numbers.fixed(100 * abs(gain.mean), 1)} {'more' if gain.mean >= 0 else 'fewer'} in 100 "
        f"{scales.good_outcome(trial)} at {numbers.horizon(trial, horizon)} on {trial.treated_label}"
    )
    if gain.low <= 0 <= gain.high:
        return f"An estimated {change}, but the 95% interval ({span}) includes no difference."
    return f"An estimated {change} (95% interval {span})."


def risk(bands: RiskBands) -> str:
    if len(bands.patients) == 1:
        return "The model cannot sort these patients by baseline risk."
    lowest, highest = (numbers.fixed(100 * gain, 1, signed=True) for gain in bands.gain.mean[[0, -1]])
    figures = f"{lowest} percentage points at the lowest risk and {highest} at the highest"
    if bands.highest_less_lowest.low > 0 or bands.highest_less_lowest.high < 0:
        return f"The absolute gain changes with baseline risk: {figures}."
    return f"The absolute gain is not clearly different at low and high risk: {figures}."


def allocation(trial: Trial, measure: Measure, rule: PolicyValue) -> str:
    """For the weighted rule."""
    if not 0.01 < rule.share_treated < 0.99:
        arm = trial.treated_label if rule.share_treated > 0.5 else trial.control_label
        whom, adds = ("every", "nothing") if rule.share_treated in (0, 1) else ("nearly every", "little")
        return f"The estimate leans towards {arm} for {whom} patient, so choosing one by one adds {adds}."
    gains = (rule.against_all, rule.against_none)
    clear = all(
        min(measure.direction(trial) * (end - measure.no_effect) for end in gain[1:]) > 0 for gain in gains
    )
    return (
        f"Giving {trial.treated_label} only to the {numbers.percent(rule.share_treated)} expected to benefit "
        f"{'looks' if clear else 'is not clearly'} better than one treatment for all."
    )
