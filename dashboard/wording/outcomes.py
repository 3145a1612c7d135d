"""The words of each kind of outcome: a time to an event, yes or no, or a measurement.

`words(trial, horizon)` is the one place that asks which kind a trial has. A *level* is what an arm shows, as
`measures.reported` gives it: a share of patients, or a mean. A *gain* is on `measures.absolute_measure`.
"""

from functools import cached_property

import numpy as np

from dashboard.wording import numbers
from engine.analysis.intervals import Interval
from engine.analysis.measures import reports_bad_outcome
from engine.data.trial import Trial


def had(event: str) -> str:
    """Follows "have": had relapse, died, died from cancer."""
    first, _, rest = event.partition(" ")
    is_death = first.lower() == "death" and rest.partition(" ")[0] in ("", "from", "of", "without", "in")
    return f"died {rest}".strip() if is_death else f"had {event}"


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


def uncapitalised(text: str) -> str:
    return text[:1].lower() + text[1:]


class OutcomeWords:
    """For an outcome that is yes or no. The other kinds change what differs."""

    ratio_name = "odds ratio"  # of the relative effect that is observed with no model
    throughout = ""  # the span of the trial's own test
    has_events = True
    risk_name = "risk"  # what patients are grouped by, where `gain_by_risk` groups them
    gain_unit = "in 100"
    factor = 100  # from a level or a gain to the figure shown
    decimals = 1

    def __init__(self, trial: Trial, horizon: float) -> None:
        self.trial, self.horizon, self.name = trial, horizon, trial.event_name

    @property
    def at(self) -> str:
        """Follows a statement: " at 5 years", " by 28 days", or nothing."""
        return ""

    def outcome(self, verb: str = "are") -> str:
        """Ends "60% of patients ...", for the share that results show."""
        return f"have {had(self.name)}"

    def good_outcome(self, verb: str = "are") -> str:
        """The same, for the share with the good outcome."""
        return self.outcome() if self.trial.event_is_good else f"{verb} spared {self.name}"

    @property
    def bad_outcome(self) -> str:
        """Ends "the risk of ..."."""
        return f"not having {self.name}" if self.trial.event_is_good else self.name

    @property
    def risk_meaning(self) -> str:
        """What `risk_name` is, in a sentence that ends with an arm."""
        return f"Risk is that of {self.bad_outcome}{self.at.replace(' at ', ' by ')}"

    @property
    def title(self) -> str:
        """Of a level, for an axis or a heading. Add `at` where there is a horizon."""
        return sentence_case(had(self.name))

    @property
    def direction(self) -> str:
        """What the outcome is and which way is better, in a sentence."""
        wanted = "wanted, so more" if self.trial.event_is_good else "unwanted, so fewer"
        return f"The outcome is yes or no: {self.name}, which is {wanted} is better."

    @property
    def gain_meaning(self) -> str:
        """Of a gain that is signed so that above zero is a benefit. Ends "Gain is ..."."""
        return f"how many more in 100 {self.good_outcome()}{self.at}"

    def informative(self) -> tuple[np.ndarray, str]:
        """The mask of the patients whose number sets a trial's precision, and what each one is called."""
        event = self.trial.event
        return (event, "event") if event.mean() <= 0.5 else (~event, "non-event")

    def with_unit(self, heading: str) -> str:
        """Over gains: Net benefit (in 100)."""
        return f"{heading} ({self.gain_unit})" if self.gain_unit else heading

    def level(self, value: float) -> str:
        return numbers.share(value)

    def arms(self, control: float, treated: float) -> str:
        """63.4% against 52.6% are alive at 5 years"""
        return f"{self.level(treated)} against {self.level(control)} {self.outcome()}{self.at}"

    def named_arms(self, control: float, treated: float) -> str:
        """63.4% on Drug and 52.6% on Placebo are alive at 5 years"""
        return f"{self._on_each(control, treated)} {self.outcome()}{self.at}"

    def _on_each(self, control: float, treated: float) -> str:
        trial = self.trial
        on_treated = f"{self.level(treated)} on {trial.treated_label}"
        return f"{on_treated} and {self.level(control)} on {trial.control_label}"

    def adding_up(self, control: float, treated: float, gain: Interval) -> Interval:
        """The gain to show, wherever it stands: the difference of the two levels as they are printed."""
        return numbers.adding_up(control, treated, gain, self.decimals + round(np.log10(self.factor)))

    def gain(self, values: Interval) -> str:
        """For a table, signed as on the measure: +10.8 (+3.1 to +18.5)."""
        return numbers.interval(values, self.signed)

    def signed(self, gain: float) -> str:
        return numbers.fixed(self.factor * gain, self.decimals, signed=True)

    def amount(self, gain: float) -> str:
        """How the treated arm's level differs from the control's, in words: 10.8 more in 100."""
        return f"{self._step(gain)} {self.gain_unit}"

    def change(self, gain: Interval, brief: bool = False) -> str:
        """10.8 more in 100 (95% interval 3.1 to 18.5). It has no signs, which a table might contradict."""
        near, far = sorted(gain[1:], key=abs)
        if near * far > 0 or not float(self._size(near).replace(",", "")):  # an end that prints as zero
            span = f"{self._size(near)} to {self._size(far)}"
        else:
            span = " to ".join(self._step(end) for end in sorted(gain[1:], key=self.in_levels))
        return f"{self.amount(gain.mean)} ({'' if brief else '95% interval '}{span})"

    def _size(self, gain: float) -> str:
        return numbers.fixed(self.factor * abs(gain), self.decimals)

    def _step(self, gain: float) -> str:
        return f"{self._size(gain)} {'more' if self.in_levels(gain) >= 0 else 'fewer'}"

    def in_levels(self, gain: float) -> float:
        """A gain as the treated arm's level less the control's."""
        return gain


