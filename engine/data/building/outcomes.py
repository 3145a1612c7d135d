"""An outcome with no time, yes or no or measured: which rows are analysed, and each one's value."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from engine.data import layouts
from engine.data.building import outcome_proposals as proposals
from engine.data.building.design import by_column
from engine.data.building.follow_up import FollowUp, arm_labels, arm_levels, read_follow_up, settle_arm_column
from engine.data.covariate import FEW_VALUES, label_and_unit, settled_numbers
from engine.data.guessing import guess, naming, outcome
from engine.data.guessing.designs import check_design
from engine.data.guessing.doubts import Doubt
from engine.data.guessing.missing_codes import about_codes
from engine.data.guessing.repeated_rows import check_one_row_each, settle_repeats
from engine.data.guessing.screening import LeftOut, rank_correlation
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.dates import holds_dates
from engine.data.tables.table import Table
from engine.data.tables.text import listing, quote, quotes
from engine.errors import InputError

THE_OUTCOME = "the outcome"  # what a measurement is called when nothing tells
LARGE_LOSS, UNEVEN_LOSS = 0.10, 0.05  # of outcomes: the share missing, and the gap between two arms' shares

_CUT = re.compile(r"(<=|>=|<|>)\s*(-?\d*\.?\d+)")
_CUTS = {
    ">=": (np.greater_equal, "of {} or more"),
    ">": (np.greater, "above {}"),
    "<=": (np.less_equal, "of {} or less"),
    "<": (np.less, "below {}"),
}


@dataclass(frozen=True, kw_only=True)
class OutcomeColumn(FollowUp):
    """`time` is all ones, and `event` is "yes", or all True for a measurement."""

    kind: Literal["binary", "measured"]
    values: np.ndarray  # (rows,) 0 or 1, or the measurement
    missing: list[int]  # in each arm, the patients left out for want of an outcome


def about_loss(missing: Sequence[int], analysed: Sequence[int], arms: Sequence[str]) -> str:
    """A warning if many patients have no outcome, or more in one arm than in another; otherwise ""."""
    lost, randomised = np.array(missing), np.add(missing, analysed)
    is_large = lost.sum() > LARGE_LOSS * randomised.sum()
    shares = lost / randomised
    is_uneven = np.ptp(shares) > UNEVEN_LOSS and lost[shares.argmax()] >= 5
    if not (is_large or is_uneven):
        return ""
    counts = (f"{n:,} of {total:,} on {arm}" for n, total, arm in zip(lost, randomised, arms, strict=True))
    return (
        f"The outcome is missing for {listing(counts)}: {'an uneven' if is_uneven else 'a large'} loss. "
        "Those patients are left out, which biases the result if they fared differently from the rest."
    )


def _settle_outcome(table: Table, roles: Roles) -> Roles:
    """The outcome's column, if it has no time. A proposal is taken only once `better` confirms it."""
    timed = [flag for flag in ("time", "start", "end", "event", "competing_value") if getattr(roles, flag)]
    if roles.outcome and timed:
        raise InputError(
            "An outcome takes the place of a time and an event, so give one or the other (--outcome COL, or "
            "--time COL --event COL). To have both, add it as an endpoint (--endpoint NAME=COL)."
        )
    if roles.outcome:
        return replace(roles, outcome=table[roles.outcome].name)
    if timed or not (roles.better or proposals.has_no_time(table)):
        return roles
    proposal = proposals.outcome_column(table)
    if proposal.certain and roles.better and not proposals.follow_up_times(table):
        return replace(roles, outcome=proposal.likely)
    raise InputError(
        "No column is plainly a time to an event. If the outcome is yes or no, or measured, choose its "
        "column and which way is better (--outcome COL --better higher|lower): the candidates are "
        f"{quotes(proposal.candidates or table.columns, 8)}. Otherwise choose the time column (--time COL): "
        f"the candidates are {quotes(guess.time_column(table).candidates or table.columns, 8)}."
    )


