"""Proposals for the roles that the user has not given."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.data.guessing import meanings, pairing
from engine.data.guessing.event_column import BLANK, FILLED, holds_moments, is_mark_or_blank
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.dates import holds_dates
from engine.data.tables.table import Table
from engine.data.tables.text import key_of

MAX_OUTCOMES = 12  # more different values than an event or arm column plausibly has

_ADAM_ARMS = ("TRTP", "TRT01P", "ARM", "TRTPN", "TRT01PN", "ARMCD", "TRTA", "TRT01A")


@dataclass(frozen=True)
class Guess:
    candidates: tuple[str, ...]  # the likeliest first
    likely: str | None = None  # worth proposing for the user to confirm
    certain: bool = False  # the file leaves no doubt about `likely`


def _rank(possible: list[str], strong: list[str], weak: Sequence[str] = ()) -> Guess:
    ordered = tuple(dict.fromkeys([*strong, *weak, *possible]))
    return Guess(ordered, ordered[0] if strong or weak else None, len(strong) == 1)


def _few_valued(table: Table, least: int) -> list[str]:
    columns = [c for c in table.columns.values() if least <= c.distinct <= 4 * MAX_OUTCOMES]
    return [c.name for c in columns if least <= len(c.levels.labels) <= MAX_OUTCOMES]


def is_adam_censoring(column: Column) -> bool:
    known = column.numbers[~column.missing]
    return key_of(column.name) == "cnsr" and bool(np.all((known >= 0) & (known == np.round(known))))


def is_adam(table: Table) -> bool:
    return table.find("CNSR") is not None and any(map(table.find, ("AVAL", "USUBJID", "PARAMCD")))


def status_of(time: str) -> str:
    """The name of the event column that is made from a time's censoring marks."""
    return f"{time} status"


def time_column(table: Table, event: str | None = None) -> Guess:
    """With an `event`, the time that goes with it."""
    possible = [
        c.name
        for c in table.columns.values()
        if c.is_measured and c.distinct > 2 and not names.is_id(c.name) and not holds_dates(c)
    ]
    if is_adam(table) and (value := table.find("AVAL")):
        return _rank(possible, [value.name])
    strong = [name for name in table.columns if names.is_follow_up(name) and not holds_dates(table[name])]
    strong = [name for name in strong if not names.has_word(name, "status")]
    weak = list(filter(names.may_be_time, possible))
    times = [column.name for column in pairing.follow_up_columns(table)]
    if event and len(times) > 1:
        own = [time for time in times if event in (_own_events(table, time) or ())]
        if own or (len(strong) == 1 and _own_events(table, strong[0])):
            return _rank(possible, own, strong + weak)
    return _rank(possible, strong, weak)


def date_columns(table: Table) -> list[str]:
    return [name for name, column in table.columns.items() if holds_dates(column)]


def follow_up_dates(table: Table) -> tuple[str | None, str | None, str | None]:
    """The likely start, end, and end for those who lack the first, as a last contact is."""
    dates = [name for name in date_columns(table) if not names.has_word(name, r"birth\w*|dob|born|diag\w*")]
    if len(dates) == 2 and not table[dates[1]].missing.mean() > 0.2:
        return dates[0], dates[1], None
    starts = [name for name in dates if names.has_word(name, r"rand\w*")] or list(
        filter(names.is_start, dates)
    )
    last = [
        name for name in dates if names.has_word(name, r"last\w*|cens\w*|fu|follow\w*") or names.is_stop(name)
    ]
    deaths = [name for name in dates if pairing.endpoint_of(name) == {"os"} and name not in last]
    start, death, contact = (found[0] if len(found) == 1 else None for found in (starts, deaths, last))
    return (start, death, contact) if death and contact else (start, contact, None)


def _named_events(table: Table) -> list[str]:
    """Those with few values first, and then any that are only a mark or a date, or blank."""
    named = [
        c for c in table.columns.values() if names.may_be_event(c.name) and not names.is_baseline(c.name)
    ]
    named = [c for c in named if not names.is_called(c.name, f"{names.ENDPOINT_COLUMN}|(redcap)?eventname")]
    few = set(_few_valued(table, 2))
    marks = [c.name for c in named if is_mark_or_blank(c) and c.name not in few]
    return [c.name for c in named if c.name in few] + marks


