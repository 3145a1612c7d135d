"""Numbers as a reader should see them: rounded to what the data can bear, with their units."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from engine.analysis.intervals import Interval
from engine.analysis.kaplan_meier import NORMAL_95
from engine.analysis.measures import Measure, Scale
from engine.data.trial import Trial

NOT_REACHED = "not reached"
NO_UNIT = "time units"
UNITS_A_YEAR = {"days": 365.25, "weeks": 52.0, "months": 12.0}


def fixed(value: float, decimals: int, signed: bool = False) -> str:
    """With a true minus sign, and no sign on a value that rounds to zero."""
    rounded = round(float(value), decimals)
    sign = "−" if rounded < 0 else "+" if signed and rounded > 0 else ""
    return f"{sign}{abs(rounded):,.{max(decimals, 0)}f}"


def _decimals(size: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(abs(size))) if size and math.isfinite(size) else 0


def decimals_for(margin: float) -> int:
    """The decimals that show two figures of a margin of error."""
    return max(0, _decimals(margin, 2))


def adding_up(first: float, second: float, difference: Interval, decimals: int) -> Interval:
    """A difference whose estimate is that of two figures as they are printed, so that the three add up."""
    size = abs(round(float(first), decimals) - round(float(second), decimals))
    return difference._replace(mean=math.copysign(size, difference.mean))


def number(value: float, digits: int = 3) -> str:
    """To `digits` significant figures, but every whole digit, and no trailing zeros: 1,826 or 0.25."""
    text = fixed(value, max(0, _decimals(value, digits)))
    return text.rstrip("0").rstrip(".") if "." in text else text


def count(amount: int, noun: str) -> str:
    """1 patient; 6,249 patients."""
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def percent(share: float, decimals: int = 0) -> str:
    """A share, which reads 0% or 100% only when it is exactly that."""
    step = 10.0**-decimals
    if 0 < 100 * share <= step / 2:
        return f"<{fixed(step, decimals)}%"
    if 100 - step / 2 <= 100 * share < 100:
        return f">{fixed(100 - step, decimals)}%"
    return f"{fixed(100 * share, decimals)}%"


def share(patients: float) -> str:
    """The share of an arm with an outcome, observed or estimated. Its decimal is that of a gain."""
    return percent(round(float(patients), 3) if 0.0005 < patients < 0.9995 else patients, 1)


def probability(chance: float) -> str:
    """A posterior probability, which a finite number of draws can never show to be 0% or 100%."""
    return percent(min(max(chance, 0.001), 0.999))


def interval(values: Interval, write: Callable[[float], str] = number) -> str:
    """1.29 (1.02 to 1.64)"""
    return f"{write(values.mean)} ({write(values.low)} to {write(values.high)})"


def median_interval(values: Interval, write: Callable[[float], str]) -> str:
    """Infinity stands for a curve that stays above a half to the end of follow-up."""
    if math.isinf(values.low):
        return NOT_REACHED
    return interval(values, lambda time: NOT_REACHED if math.isinf(time) else write(time))


def time_unit(trial: Trial) -> str:
    return trial.time_unit or NO_UNIT


def with_time_unit(name: str, unit: str) -> str:
    """Time (days), for an axis or a heading; but plain Time where the file gives no unit."""
    return name if unit == NO_UNIT else f"{name} ({unit})"


def duration(trial: Trial, time: float) -> str:
    """412 days; 1 year."""
    amount, unit = number(time), time_unit(trial)
    return f"{amount} {unit.removesuffix('s') if amount == '1' else unit}"


def horizon_unit(trial: Trial, time: float) -> tuple[str, float]:
    """The largest unit of which a time is a whole number, to within a day, and its size in the trial's own.

    1,826 days is 5 years, and 548 days 18 months; but 30 days stays so.
    """
    year = UNITS_A_YEAR.get(trial.time_unit, math.inf)
    if round(time / year) >= 1 and abs(time / year - round(time / year)) < 0.003:
        return "years", year
    months = 12 * time / year
    if trial.time_unit == "days" and months > 2.5 and abs(months - round(months)) * year / 12 <= 0.5:
        return "months", year / 12
    return time_unit(trial), 1.0


def from_unit(trial: Trial, amounts: Any, size: float) -> Any:
    """Months or years in the trial's own unit. Days are whole: 2 years are 730, and 3 are 1,096."""
    return (amounts * size + 0.49) // 1 if trial.time_unit == "days" and size != 1 else amounts * size


