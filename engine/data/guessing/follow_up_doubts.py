"""Signs that the chosen columns do not give each patient's follow-up. Each stops, and asks."""

import time as clock
from dataclasses import replace

import numpy as np

from engine.data.building.times import are_dates, read_times
from engine.data.guessing import guess, pairing
from engine.data.guessing.doubts import Answer, Doubt
from engine.data.guessing.missing_codes import likely_codes
from engine.data.guessing.screening import rank_correlation
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.dates import date_order, day_numbers, holds_dates
from engine.data.tables.durations import DAYS_IN
from engine.data.tables.table import Table
from engine.data.tables.text import counted, quote
from engine.errors import InputError

LONGEST_YEARS = 100


def _cutoff(column: Column) -> float | None:
    return names.cutoff(column.name) or names.cutoff(column.label)


def _same_day(first: float | None, second: float | None) -> bool:
    return bool(first and second and abs(first - second) <= 0.1 * first + 1)


def _last_day(time: Column, roles: Roles) -> float | None:
    """The day at which a time stops: by its name, or because many patients' times end there."""
    longest = np.fmax.reduce(time.numbers)
    unit = names.unit_called(roles.time_unit or "") or names.unit_within(time.name)
    if np.mean(time.numbers == longest) < 0.2:
        return _cutoff(time)
    return _cutoff(time) or (float(longest * DAYS_IN[unit or "days"]) if unit or longest >= 14 else None)


def _stops_with(time: Column, event: Column, other: Column) -> bool:
    """Whether `other` is the event, less those that came after the time stops."""
    if other.distinct != 2 or event.distinct != 2 or not names.may_be_event(other.name):
        return False
    last, differs = time.numbers == np.fmax.reduce(time.numbers), event.levels.index != other.levels.index
    is_quiet = (other.levels.index[last] == 1).sum() < differs.sum()
    return bool(
        differs.sum() >= 3 and last[differs].all() and (event.levels.index[differs] == 1).all() and is_quiet
    )


def _check_cutoffs(table: Table, roles: Roles, time: Column, event: Column) -> None:
    """A time that stops at day 28, with an event that was counted to day 90."""
    stops, counts_to = _last_day(time, roles), _cutoff(event)
    others = [c for c in table.columns.values() if c.name not in (time.name, event.name, roles.arm)]
    events = [c for c in others if _stops_with(time, event, c)]
    if _same_day(stops, counts_to) or not (events or (stops and counts_to)):
        return
    kin = [c for c in others if c.distinct == event.distinct and names.may_be_event(c.name)]
    events = [c for c in kin if _same_day(stops, _cutoff(c))] or events
    times = [c for c in pairing.follow_up_columns(table) if _same_day(counts_to, _last_day(c, roles))]
    answers: dict[str, Answer] = {f"Use {quote(c.name)} as the event": {"event": c.name} for c in events[:2]}
    answers |= {f"Use {quote(c.name)} as the time": {"time": c.name} for c in times[:2]}
    raise Doubt(
        f"The time {quote(time.name)} and the event {quote(event.name)} seem to stop on different days"
        + (f", {stops:.0f} and {counts_to:.0f}" if stops and counts_to else "")
        + ". A time with another endpoint's event gives wrong results.",
        answers | {"Keep both: they belong together": {"confirm": ("pairing",)}},
    )


def check_pairing(table: Table, roles: Roles) -> None:
    """A time with another endpoint's event, as progression-free days with the status for death."""
    if not roles.time or "pairing" in roles.confirm:
        return
    time, event = table[roles.time], table[roles.event]
    _check_cutoffs(table, roles, time, event)
    own = guess.event_column(table, time.name)
    if not own.certain or own.likely == event.name or table[own.likely].splits_as(event.levels.index):
        return
    other = guess.time_column(table, event.name)
    early = pairing.ends_early(table, time)
    disagrees = early is not None and not pairing.agrees(event, early) and len(event.levels.labels) == 2
    if disagrees or (other.certain and other.likely != time.name):
        raise Doubt(
            f"The time {quote(time.name)} seems to go with the event {quote(own.likely)}, and "
            f"{quote(event.name)} with another endpoint. A time with another endpoint's event gives wrong "
            "results.",
            {
                f"Use {quote(own.likely)} as the event": {"event": own.likely},
                f"Keep {quote(event.name)}: the two belong together": {"confirm": ("pairing",)},
            },
        )