def _own_events(table: Table, time: str) -> list[str] | None:
    if status_of(time) in table.columns:
        return [status_of(time)]
    endpoint = pairing.endpoint_of(time)
    flags = [name for name in _few_valued(table, 2) if endpoint and pairing.endpoint_of(name) == endpoint]
    events = [name for name in dict.fromkeys(_named_events(table) + flags) if not holds_moments(table[name])]
    return pairing.partners(table, table[time], [name for name in events if name != time])


def event_column(table: Table, time: str | None = None) -> Guess:
    """With a `time`, the event that goes with it. Among several endpoints, no other is taken unasked."""
    possible = _few_valued(table, 2)
    if is_adam(table):
        return _rank(possible, [table["CNSR"].name])
    weak = _named_events(table)
    strong = [name for name in table.columns if names.is_called(name, "event|status|cnsr")]
    if not strong and len(weak) == 1 and names.is_called(weak[0], "death|dead|died|(vital|os)status"):
        strong = weak
    own = _own_events(table, time) if time else None
    if own is None:
        return _rank(possible, strong, weak)
    ranked = _rank(possible, own, strong + weak)
    return ranked if own else Guess(ranked.candidates)


def paired_endpoints(table: Table) -> dict[str, str]:
    """Each time column that plainly has an event column of its own, with that column."""
    events = {c.name: event_column(table, c.name) for c in pairing.follow_up_columns(table)}
    own = {time: found.likely for time, found in events.items() if found.certain and found.likely}
    return {time: event for time, event in own.items() if list(own.values()).count(event) == 1}


def yes_level(column: Column) -> tuple[str, ...]:
    """The level that means yes, in a column of only 0 and 1, booleans, or yes and no."""
    answers = meanings.answers(column)
    return () if None in answers else tuple(np.array(column.levels.labels, object)[np.array(answers, bool)])


def flagged_level(column: Column) -> tuple[str, ...]:
    """The yes of an analysis set's flag or, in other words or codes, what nearly all patients have."""
    counts = column.levels.counts
    is_lopsided = len(counts) == 2 and counts.max() >= 4 * counts.min()
    return yes_level(column) or ((column.levels.labels[counts.argmax()],) if is_lopsided else ())


def event_values(column: Column) -> tuple[str, ...]:
    """The values that mean the event, where there is no doubt of them."""
    levels, stated = column.levels, meanings.stated_event(column)
    if is_adam_censoring(column):
        zero = levels.find(0)
        usual = "0" if zero is None else levels.labels[zero]
        return (usual,) if stated in (None, usual) else ()
    if len(levels.labels) == 2 and BLANK in levels.labels:
        (mark,) = (label for label in levels.labels if label != BLANK)
        is_yes = meanings.answers(column)[levels.labels.index(mark)] or mark.lower() in (
            FILLED,
            "x",
            "checked",
        )
        return (mark,) if mark == stated or (is_yes and names.counts_events(column.name)) else ()
    if stated:
        return (stated,)
    label = names.without_legend(column.label)
    is_inverse = names.has_word(
        label, r"censor\w*|alive|living|surviv(ed|or)|free(?!_surv)|^no|^not|^without"
    )
    if names.counts_events(column.name) and not is_inverse:
        if coded := meanings.coded_event(column):
            return (coded,)
        return yes_level(column) or (("1",) if meanings.meanings(column) == ["0"] else ())
    return ()


def arm_column(table: Table, wanted: Sequence[str] = ()) -> Guess:
    """`wanted` are levels that the user has named, which the column must therefore have."""
    possible = _few_valued(table, 2)
    planned = [column.name for name in _ADAM_ARMS if (column := table.find(name))] if is_adam(table) else []
    strong = planned or list(filter(names.is_arm, table.columns))
    strong = [
        name for name in strong if all(table[name].levels.find(v) is not None for v in wanted)
    ] or strong
    # A column that pools the arms, as "treated or not" does, is the less likely to be meant.
    strong = strong[:1] if planned else sorted(strong, key=lambda name: -table[name].distinct)
    weak = [name for name in possible if names.has_word(name, r"arm|trt\w*|treat\w*|rx|group|rand\w*|drug")]
    return _rank(possible, strong, weak)


def control_level(column: Column) -> str | None:
    """The level that is plainly the control: by its name, or as the 0 of a 0/1 column."""
    return meanings.stated_control(column) or meanings.coded_control(column)


def id_column(table: Table) -> str | None:
    if unique := table.find("USUBJID"):
        return unique.name
    found = [c for c in table.columns.values() if names.is_id(c.name) and c.distinct > min(2, len(table) - 1)]
    return max(found, key=lambda column: column.distinct).name if found else None