def horizon(trial: Trial, time: float) -> str:
    """A duration, in its `horizon_unit`."""
    unit, size = horizon_unit(trial, time)
    return duration(trial, time) if size == 1 else count(round(time / size), unit.removesuffix("s"))


def first(span: str) -> str:
    """the first 5 years; the first year."""
    return f"the first {span.removeprefix('1 ')}"


def p_value(p: float, bare: bool = False) -> str:
    """p = 0.28, p = 0.044 or p < 0.001, never rounded across 0.05. Bare, for a table, it has no "p"."""
    if p < 0.001 or p > 0.99:
        sign, text = ("<", "0.001") if p < 0.001 else (">", "0.99")
        return sign + text if bare else f"p {sign} {text}"
    text = fixed(p, 2 if p >= 0.1 else 4 if 0 < abs(p - 0.05) < 0.0005 else 3)
    return text if bare else f"p = {text}"


def effect_factor(measure: Measure) -> int:
    """What an effect is multiplied by for display: a difference of chances is in percentage points."""
    return 100 if measure.is_chance else 1


def effect_unit(trial: Trial, measure: Measure) -> str:
    if measure.scale == Scale.MEAN_DIFFERENCE:
        return trial.outcome_unit
    if measure.is_relative:
        return ""
    return "percentage points" if measure.is_chance else time_unit(trial)


def effect(measure: Measure, value: float, size: float | None = None) -> str:
    """One effect, without its unit: 1.29, +0.26, +8.1 or +112. Amounts are rounded by `size`, if given."""
    if measure.is_ratio or measure.scale == Scale.LOG_TIME:
        return fixed(value, 2, signed=not measure.is_ratio)
    if measure.is_chance:
        return fixed(100 * value, 1, signed=True)
    return fixed(value, decimals_for(size or value), signed=True)


def outcome_margin(trial: Trial) -> float:
    """About the margin of error of the difference between the arms' means, by which all its means round."""
    assert trial.outcome is not None
    return float(2 * NORMAL_95 * trial.outcome.std() / math.sqrt(len(trial)))


def effects(measure: Measure, values: Sequence[float], trial: Trial | None = None) -> list[str]:
    """Effects that stand together, rounded alike; given the trial, a mean difference as its means are."""
    size = max((max(values) - min(values)) / 2, max(map(abs, values)) / 100)
    if trial is not None and measure.scale == Scale.MEAN_DIFFERENCE:
        size = outcome_margin(trial)
    return [effect(measure, value, size) for value in values]


def effect_interval(measure: Measure, values: Interval, trial: Trial | None = None) -> str:
    """For a table whose heading gives the unit: +8.1 (+0.6 to +15.2)."""
    return "{} ({} to {})".format(*effects(measure, values, trial))


def effect_phrase(trial: Trial, measure: Measure, values: Interval) -> str:
    """For a sentence: +8.1 percentage points (95% interval +0.6 to +15.2)."""
    mean, low, high = effects(measure, values, trial)
    return f"{mean} {effect_unit(trial, measure)}".strip() + f" (95% interval {low} to {high})"


def spread_interval(measure: Measure, values: Interval) -> str:
    """A standard deviation of effects, which for a ratio is a factor: ×1.15 (×1.08 to ×1.27)."""
    prefix = "×" if measure.is_ratio else ""
    return interval(values, lambda value: prefix + effect(measure, value, values.high / 2).lstrip("+"))
