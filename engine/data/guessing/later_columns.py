"""Signs in the data, whatever a column is called, that it was recorded after randomisation."""

import numpy as np

from engine.data.tables import names
from engine.data.tables.column import Column

BEYOND_CHANCE = 4.5  # standard errors: about 1 in 150,000 comparisons in a randomised trial
ONLY_WITH_EVENT = "may be part of the outcome: it occurs only with the event"

_UNIT_RATIOS = (7, 12, 365.25 / 12, 365.25)
_FORM_STATUS = {"0", "1", "2", "incomplete", "unverified", "complete"}
# A date between 1990 and 2040 as Excel, SAS or Stata, Unix, SPSS and Stata's clock keep it; and one day.
_DATE_RANGES = (
    (32_800, 51_200, 1),
    (10_900, 29_300, 1),
    (6.3e8, 2.6e9, 86_400),
    (1.28e10, 1.45e10, 86_400),
    (6.3e11, 2.6e12, 86_400_000),
)


def differs(values: np.ndarray, group: np.ndarray, by: float = 0.2) -> bool:
    """Whether two groups differ by more than chance, and by enough standard deviations to matter."""
    known = ~np.isnan(values)
    one, other = values[known & group], values[known & ~group]
    if min(len(one), len(other)) < 10 or not np.ptp(values[known]):
        return False
    gap = abs(one.mean() - other.mean()) / values[known].std()
    return bool(gap > by and gap > BEYOND_CHANCE * np.sqrt(1 / len(one) + 1 / len(other)))


def _surprise_below(values: np.ndarray, time: np.ndarray) -> float:
    """How many values would pass their patient's time if the two were unrelated; -1 if some do."""
    known = np.isfinite(values)
    expected = float(np.searchsorted(np.sort(time), values[known]).sum() / len(time))
    slips = (values[known] > time[known] + 1e-9).sum()
    return expected if slips <= min(0.02 * known.sum(), expected / 20) else -1.0


def _is_bounded(column: Column, time: np.ndarray) -> bool:
    values = column.numbers
    if column.distinct < 5 or not column.is_measured or np.nanmin(values) < 0:
        return False
    if names.may_be_time(column.name) or names.is_date(column.name):
        surprise = _surprise_below(values, time)
        if surprise >= 2 or (surprise > 0 and column.missing.mean() >= 0.2):
            return True
        scales = [scale for ratio in _UNIT_RATIOS for scale in (ratio, 1 / ratio)]
        return any(_surprise_below(values * scale, time) >= 7 for scale in scales)
    return _surprise_below(values, time) >= 8


def _often_equals(column: Column, time: np.ndarray) -> bool:
    same, by_chance = (np.mean(column.numbers == times) for times in (time, np.roll(time, len(time) // 3)))
    return bool(column.distinct >= 5 and same * len(time) >= 5 and same > 0.1 + 4 * by_chance)


def _is_missing_by_outcome(column: Column, event: np.ndarray) -> bool:
    blank = column.missing
    gap = abs(blank[event].mean() - blank[~event].mean()) if 0 < event.mean() < 1 else 0
    return gap > 0.25 and differs(blank.astype(float), event)


def _is_missing_after_early_events(blank: np.ndarray, time: np.ndarray, event: np.ndarray) -> bool:
    early = time[event] < np.median(time)
    return differs(early.astype(float), blank[event]) and bool(early[blank[event]].mean() > early.mean())


def marked_only_among(column: Column, group: np.ndarray) -> np.ndarray | None:
    """The rows with anything but a column's usual value or a blank, if all of them are in the group."""
    if min(group.sum(), (~group).sum()) < 5:
        return None
    if column.missing[~group].all():
        return ~column.missing
    if column.take(~group).distinct != 1 or column.distinct > 20:
        return None
    level = column.levels.index
    marked = (level >= 0) & (level != level[~group].max())
    return marked if marked.any() else None


def _is_confined(column: Column, group: np.ndarray, chance: float) -> bool:
    marked = marked_only_among(column, group)
    if marked is None:
        return False
    drawn = np.arange(marked.sum())  # the hypergeometric chance that so many all fall in the group
    return bool(np.log((group.sum() - drawn) / (len(group) - drawn)).sum() < np.log(chance))


def _holds_date_numbers(column: Column) -> bool:
    if column.distinct < 5 or column.strays.any():
        return False
    low, high = np.nanmin(column.numbers), np.nanmax(column.numbers)
    if names.is_date(column.name) or names.is_date(column.label):
        return bool(high > 3_000 and high - low > 30)
    return any(
        first < low and high < last and 30 < (high - low) / day < 5_000 for first, last, day in _DATE_RANGES
    )


def _is_form_status(column: Column) -> bool:
    if names.has_word(column.name, "(form|record|crf|entry|lock)_?(status|state)"):
        return True
    if column.distinct > 3 or not names.is_called(column.name, r"\w*complete(column)?\d*"):
        return False
    labels = {label.lower() for label in column.levels.labels}
    return labels <= _FORM_STATUS and not labels <= {"0", "1"}


def sign_of_arm(column: Column, arm: np.ndarray) -> str | None:
    """A drug level or a dose, which one arm lacks: in a model it would take the treatment's effect."""
    for group in (arm, ~arm) if min(arm.sum(), (~arm).sum()) >= 5 else ():
        blank = column.missing
        if (blank[~group].all() and _is_confined(column, group, 0.002)) or (
            blank[~group].mean() - blank[group].mean() > 0.3 and differs(blank.astype(float), group)
        ):
            return "may be a stand-in for the arm: it is blank far more often in one"
        rest = column.cells[~group].dropna()
        if rest.nunique() == 1 and not names.is_grouping(column.name):
            unusual = (column.cells != rest.iloc[0]).to_numpy(float)
            if differs(np.where(blank, np.nan, unusual), group):
                return "may be a stand-in for the arm: it varies in one arm only"
    return None


def sign_of_later(column: Column, time: np.ndarray, event: np.ndarray) -> str | None:
    """What the column may be, and why."""
    if _is_form_status(column):
        return "may be the status of a form, not a fact about the patient"
    if _holds_date_numbers(column):
        return "may be dates, held as numbers"
    if _often_equals(column, time):
        return "may be another endpoint's time: it often equals the follow-up time"
    if _is_bounded(column, time):
        return "may be the time of a later event: it stays within the follow-up time"
    if _is_confined(column, event, 0.002):
        return ONLY_WITH_EVENT
    if _is_confined(column, ~event, 1e-5):
        return "may be part of the outcome: it occurs only without the event"
    if _is_missing_by_outcome(column, event):
        return "may be recorded later: whether it is missing depends on the outcome"
    if _is_missing_after_early_events(column.missing, time, event):
        return "may be recorded later: it is missing mostly for patients with early events"
    return None
