"""Numbers as a reader should see them: rounded to what the data can bear, with their units."""

import math
from collections.abc import Callable

from engine.analysis.intervals import Interval
from engine.analysis.measures import Measure, Scale
from engine.data.trial import Trial

UNITS_A_YEAR = {"days": 365.25, "weeks": 52.0, "months": 12.0}


def fixed(value: float, decimals: int, signed: bool = False) -> str:
    """With a true minus sign, and no sign on a value that rounds to zero."""
    rounded = round(float(value), decimals)
    sign = "−" if rounded < 0 else "+" if signed and rounded > 0 else ""
    return f"{sign}{abs(rounded):,.{max(decimals, 0)}f}"


def _decimals(size: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(abs(size))) if size and math.isfinite(size) else 0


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


def probability(chance: float) -> str:
    """A posterior probability, which a finite number of draws can never show to be 0% or 100%."""
    return percent(min(max(chance, 0.001), 0.999))


def interval(values: Interval, write: Callable[[float], str] = number) -> str:
    """1.29 (1.02 to 1.64)"""
    return f"{write(values.mean)} ({write(values.low)} to {write(values.high)})"


def time_unit(trial: Trial) -> str:
    return trial.time_unit or "time units"


def duration(trial: Trial, time: float) -> str:
    """412 days; 1 year."""
    amount, unit = number(time), time_unit(trial)
    return f"{amount} {unit.removesuffix('s') if amount == '1' else unit}"


def horizon(trial: Trial, time: float) -> str:
    """A duration, in years where it is a whole number of them to within a day: 1,826 days is 5 years."""
    years = time / UNITS_A_YEAR.get(trial.time_unit, math.inf)
    if round(years) >= 1 and abs(years - round(years)) < 0.003:
        return count(round(years), "year")
    return duration(trial, time)


def effect_factor(measure: Measure) -> int:
    """What an effect is multiplied by for display: survival gains are in percentage points."""
    return 100 if measure.scale == Scale.SURVIVAL_GAIN else 1


def effect_unit(trial: Trial, measure: Measure) -> str:
    if measure.is_relative:
        return ""
    return "percentage points" if measure.scale == Scale.SURVIVAL_GAIN else time_unit(trial)


def effect(measure: Measure, value: float, size: float | None = None) -> str:
    """One effect, without its unit: 1.29, +0.26, +8.1 or +112. Times are rounded by `size`, if given."""
    if measure.is_relative:
        return fixed(value, 2, signed=not measure.is_ratio)
    if measure.scale == Scale.SURVIVAL_GAIN:
        return fixed(100 * value, 1, signed=True)
    return fixed(value, _decimals(size or value, 2), signed=True)


def effect_interval(measure: Measure, values: Interval) -> str:
    """For a table whose heading gives the unit: +8.1 (+0.6 to +15.2)."""
    return interval(values, lambda value: effect(measure, value, (values.high - values.low) / 2))


def effect_phrase(trial: Trial, measure: Measure, values: Interval) -> str:
    """For a sentence: +8.1 percentage points (95% interval +0.6 to +15.2)."""
    mean, low, high = (effect(measure, value, (values.high - values.low) / 2) for value in values)
    return f"{mean} {effect_unit(trial, measure)}".strip() + f" (95% interval {low} to {high})"


def spread_interval(measure: Measure, values: Interval) -> str:
    """A standard deviation of effects, which for the time ratio is a factor: ×1.15 (×1.08 to ×1.27)."""
    prefix = "×" if measure.is_ratio else ""
    return interval(values, lambda value: prefix + effect(measure, value, values.high / 2).lstrip("+"))
