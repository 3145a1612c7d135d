"""The number needed to treat, which has no upper limit when the gain may be zero."""

import math

from dashboard.wording.outcomes import words
from engine.analysis.effects import number_needed
from engine.analysis.intervals import Interval
from engine.data.trial import Trial

MOST_SHOWN = 1000


def _patients(needed: float) -> str:
    return f"over {MOST_SHOWN:,}" if abs(needed) > MOST_SHOWN else f"{math.ceil(round(abs(needed), 6)):,}"


def number_needed_cell(gain: Interval) -> str:
    """For a table, from a survival gain."""
    estimate, best, worst = map(_patients, number_needed(gain))
    if gain.low > 0:
        return f"{estimate} ({best} to {worst})"
    if gain.high < 0:
        return f"{estimate} to harm ({worst} to {best})"
    return f"Uncertain: at best {best} to help one, at worst {worst} to harm one"


def number_needed_sentence(trial: Trial, gain: Interval, horizon: float) -> str:
    estimate, best, worst = map(_patients, number_needed(gain))
    outcome = f"to {words(trial, horizon).good_outcome('be')}{words(trial, horizon).at}"
    if gain.low > 0:
        return f"Number needed to treat: {estimate} (95% interval {best} to {worst}) for one more {outcome}."
    if gain.high < 0:
        return f"Number needed to harm: {estimate} (95% interval {worst} to {best}) for one fewer {outcome}."
    leaning = "helped" if gain.mean >= 0 else "harmed"
    return (
        f"The number needed to treat is uncertain: the estimate is one {leaning} in {estimate} treated, but "
        f"the 95% interval runs from one helped in {best}, through no effect, to one harmed in {worst}."
    )