def _yes(table: Table, column: Column, given: tuple[str, ...]) -> tuple[np.ndarray, tuple[str, ...]]:
    """The rows that count as yes, and the values that say so. One may be a cut such as ">=3"."""
    name, labels = quote(column.name), column.levels.labels
    if len(given) == 1 and (cut := _CUT.fullmatch(given[0])) and column.levels.find(given[0]) is None:
        _require_numbers(table, column)
        return _CUTS[cut[1]][0](settled_numbers(column), float(cut[2])), given
    yes = outcome.named_levels(column, given) or proposals.yes_values(column)
    if not yes:
        raise Doubt(
            f"The outcome {name} has two values, {column.levels.describe()}. Which is to be counted?",
            {f"Count {quote(label)} as yes": {"event_value": (label,)} for label in labels},
        )
    return outcome.rows_with(column, yes), yes


def _require_numbers(table: Table, column: Column) -> None:
    name = quote(column.name)
    if holds_dates(column):
        raise InputError(
            f"The outcome {name} holds dates. For the time to an event, give a start and an end."
        )
    if not column.is_measured:
        raise InputError(
            f"The outcome {name} is neither a number nor yes or no: it has {column.levels.describe()}. Say "
            "which values count as yes (--event-value V, repeated), and any that means missing "
            "(--missing-value COL=V)."
        )
    if column.strays.any():
        raise InputError(
            f"The outcome {name} must hold numbers, but has {quotes(column.spelled(column.strays), 3)} in "
            f"{table.locate(column.strays)}. Give a number, or leave it blank."
        )


def _require_variation(column: Column, yes: tuple[str, ...], values: np.ndarray | None) -> None:
    name = quote(column.name)
    if values is None or not np.ptp(values):
        if len(column.levels.labels) > 1:
            found = (
                f"{'Every' if values is not None and values[0] else 'No'} patient analysed has {quotes(yes)}"
            )
        else:
            found = f"Every patient analysed has {quotes(column.levels.labels)}"
        no_events = (values is not None and not values[0]) or column.levels.labels[0].lower() in ("0", "no")
        raise InputError(
            f"{found} in the outcome {name}, so {'there are no events and ' if no_events else ''}the arms "
            "cannot be compared. Check the column, and whether a blank in it stands for a value."
        )


def _name(table: Table, column: Column, yes: tuple[str, ...]) -> str:
    """Such as "relapse", "Blood loss", or "mRS of 2 or less"."""
    called = (column.label if yes else label_and_unit(table, column)[0]) or column.name
    is_generic = names.is_called(called, proposals.GENERIC)
    if not yes:
        return THE_OUTCOME if is_generic else called
    called = "an outcome" if is_generic else called
    if cut := _CUT.fullmatch(yes[0]):
        return f"{called} {_CUTS[cut[1]][1].format(cut[2])}"
    if not all(map(proposals.is_mark, yes)):
        return naming.outcome_name(yes) or " or ".join(yes)
    if len(column.levels.labels) > 2 or yes != proposals.yes_values(column):
        return f"{called} of {' or '.join(yes)}"
    said = naming.event_name(table, column, yes)
    return said if said != naming.THE_EVENT or is_generic else called


def _better(column: Column, roles: Roles, yes: tuple[str, ...]) -> str:
    said = {way.lower() for way in roles.better} or ({"higher"} if roles.good_event and yes else set())
    if len(said) > 1 or not said <= {"higher", "lower"}:
        raise InputError(
            f"Better must be 'higher' or 'lower', not {quotes(roles.better)} (--better higher, or --better "
            "NAME=higher for one endpoint)."
        )
    if way := next(iter(said), None) or proposals.better_way(column, yes):
        return way
    if yes:
        problem = f"Is {quotes(yes)} in the outcome {quote(column.name)} bad news or good news?"
        labels = "It is bad news: fewer is better", "It is good news: more is better"
    else:
        problem = f"Which way of the outcome {quote(column.name)} is better?"
        labels = "Lower is better", "Higher is better"
    raise Doubt(problem, {labels[0]: {"better": ("lower",)}, labels[1]: {"better": ("higher",)}})


