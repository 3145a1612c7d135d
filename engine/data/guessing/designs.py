"""Signs of a design that the roles leave unsaid: clusters, pooled trials or strata, and an analysis set."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.data.covariate import FEW_VALUES
from engine.data.guessing import guess, meanings, outcome
from engine.data.guessing.doubts import Answer, Doubt
from engine.data.guessing.later_columns import differs
from engine.data.guessing.screening import Outcome, screen
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.dates import holds_dates
from engine.data.tables.table import Table
from engine.data.tables.text import counted, quote, quotes

# The chance of a needless question in a simply randomised trial, shared among the columns looked at:
# for those named as a study, which a single trial seldom has, as a site or a stratum, and for all others.
_FALSE_ALARM = {"study": 0.004, "named": 0.0008, "other": 0.0002}
_CLEAR_GAP = 0.04  # root mean square of the groups' shares treated, about the trial's


def check_analysis_set(table: Table, roles: Roles) -> None:
    """Rows that the file itself flags as not randomised, or as outside the intention-to-treat set."""
    flags = [c for c in table.columns.values() if names.analysis_set(c.name, c.label) and c.name != roles.arm]
    flags = [c for c in flags if c.distinct <= 3 and not c.splits_as(table[roles.arm].levels.index)]
    widest = [c for c in flags if names.analysis_set(c.name, c.label) == "all randomised"]
    for flag in () if "all-rows" in roles.confirm else widest or flags:
        marked = guess.flagged_level(flag)
        is_exclusion = names.analysis_set(flag.name, flag.label) == "excluded" and guess.yes_level(flag)
        sign = "!=" if is_exclusion else "="
        outside = outcome.rows_with(flag, marked) ^ (sign == "=")
        if marked and outside.any():
            raise Doubt(
                f"Column {quote(flag.name)} marks {counted(outside.sum(), 'row')} as outside the analysis "
                f"set: {table.locate(outside)}.",
                {
                    "Leave those rows out": {"where": (f"{flag.name}{sign}{marked[0]}",)},
                    "Analyse them too: all were randomised": {"confirm": ("all-rows",)},
                },
            )


def _is_named(column: Column) -> bool:
    return names.is_grouping(column.name) or names.is_grouping(column.label)


def _kind(column: Column) -> str:
    if not _is_named(column):
        return "other"
    return (
        "study"
        if names.is_called(column.name, r"(id|sub)?(study|trial)(id|no|nr|num\w*|code|name)?")
        else "named"
    )


def _in_blocks(column: Column) -> bool:
    """Whether each group's rows stand together, as when files were put one under another."""
    return bool(np.count_nonzero(np.diff(column.levels.index[~column.missing])) < column.distinct)


def _untaken(table: Table, roles: Roles) -> list[Column]:
    taken = [roles.time, roles.start, roles.end, roles.otherwise, roles.event, roles.outcome, roles.arm]
    columns = [c for c in table.columns.values() if c.name not in (*taken, roles.cluster, roles.id)]
    return [c for c in columns if not any(c.name in endpoint for endpoint in roles.endpoint)]


def _groupings(table: Table, roles: Roles) -> Iterator[Column]:
    """The columns that could put patients into groups before randomisation."""
    for column in _untaken(table, roles):
        name = column.name
        if not 1 < column.distinct <= len(table) / 1.8:
            continue
        if _is_named(column) or name in (roles.study, *roles.strata):
            yield column
            continue
        is_later = column.is_later or names.is_later(name, column.label) or names.may_be_event(name)
        if not (is_later or np.nansum(column.numbers % 1) or holds_dates(column) or names.is_about_arm(name)):
            yield column


