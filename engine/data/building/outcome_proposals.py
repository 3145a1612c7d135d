"""What a file suggests about an outcome with no time: which column, its "yes", and which way is better."""

import re

import numpy as np

from engine.data.guessing import guess, pairing
from engine.data.guessing.repeated_rows import tell_apart
from engine.data.layouts import intervals
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.dates import holds_dates
from engine.data.tables.table import Table

GENERIC = r"(primary|main)?(outcome|endpoint|result|y|aval|event|status)(value|variable)?"
_BAD = (
    r"deaths?|dead|died|deceased|mortality|bleed\w*|ha?emorrhage|toxicit\w+|adverse|s?aes?|relapsed?|recurr\w+"
    r"|progress\w+|fail\w*|infect\w+|complications?|stroke|infarct\w*|\w+itis|readmi\w+|nausea|vomiting"
    r"|sepsis|fractures?|worse\w*|poor|unfavou?rable"
)
_GOOD = (
    r"cured?|recover\w+|respon(se|der|ded)|remission|success\w*|survived|alive|heal(ed|ing)|improve\w*|good"
    r"|favou?rable|resol(ved|ution)"
)
_REVERSING = (
    r"no|not|non\w*|un(?!favou?rable)\w+|without|free|absen\w+|lack\w*|loss|avoid\w*|prevent\w*|reduc\w+"
)
_SAYS_WHICH = r"(high|low)(?:er)?\b[^,;()]{0,25}?\b(better|worse)"
_FOLLOW_UP = r"time|duration|follow\w*|fu|surv\w*|tte|os|pfs|dfs|days?_to"
_OTHER_TIME_WORDS = r"dur|length|period|years|temps|tempo|tiempo|zeit|tijd|jours|d[ií]as|tage|meses|mois"


def follow_up_times(table: Table) -> list[str]:
    """The columns that may say how long each patient was followed."""
    paired = {column.name for column in pairing.follow_up_columns(table)}
    return [
        name
        for name, column in table.columns.items()
        if column.is_measured
        and column.distinct > 2
        and (names.is_follow_up(name) or (name in paired and names.has_word(name, _FOLLOW_UP)))
    ]


def outcome_column(table: Table) -> guess.Guess:
    """A follow-up time is never among the candidates: taken as a measurement, its censoring would be lost."""
    id_name = guess.id_column(table)
    unfit = {
        *follow_up_times(table),
        guess.arm_column(table).likely,
        id_name,
        *tell_apart(table, id_name)[:1],
    }
    possible = [
        column
        for name, column in table.columns.items()
        if name not in unfit
        and column.distinct > 1
        and (column.is_measured or column.distinct <= guess.MAX_OUTCOMES)
        and not (holds_dates(column) or names.is_baseline(name) or names.may_be_time(name))
    ]
    strong = [
        column.name
        for column in possible
        if any(names.has_word(text, r"outcome|endpoint") for text in (column.name, column.label))
        or names.is_called(column.name, "y")
    ]
    strong = [name for name in strong if names.has_word(name, "primary|main")] or strong
    weak = [
        c.name
        for c in possible
        if names.is_later(c.name, c.label) or names.has_word(c.name, f"{_BAD}|{_GOOD}")
    ]
    weak.sort(key=lambda name: not names.is_later(name, table[name].label))
    ordered = tuple(dict.fromkeys([*strong, *weak, *(column.name for column in possible)]))
    return guess.Guess(ordered, ordered[0] if strong or weak else None, len(strong) == 1)


def has_no_time(table: Table) -> bool:
    """Whether an outcome with no time is the likelier reading of a file."""
    if follow_up_times(table) or len(guess.date_columns(table)) > 1 or intervals.find(table, Roles()):
        return False
    time, outcome = guess.time_column(table), outcome_column(table)
    might_be_time = time.likely or any(
        names.has_word(f"{name} {table[name].label}", f"{_FOLLOW_UP}|{_OTHER_TIME_WORDS}")
        for name in time.candidates
    )
    return outcome.likely is not None and not time.certain and (outcome.certain or not might_be_time)


def yes_values(column: Column) -> tuple[str, ...]:
    """Of a column with two values, the one that plainly means yes."""
    spelled = [label for label in column.levels.labels if names.has_word(label, "yes")]
    return guess.event_values(column) or guess.yes_level(column) or tuple(spelled[: len(spelled) == 1])


def is_mark(value: str) -> bool:
    """Whether a value says only that something is so, as "1" and "Yes" do, and not what."""
    return not re.search(r"[^\W\d_]{2}", value) or names.has_word(value, "yes|no|true|false|event|present")


def better_way(column: Column, yes: tuple[str, ...]) -> str | None:
    """ "higher" or "lower", if the file's words leave no doubt. `yes` is empty for a measurement."""
    if not yes:
        said = re.search(_SAYS_WHICH, f"{column.name} {column.label}".replace("_", " "), re.IGNORECASE)
        return said and (
            "higher" if (said[1].lower() == "high") == (said[2].lower() == "better") else "lower"
        )
    if not all(map(is_mark, yes)):
        words = " ".join(yes)
    elif yes == yes_values(column) and len(column.levels.labels) == 2:
        words = f"{column.name} {column.label}"
    else:
        return None
    is_bad, is_good = names.has_word(words, _BAD), names.has_word(words, _GOOD)
    if is_bad == is_good or names.has_word(words, _REVERSING):
        return None
    return "lower" if is_bad else "higher"


def is_score_or_count(column: Column) -> bool:
    """Whether a measurement has few values, or is a small count, so that it might be cut into yes or no."""
    values = column.numbers[np.isfinite(column.numbers)]
    is_count = bool(len(values)) and bool((values == values.round()).all()) and 0 <= np.median(values) <= 10
    return column.distinct <= guess.MAX_OUTCOMES or is_count