def _notes(column: Column, yes: tuple[str, ...], better: str) -> list[str]:
    """How the outcome was read, where it could have been read in another way."""
    name, is_cut = quote(column.name), len(column.levels.labels) > 2
    if yes and (is_cut or yes != proposals.yes_values(column)):
        news = "good news, so more" if better == "higher" else "bad news, so fewer"
        return [
            f"The outcome {name} {'was cut into' if is_cut else 'is'} yes or no. Yes is "
            f"{' or '.join(map(quote, yes))}, which is {news} is better."
        ]
    if not yes and proposals.is_score_or_count(column):
        return [
            f"The outcome {name} is a score or a count. It was taken as measured, so its mean takes every "
            "step as "
            'equal. It could be cut into yes or no instead (--event-value ">=N").'
        ]
    return []


def _about_follow_up(table: Table, column: Column, is_binary: bool) -> list[str]:
    times, events = proposals.follow_up_times(table), guess.event_column(table)
    if not is_binary and column.name in times and events.likely:
        return [
            f"The outcome {quote(column.name)} looks like a follow-up time. As a measurement it counts "
            f"every patient as having had the event then. If {quote(events.likely)} says who did, analyse "
            "the time to that event instead (--time COL --event COL)."
        ]
    if is_binary and times and guess.event_column(table, times[0]).likely == column.name:
        return [
            f"Patients may have been followed for different times ({quote(times[0])}), which a yes-or-no "
            "outcome ignores. If so, analyse the time to the event instead (--time COL --event COL)."
        ]
    return []


def _analysed(table: Table, roles: Roles, strict: bool) -> tuple[Table, np.ndarray, list[Any], list[int]]:
    """The rows with an arm and an outcome, their arms, the rows left out, and each arm's missing outcomes."""
    arms, levels, name = table[roles.arm], arm_levels(roles), quote(roles.outcome)
    no_arm = f"no arm ({quote(roles.arm)})"
    if strict and arms.missing.any():
        raise InputError(f"There is {no_arm} in {table.locate(arms.missing)}. Fill it in, or remove the row.")
    arm = np.full(len(table), -1)
    for position, own in enumerate(levels):
        arm[outcome.rows_with(arms, own)] = position
    lacking, elsewhere = table[roles.outcome].missing & (arm >= 0), (arm < 0) & ~arms.missing
    kept = (arm >= 0) & ~lacking
    for position in set(range(len(levels))) - set(arm[kept]):
        raise InputError(
            f"No patient in arm {quotes(levels[position])} has an outcome ({name}). Check the column."
        )
    missing = np.bincount(arm[lacking], minlength=len(levels)).tolist()
    by_arm = listing(f"{count:,} in {quotes(own)}" for count, own in zip(missing, levels, strict=True))
    reasons = {
        f"{no_arm}, in {table.locate(arms.missing, most=20, origin=False)}": arms.missing,
        f"in another arm: {quotes(arms.take(elsewhere).levels.labels)}": elsewhere,
        f"no outcome ({name}), {by_arm}": lacking,
    }
    excluded = [{"reason": reason, "rows": int(rows.sum())} for reason, rows in reasons.items() if rows.any()]
    return table.take(kept), arm[kept], excluded, missing