def _counts(column: Column, treated: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each group's patients, and how many of them were treated."""
    known = ~column.missing
    group = column.levels.index[known]
    return np.bincount(group), np.bincount(group, treated[known])


def _may_be_codes(column: Column) -> bool:
    """Numbers that could name groups, and are not a measurement that happens to repeat."""
    if not column.is_measured or _is_named(column) or names.has_word(column.name, "id|no|nr|number|code"):
        return True
    values = column.numbers[np.isfinite(column.numbers)]
    counts_up = bool(values.min() in (0, 1) and values.max() < 2 * column.distinct)
    return not names.has_word(column.name, "age") and (
        _in_blocks(column) or counts_up or len(values) > 10 * column.distinct
    )


def _is_clustered(column: Column, treated: np.ndarray, chance: float) -> bool:
    """Whether groups lie wholly in one arm. A few to an arm may be doses, or a factorial trial's cells."""
    sizes, given = _counts(column, treated)
    wholly = [given == 0, given == sizes]
    least = 2 if _is_named(column) else 3 if _in_blocks(column) else 5
    if min(arm.sum() for arm in wholly) < least or column.missing.mean() > 0.2:
        return False
    if np.minimum(given, sizes - given).sum() > 0.02 * sizes.sum():  # allows for a slip or two
        return False
    share, whole = treated.mean(), sizes[wholly[0] | wholly[1]]
    by_chance = np.logaddexp(whole * np.log(share), whole * np.log1p(-share)).sum()
    return bool(sizes.sum() >= 1.8 * len(sizes) and by_chance < np.log(chance))


def _differs_in_allocation(column: Column, treated: np.ndarray, stratum: np.ndarray, chance: float) -> bool:
    """Pearson's test of arm against group, with each patient's chance of treatment taken from the stratum."""
    from scipy.special import chdtrc

    if column.is_measured and column.distinct > FEW_VALUES and not _is_named(column):
        return False
    known = ~column.missing
    group, treated, stratum = column.levels.index[known], treated[known], pd.factorize(stratum[known])[0]
    sizes, given = np.bincount(group), np.bincount(group, treated)
    groups_in_arm = min((given > 0).sum(), (given < sizes).sum())
    if ((given == 0) | (given == sizes)).all() or (groups_in_arm < 2 and not _is_named(column)):
        return False  # it follows from the arm, as a dose does
    share = (np.bincount(stratum, treated) / np.bincount(stratum))[stratum]
    excess, variance = given - np.bincount(group, share), np.bincount(group, share * (1 - share))
    statistic = (excess**2 / np.maximum(variance, 1e-9)).sum()
    is_clear = np.sqrt((excess**2 / sizes).sum() / sizes.sum()) > _CLEAR_GAP
    return bool(is_clear and chdtrc(len(sizes) - 1, statistic) < chance)


def _has_own_ratios(column: Column, treated: np.ndarray) -> bool:
    """Whether a large group is 1:1 and the trial is not. With a side effect, it is the other way round."""
    sizes, given = _counts(column, treated)
    sizes, given = np.append(sizes, sizes.sum()), np.append(given, given.sum())
    is_even = (np.abs(2 * given - sizes) < 2.5 * np.sqrt(sizes)) & (sizes > 0.15 * sizes[-1])
    return bool(is_even.any() and not is_even[-1])


def _cluster_doubt(column: Column) -> Doubt:
    seems = "This looks like a cluster-randomised trial"
    if names.is_id(column.name):
        seems = "Patients seem to have several rows each, or were randomised in clusters"
    return Doubt(
        f"{seems}: the {len(column.levels.labels):,} groups of "
        f"{quote(column.name)} each lie in one arm. Analysed as if patients were randomised one by one, its "
        "intervals and p-values would be too small.",
        {
            f"Allow for it: each {quote(column.name)} was randomised whole": {"cluster": column.name},
            "Carry on: patients were randomised one by one": {"confirm": ("individually-randomised",)},
        },
    )


def _allocation_doubt(column: Column, treated: np.ndarray, roles: Roles, arm: str) -> Doubt:
    sizes, given = _counts(column, treated)
    surprise = (given - sizes * treated.mean()) / np.sqrt(sizes)
    low, high = (
        f"{given[at]:,.0f} of {sizes[at]:,} in {quote(column.levels.labels[at])}"
        for at in (surprise.argmin(), surprise.argmax())
    )
    name = quote(column.name)
    remedies: list[tuple[str, Answer]] = [
        (f"Take {name} as strata of randomisation", {"strata": (column.name,)})
    ]
    if not roles.study:
        pooled = (f"Take {name} as the study, in pooled trials", {"study": column.name})
        remedies.insert(0 if names.has_word(column.name, r"study\w*|trial\w*") else 1, pooled)
    return Doubt(
        f"The allocation differs between the groups of {name}: {arm} was given to {low}, and to {high}. "
        "If these are pooled trials, or strata with their own ratios, ignoring them biases the results.",
        dict(remedies)
        | {"Carry on: these are neither studies nor strata": {"confirm": ("same-allocation",)}},
    )


def _is_baseline(table: Table, column: Column, observed: Outcome | None) -> bool:
    left = screen(table, [column.name], observed).get(column.name) if observed else None
    is_later = names.is_later(column.name, column.label) or (left and left.is_unsafe)
    return not is_later and column.name not in guess.paired_endpoints(table).values()


def _may_be_design(table: Table, column: Column, roles: Roles, observed: Outcome | None) -> bool:
    """Side effects differ between arms too, and so does much in a study that was not randomised.

    A column's name may settle it. Otherwise, the arms must be alike within its groups. If they are not,
    the warning about balance says more than a question about strata would.
    """
    if _is_named(column):
        return True
    is_unchosen_flag = roles.covariates is not None and None not in meanings.answers(column)
    if is_unchosen_flag or not _is_baseline(table, column, observed):
        return False
    treated = ~outcome.rows_with(table[roles.arm], roles.control)
    for other in _untaken(table, roles):
        values = pd.Series(other.numbers if other.is_measured else other.levels.index == 0, dtype=float)
        within = (values - values.groupby(column.levels.index).transform("mean")).to_numpy()
        if differs(within, treated) and _is_baseline(table, other, observed):
            return False
    return True


def _unsaid_allocation(table: Table, roles: Roles, observed: Outcome | None) -> Doubt | None:
    declared = [column for name in (roles.study, *roles.strata) if name and (column := table.find(name))]
    stratum = np.zeros(len(table), int)
    for column in declared:
        stratum = pd.factorize(stratum * (len(table) + 1) + column.levels.index + 1)[0]
    columns = [c for c in _groupings(table, roles) if c not in declared]
    if roles.cluster:  # what is alike throughout a cluster differs between arms by the luck of a few draws
        cluster = pd.Series(table[roles.cluster].levels.index)
        columns = [c for c in columns if _is_named(c) and c.cells.groupby(cluster).nunique().median() > 1]
    columns.sort(key=lambda column: (not _is_named(column), column.distinct))
    kinds = list(map(_kind, columns))
    arms, control = table[roles.arm], outcome.rows_with(table[roles.arm], roles.control)
    compared = list(filter(None, [roles.treated, *((label,) for label in roles.compare)]))
    for levels in compared:
        pair = control | outcome.rows_with(arms, levels)
        for column, kind in zip(columns, kinds, strict=True):
            chance = _FALSE_ALARM[kind] / kinds.count(kind) / len(compared)
            part, treated = column if pair.all() else column.take(pair), ~control[pair]
            is_unequal = part.distinct > 1 and _differs_in_allocation(part, treated, stratum[pair], chance)
            is_likely = is_unequal and (kind != "other" or _in_blocks(part) or _has_own_ratios(part, treated))
            if is_likely and _may_be_design(table, column, roles, observed):
                return _allocation_doubt(part, treated, roles, quotes(levels))
    return None


def _unsaid_design(table: Table, roles: Roles, observed: Outcome | None) -> Doubt | None:
    treated = ~outcome.rows_with(table[roles.arm], roles.control)
    if treated.all() or not treated.any():
        return None
    if not roles.cluster and "individually-randomised" not in roles.confirm:
        columns = list(_groupings(table, roles))
        chance = _FALSE_ALARM["other"] / max(1, len(columns))
        if found := [
            column for column in columns if _may_be_codes(column) and _is_clustered(column, treated, chance)
        ]:
            return _cluster_doubt(max(found, key=lambda column: (_is_named(column), column.distinct)))
    return None if "same-allocation" in roles.confirm else _unsaid_allocation(table, roles, observed)


def check_design(table: Table, roles: Roles, observed: Outcome) -> None:
    """For the rows that are analysed, with the arms settled."""
    check_analysis_set(table, roles)
    if doubt := _unsaid_design(table, roles, observed):
        raise doubt


def frame_warning(table: Table, roles: Roles) -> str:
    """What a file with this design would be asked, for a caller in Python; "" if nothing."""
    roles = outcome.settle_arms(table[roles.arm], roles)
    compared = outcome.rows_with(table[roles.arm], roles.control + roles.treated + roles.compare)
    doubt = _unsaid_design(table.take(compared), roles, None)
    if doubt is None:
        return ""
    stated = [item for answer in doubt.answers.values() for item in answer.items() if item[0] != "confirm"]
    keywords = (f"{role}={list(value) if isinstance(value, tuple) else value!r}" for role, value in stated)
    return f"{doubt.problem} Say so with {' or '.join(keywords)}."