def check_late_entry(table: Table, roles: Roles) -> None:
    if "no-late-entry" in roles.confirm:
        return
    if roles.time:
        entries = [c for c in table.columns.values() if names.is_entry_time(c.name) and c.name != roles.time]
        entries = [c for c in entries if c.name not in (roles.covariates or ())]
        entries = [
            c for c in entries if (c.numbers >= 0).all() and not (c.numbers > table[roles.time].numbers).any()
        ]
    else:
        start = table[roles.start]
        is_calendar = are_dates([start, table[roles.end]]) or np.fmin.reduce(start.numbers) > 1900
        entries = [] if is_calendar or names.has_word(start.name, r"age\w*|rand\w*") else [start]
    for entry in entries:
        late = entry.numbers > (1 if np.fmin.reduce(entry.numbers) == 1 else 0)
        if late.any():
            meaning = (
                f"{quote(roles.time)} counts from it" if roles.time else f"it happened at {quote(entry.name)}"
            )
            raise Doubt(
                f"This looks like late entry (left truncation), which Benefit Lens cannot analyse: "
                f"{quote(entry.name)} is after zero in {table.locate(late)}. "
                "Follow-up must start at randomisation.",
                {
                    f"Carry on if everyone was followed from randomisation, and {meaning}": {
                        "confirm": ("no-late-entry",)
                    }
                },
            )


def _is_on_scale(column: Column, time: Column) -> bool:
    """Whether a column's values could be the time of later contacts, or of earlier events."""
    if time.missing.all():
        return True
    low, high = (np.fmax.reduce(c.numbers) for c in (time, column))
    return bool(high < 20 * low or names.has_word(column.name, r"last\w*|fu|follow\w*|cens\w*"))


def _other_ends(table: Table, roles: Roles) -> list[tuple[Column, np.ndarray]]:
    """Other columns that could end follow-up, each with the times that it would give."""
    found = []
    for column in table.columns.values():
        if column.name in (roles.time, roles.start, roles.end, roles.id, roles.arm) or column.missing.all():
            continue
        if roles.time:
            could = column.is_measured and column.distinct > 2 and names.may_end_follow_up(column.name)
            could = could and _is_on_scale(column, table[roles.time])
        else:
            could = are_dates([column]) and (holds_dates(column) or not holds_dates(table[roles.end]))
        try:
            if could:
                ending = replace(roles, time=column.name) if roles.time else replace(roles, end=column.name)
                ending = replace(ending, otherwise=None)
                found.append((column, read_times(table, ending)))
        except InputError:  # such as a date of birth, which is before the start
            continue
    return sorted(
        found, key=lambda pair: not names.has_word(pair[0].name, r"last\w*|fu|follow\w*|cens\w*|death")
    )


def _this_else_that(roles: Roles, first: str, second: str) -> tuple[str, Answer]:
    label = f"End follow-up at {quote(first)}, or else at {quote(second)}"
    return label, {"time" if roles.time else "end": first, "otherwise": second}


def check_event_times(table: Table, roles: Roles, time: np.ndarray, event: np.ndarray) -> None:
    """A last contact taken as the end, where another column has the day of each event."""
    if "pairing" in roles.confirm or event.all() or not event.any():
        return
    end = roles.time or roles.end or ""
    for column, other in _other_ends(table, roles):
        if roles.otherwise and roles.otherwise != column.name:
            continue
        if np.isfinite(other[~event]).any() or np.isfinite(other[event]).mean() < 0.9:
            continue
        differs = np.isfinite(other + time) & ~np.isclose(other, time)
        ratio = np.nanmedian(other / np.maximum(time, 1e-9))
        in_other_unit = not 0.2 < ratio < 5 and rank_correlation(other, time) > 0.999
        if differs.any() and not in_other_unit:
            label, answer = _this_else_that(roles, column.name, end)
            raise Doubt(
                f"Column {quote(column.name)} is filled in only for patients with the event, "
                "and differs from "
                f"{quote(end)} for {differs.sum():,} of them. It may be when the event happened.",
                {label: answer, f"Keep {quote(end)} as the end of follow-up": {"confirm": ("pairing",)}},
            )


def check_placeholders(roles: Roles, time: np.ndarray, event: np.ndarray) -> None:
    """A 0 or a 9999 written for those who have not had the event, where a blank would be."""
    if not roles.time or "incomplete-rows" in roles.confirm:
        return
    for value in (0, *likely_codes(time)):
        written = time == value
        if written[~event].sum() > max(2, (~event).sum() / 2) and written[event].sum() <= event.sum() / 10:
            raise Doubt(
                f"Column {quote(roles.time)} is {value:g} for {written[~event].sum():,} of the "
                f"{counted((~event).sum(), 'patient')} without the event. "
                "It may be no follow-up time at all.",
                {
                    "Read it as missing": {"missing_value": (f"{roles.time}={value:g}",)},
                    "Keep it as their time": {"confirm": ("incomplete-rows",)},
                },
            )