def _read_outcome(table: Table, given: Roles, strict: bool) -> OutcomeColumn:
    roles = settle_arm_column(table, given)
    if roles.arm == roles.outcome:
        raise InputError(
            f"Column {quote(roles.arm)} has two roles. The outcome and the arm each need their own."
        )
    likely_id = guess.id_column(table) if strict else layouts.likely_id(table, roles)
    roles = settle_repeats(
        table, replace(roles, id=likely_id if roles.id is None else roles.id and table[roles.id].name)
    )
    check_one_row_each(table, roles.id)
    roles = outcome.settle_arms(table[roles.arm], roles)
    kept, arm, excluded, missing = _analysed(table, roles, strict)
    column, yes = kept[roles.outcome], tuple[str, ...]()
    if len(column.levels.labels) < 2:
        _require_variation(column, yes, None)
    if roles.event_value or len(column.levels.labels) == 2:
        event, yes = _yes(kept, column, roles.event_value)
        values = event.astype(float)
    else:
        _require_numbers(kept, column)
        event, values = np.ones(len(kept), bool), settled_numbers(column)
    _require_variation(column, yes, values)
    if yes and roles.baseline_value:
        raise InputError(f"The outcome {quote(column.name)} is yes or no, so it takes no baseline value.")
    better = _better(column, roles, yes)
    roles = replace(roles, event_value=yes, better=(better,), time_unit=None)
    warnings = [
        *filter(None, [about_loss(missing, np.bincount(arm).tolist(), arm_labels(roles))]),
        *column.warnings,
        *about_codes(column.name, column.numbers),
        *_about_follow_up(kept, column, bool(yes)),
    ]
    read = OutcomeColumn(
        patients=table,
        table=kept.noting(*_notes(column, yes, better), *column.notes),
        roles=roles,
        arm=arm,
        time=np.ones(len(kept)),
        event=event,
        competing=None,
        event_name=roles.event_name
        or by_column(table, roles.label).get(column.name)
        or _name(kept, column, yes),
        zero_time=None,
        excluded=excluded,
        warnings=warnings,
        kind="binary" if yes else "measured",
        values=values,
        missing=missing,
    )
    if not strict:
        check_design(kept, roles, read.outcome)
    return read


def read_endpoint(table: Table, given: Roles, strict: bool = False) -> FollowUp:
    """One endpoint of any kind. `strict` is for a frame: see `read_follow_up`."""
    roles = _settle_outcome(table, given)
    return _read_outcome(table, roles, strict) if roles.outcome else read_follow_up(table, roles, strict)


def _restates(column: Column, values: np.ndarray) -> bool:
    """Whether a column is the measurement again: rescaled, or cut into a few groups."""
    known = ~column.missing
    if column.distinct > FEW_VALUES:
        return abs(rank_correlation(column.numbers, values)) > 0.995
    in_order = column.levels.index[known][np.argsort(values[known], kind="stable")]
    has_two = known.sum() >= 20 and np.sum(column.levels.counts >= 3) > 1
    return bool(has_two and np.count_nonzero(np.diff(in_order)) < len(column.levels.labels))


def not_baseline(read: FollowUp) -> dict[str, LeftOut]:
    """The columns that an outcome with no time shows to come from after randomisation."""
    if not isinstance(read, OutcomeColumn):
        return {}
    table = read.table
    found = dict.fromkeys(
        proposals.follow_up_times(table), LeftOut("may be a follow-up time", is_unsafe=True)
    )
    source = table[read.roles.outcome]
    if source.is_measured and source.distinct > 2:
        again = [name for name, column in table.columns.items() if _restates(column, source.numbers)]
        found |= dict.fromkeys(again, LeftOut("restates the outcome", is_unsafe=True))
    return found


def outcome_fields(read: FollowUp) -> dict[str, Any]:
    """The fields of a `Trial` or an `Endpoint` that say what kind of outcome it has."""
    roles, table = read.roles, read.table
    if not isinstance(read, OutcomeColumn):
        return {"event_is_good": roles.good_event}
    column = table[roles.outcome]
    unit = by_column(table, roles.unit).get(column.name) or label_and_unit(table, column)[1]
    return {
        "kind": read.kind,
        "outcome": read.values,
        "event_is_good": roles.better == ("higher" if read.kind == "binary" else "lower",),
        "outcome_unit": unit if read.kind == "measured" else "",
        "baseline_value": table[roles.baseline_value[-1]].name if roles.baseline_value else "",
    }


def outcome_record(read: FollowUp) -> dict[str, Any]:
    """What an endpoint's `source` says of its outcomes."""
    record: dict[str, Any] = {"zero_time": read.zero_time}
    if isinstance(read, OutcomeColumn):
        record |= {"outcome": read.roles.outcome, "missing_outcomes": read.missing}
    return record