class _TimeWords(OutcomeWords):
    ratio_name = "hazard ratio"
    throughout = "over all follow-up"

    @property
    def at(self) -> str:
        is_cumulative = self.trial.event_is_good or self.trial.competing is not None
        return f" {'by' if is_cumulative else 'at'} {numbers.horizon(self.trial, self.horizon)}"

    def outcome(self, verb: str = "are") -> str:
        return f"have {had(self.name)}" if reports_bad_outcome(self.trial) else self.good_outcome(verb)

    def good_outcome(self, verb: str = "are") -> str:
        if self.trial.event_is_good:
            return f"have reached {self.name}"
        if self.trial.competing is not None:
            return f"{verb} spared {self.name}"
        return f"{verb} alive" if self.name.lower() == "death" else f"{verb} free of {self.name}"

    @property
    def bad_outcome(self) -> str:
        return f"not reaching {self.name}" if self.trial.event_is_good else self.name

    @property
    def title(self) -> str:
        return sentence_case(self.outcome().partition(" ")[2])

    @property
    def direction(self) -> str:
        trial = self.trial
        sooner = "wanted, so sooner is better" if trial.event_is_good else "unwanted, so later is better"
        prevented = "" if trial.competing is None else f" It cannot follow {trial.competing_name}."
        return f"The time is to {self.name}, which is {sooner}.{prevented}"

    def informative(self) -> tuple[np.ndarray, str]:
        return self.trial.event, "event"

    def in_levels(self, gain: float) -> float:
        return -gain if reports_bad_outcome(self.trial) else gain


class _MeasuredWords(OutcomeWords):
    ratio_name = ""
    has_events = False
    risk_name = "mean"
    factor = 1

    def __init__(self, trial: Trial, horizon: float) -> None:
        super().__init__(trial, horizon)
        self.gain_unit, self.name = trial.outcome_unit, trial.event_name.removeprefix("the ")

    @cached_property
    def decimals(self) -> int:  # type: ignore[override]
        """Enough to show two figures of the margin of error of a difference between the arms."""
        return numbers.decimals_for(numbers.outcome_margin(self.trial))

    def outcome(self, verb: str = "are") -> str:
        return self.good_outcome(verb)

    def good_outcome(self, verb: str = "are") -> str:
        return f"have a {self.trial.better} {self.name}"

    @property
    def bad_outcome(self) -> str:
        return f"a {'lower' if self.trial.better == 'higher' else 'higher'} {self.name}"

    @property
    def risk_meaning(self) -> str:
        return f"Higher risk is a worse outlook. The means are of {self.trial.event_name}"

    @property
    def title(self) -> str:
        return self.with_unit(f"Mean {self.name}")

    @property
    def gain_meaning(self) -> str:
        return f"how much {self.trial.better} {self.trial.event_name} is"

    @property
    def direction(self) -> str:
        name = sentence_case(self.trial.event_name)
        return f"{name} is taken as a measurement; {self.trial.better} is better."

    def informative(self) -> tuple[np.ndarray, str]:
        return np.ones(len(self.trial), bool), "patient"

    def level(self, value: float) -> str:
        return numbers.fixed(value, self.decimals)

    def arms(self, control: float, treated: float) -> str:
        levels = f"{self.level(treated)} against {self.level(control)} {self.gain_unit}"
        return f"mean {self.name} is {levels.strip()}"

    def named_arms(self, control: float, treated: float) -> str:
        return f"{uncapitalised(self.title)} is {self._on_each(control, treated)}"

    def amount(self, gain: float) -> str:
        return self._step(gain).replace(" ", f" {self.gain_unit} ") if self.gain_unit else self._step(gain)

    def _step(self, gain: float) -> str:
        return f"{self._size(gain)} {'higher' if gain >= 0 else 'lower'}"


_KINDS = {"time": _TimeWords, "binary": OutcomeWords, "measured": _MeasuredWords}


def words(trial: Trial, horizon: float = 1.0) -> OutcomeWords:
    """The horizon matters only to `at`, and only with a time to an event."""
    return _KINDS[trial.kind](trial, horizon)