def _is_tied(lacking: np.ndarray, group: np.ndarray) -> bool:
    """Whether a group loses nearly all its rows, or far more than the rest by Fisher's exact test."""
    if lacking.sum() < 2 or group.all() or not group.any():
        return False
    inside, outside = lacking[group].mean(), lacking[~group].mean()
    if inside - outside < 0.1:
        return False
    from scipy.stats import hypergeom  # slow to import, and seldom needed

    chance = hypergeom.sf(lacking[group].sum() - 1, len(group), lacking.sum(), group.sum())
    return bool((inside > 0.9 and outside < 0.5) or chance < 0.001)


def tie_between(lacking: np.ndarray, groups: dict[str, np.ndarray]) -> str | None:
    """In words, the group of patients that the rows with a blank are tied to."""
    for who, group in groups.items():
        if _is_tied(lacking, group):
            return (
                f"{lacking[group].sum():,} of the {counted(group.sum(), 'patient')} {who}, and for "
                f"{lacking[~group].sum():,} of the other {(~group).sum():,}"
            )
    return None


def other_end_answers(
    table: Table, roles: Roles, lacking: np.ndarray, event: np.ndarray
) -> dict[str, Answer]:
    """The columns that would give a time to the rows that have none."""
    filling = [c for c, other in _other_ends(table, roles) if np.isfinite(other[lacking]).mean() > 0.8]
    pairs = [(roles.time or roles.end or "", column.name) for column in filling[:3] if not roles.otherwise]
    are_events = event[lacking].mean() > 0.5  # then the other column is the event's own, and goes first
    answers = dict(_this_else_that(roles, *(pair[::-1] if are_events else pair)) for pair in pairs)
    if not (roles.otherwise or are_events or roles.followed_to) and lacking[~event].mean() > 0.9:
        end, unit = _likely_end(table, roles), roles.time_unit or ""
        when = f"day {end:g}" if unit == "days" else f"{end:g} {unit}".strip()
        label = f"Say that the rest were followed to {when}, if that is the protocol's end of follow-up"
        answers[label] = {"followed_to": f"{end:g}"}
    return answers


def _likely_end(table: Table, roles: Roles) -> float:
    """The end of follow-up that the event's name gives, or else the first usual one after the last event."""
    last, days = np.fmax.reduce(read_times(table, roles)), DAYS_IN.get(roles.time_unit or "", 1)
    named = (_cutoff(table[roles.event]) or 0) / days
    usual = (7, 14, 21, 28, 30, 42, 60, 90, 180, 365, 730) if days == 1 else (6, 12, 24, 36, 48, 52, 60, 72)
    return float(next(end for end in (round(named), *usual, np.ceil(last)) if end >= last))


def about_length(table: Table, roles: Roles, time: np.ndarray) -> list[str]:
    """Refuses a follow-up that no patient can have had, and remarks on one that is hard to believe."""
    name, unit = quote(roles.time or roles.end), roles.time_unit or ""
    impossible = time * DAYS_IN.get(unit, 0) > LONGEST_YEARS * DAYS_IN["years"]
    problem = f"Column {name} gives a follow-up of over {LONGEST_YEARS} years, up to {time.max():,.0f} {unit}"
    if impossible.mean() > 0.2:
        return [f"{problem}, for {counted(impossible.sum(), 'patient')}. Check the time unit."]
    if impossible.any() and "long-follow-up" not in roles.confirm:
        codes = tuple(
            f"{roles.time or roles.end}={value}"
            for value in table[roles.time or roles.end].spelled(impossible)
        )
        as_missing = {"Read it as missing": {"missing_value": codes}} if 0 < len(codes) <= 3 else {}
        raise Doubt(
            f"{problem}, in {table.locate(impossible)}. Check the entry and the time unit.",
            as_missing | {"Keep it as it is": {"confirm": ("long-follow-up",)}},
        )
    warnings, ordered = [], np.sort(time)
    top = ordered[-max(2, len(time) // 20 + 1) :]
    jumps = np.flatnonzero(top[1:] > (4 if roles.time else 2.5) * top[:-1])
    if len(jumps) and len(time) >= 20:
        warnings.append(
            f"Column {name} gives a follow-up of up to {time.max():,.0f} {unit}".rstrip()
            + f" in {table.locate(time > top[jumps[0]], origin=False)}, and the longest of the rest is "
            f"{top[jumps[0]]:,.4g}. Check for a slip or a code for missing."
        )
    for column in (table[name] for name in (roles.end, roles.otherwise) if name and roles.end):
        if holds_dates(column):
            order = date_order([table[roles.start], column], roles.dates)
            if (future := day_numbers(column, order) > clock.time() / 86_400 + 1).any():
                warnings.append(
                    f"Column {quote(column.name)} has a date in the future, in "
                    f"{table.locate(future, origin=False)}. Check for a slip or a code for missing."
                )
    return warnings
