"""What a column's name suggests. A name is evidence for a proposal, never for the event's direction."""

import re
from collections.abc import Collection, Iterable

from engine.data.tables.durations import DAYS_IN
from engine.data.tables.text import name_key

_UNITS = {
    "minutes": "min|mins|minutes?",
    "hours": "h|hrs?|hours?",
    "days": "d|days?",
    "weeks": "w|wks?|weeks?",
    "months": "m|mo|mos|mths?|months?",
    "years": "y|yrs?|years?",
}
_ENDPOINT = "os|pfs|dfs|rfs|efs|dss|tte"
_TIME_WORD = "time|days|weeks|months|years|futime|survtime|stime|followup|tte|aval"
_TIME_FILLER = f"{_ENDPOINT}|surv|survival|overall|follow|up|fu|to|of|in|event|death|obs|observed"
_ROLE_WORD = "time|days?|weeks?|months?|years?|date|event|status|stat|censor(?:ed|ing)?|cens|cnsr|flag|ind|tt"
_PLAIN_WORD = (
    "[a-z]|dt|to|of|in|or|fu|follow|up|followup|obs|observed|aval|tte|stime|mos?|yrs?|indicator|delta"
)
ENDPOINT_COLUMN = "param(cd|n)?|parameter|etype|(event|endpoint|outcome)type|endpoint(name)?|transition"
_BASELINE = (
    r"prior|previous|prev|history|hist|hx|baseline|base|bl|pre|since|diagnosis|dx|entry|screening|family"
    r"|menopaus\w*|pre(op|treat|rand)\w*|predicted|expected"
)
_LATER_WORDS = (
    rf"{_ENDPOINT}|death|died|dead|alive|relapsed?|recurrence|recur|progression|progressed|response|responder"
    r"|outcome|event|censor(ed|ing)?|cens|cod|survival|followup|follow_up|fu|post|after|final|last|change|chg"
    r"|adherence|compliance|compliant|discontinu\w+|withdr[ae]w\w*|dropout|completed|completers?|crossover"
    r"|adverse|s?ae|toxicity|cumulative|(off|on)_?(trt|treatment|study)|received|actual|eot|lost|(at_)?(end|exit)$"
    r"|(week|wk|month|day|year)_?[1-9]\d*|visit_?([2-9]|\d\d)|\d+_?(weeks?|wks?|months?)"
    r"|\w*post(?!_?(menop|al|code|er|ur))\w*|(intra|peri)_?op\w*|delta(?!_?wave)\w*|per_?protocol\w*|pp_?(set|pop\w*|fl\w*)"
    r"|(protocol|major)_?(dev|viol)\w*|as_treated|discharged?|los|(length_of|hospital|icu)_stay|readmi\w+"
    r"|complications?|reoperation|\w*death\w*|\w?(dead(?!_?space)|died)\w*|mortality(?!_(risk|score|prob))"
    r"|survived|pod_?\d+|δ\w*|nadir|(icu|hospital|vent\w*)_(free_)?days|worst"
    r"|peak(?!_?(vo|o2|oxygen|flow|exp|work|ex|vel|grad|aortic))|(48|72|96)_?h(rs?|ours?)?"
    r"|(?<!walk_)(?<!test_)(?<!distance_)(3|6|9|12|18|24)_?mo?$"
)
_LATER_ADAM = (
    r"trtdur\w?|cumdose|avgdd|dth\w+|evntdesc|cnsdtdsc|cnsr|aval[cu]?|ady|src(dom|var|seq)|dc(decod|reas\w*)"
    r"|dc[st]reas\w*|eo[st]\w+|disconfl|dsraefl|comp\w*fl|(saf|eff|pprot|fas|anl\d\d)fl|visnumen"
    r"|trt(\d\d)?an?|actarm\w*|status|fustat|futime|time"
)


def without_legend(name: str) -> str:
    """ "Status" for "Status (0=dead, 1=living)"."""
    if "=" not in name and ":" not in name:
        return name
    return re.sub(r"(?<=\w)\W*(?:[(\[][^()\[\]]*(?<![<>])= ?\d|[(\[ _]\d+ ?[=:] ?[^\W\d]).*", "", name)


def _words(name: str) -> str:
    return name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", without_legend(name)))


def _words_and_numbers(name: str) -> str:
    """ "dead_1" for "DEAD1"."""
    return re.sub(r"(?<=[^\W\d_])(?=\d)|(?<=\d)(?=[^\W\d_])", "_", _words(name))


def has_word(name: str, pattern: str) -> bool:
    return bool(re.search(rf"(?:^|_)(?:{pattern})(?:_|$)", _words(name)))


def is_called(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, name_key(without_legend(name)).replace("_", "")))


def unit_called(text: str) -> str | None:
    return next((unit for unit, pattern in _UNITS.items() if is_called(text, pattern)), None)


def unit_within(text: str) -> str | None:
    """The one time unit that a name or a label mentions."""
    units = {unit_called(word) for word in _words(text).split("_") if len(word) > 1} - {None, "minutes"}
    return units.pop() if len(units) == 1 else None


def is_follow_up(name: str) -> bool:
    """Whether a name can hardly mean anything but the time to the event."""
    known = all(re.fullmatch(f"{_TIME_WORD}|{_TIME_FILLER}", word) for word in _words(name).split("_"))
    return known and has_word(name, f"{_TIME_WORD}|follow_up")


def endpoint_words(name: str) -> set[str]:
    """The words of a time's or an event's name that say which endpoint it is: "pfs" in "pfs_days"."""
    words = re.findall(r"[^\W\d_]+|\d+", _words(name))
    stems = (
        re.sub(rf"^(?:{_ROLE_WORD})(?=..)|(?<=..)(?:{_ROLE_WORD})$", "", word)
        for word in words
        if not re.fullmatch(f"{_ROLE_WORD}|{_PLAIN_WORD}", word)
    )
    return {stem for stem in stems if not re.fullmatch(f"{_ROLE_WORD}|{_PLAIN_WORD}", stem)}


def may_be_time(name: str) -> bool:
    return bool(
        re.search(r"time|days|weeks|months|surv|follow|^tt|^[ty]$", name_key(name))
    ) and not is_baseline(name)


def shared_words(first: str, second: str) -> str:
    """What two names have in common, as it is written: "Drug A" for "Drug A days" and "Drug A status"."""
    words = [re.split(r"[\s_.:()]+", name) for name in (first, second)]
    return " ".join(word for word in words[0] if word and word in words[1])


def is_endpoint(name: str) -> bool:
    return is_called(name, f"{_ENDPOINT}|ttp")


def may_end_follow_up(name: str) -> bool:
    """Not "weight_day_28" or "last_creatinine": these name what was measured, and when."""
    words = _words_and_numbers(name)
    if is_baseline(name) or has_word(name, "age") or re.search(r"(day|dy|week|month|year|visit)s?_\d", words):
        return False
    if re.search(r"\d_(day|week|month|year)", words):
        return False
    ending = (
        r"fu|fup|last|follow|up|death|died|dth|cens(or(ed|ing)?)?|lka|contact|seen|known|alive|visit|of|to|at"
        r"|day|dy|event|study|end|exit|discharge|surv(ival)?|[ty]"
    )
    is_bare = all(re.fullmatch(f"(?:{ending})+", word) for word in words.split("_"))
    return is_bare or bool(re.search("time|days|weeks|months|years|^tt", words) or re.search("DY$", name))


def is_date(name: str) -> bool:
    return has_word(name, r"date|dt|datum|dob|dod|datetime|timestamp|\w+(?<!up)date") or bool(
        re.fullmatch(r"[A-Z0-9]+DTM?", name)
    )


def is_start(name: str) -> bool:
    return has_word(
        name, r"t?start\w*|begin\w*|from|t0|time_?[01]|entry|enter|rand\w*|enrol\w*|inclusion|on_?study"
    )


def is_stop(name: str) -> bool:
    return has_word(name, r"t?stop\w*|t?end|end(date|time|day)|to|t1?|time_?2|exit")


def is_entry_time(name: str) -> bool:
    """Whether a name is one that is given to the time at which a patient comes under observation."""
    unit = "(t|time|days?|months?|years?)?"
    return is_called(name, f"{unit}((late|delayed)?entry|enter|start|(left)?trunc(ation)?){unit}|t0|time0")


def may_be_event(name: str) -> bool:
    return bool(
        re.search(
            "event|stat|cens|cnsr|death|dead|died|fail|relapse|recur|progress|delta|outcome|mortal|^cause$",
            name_key(name),
        )
    )


def may_count_censoring(name: str) -> bool:
    return bool(re.search(r"cens|cnsr|alive|free|surviv|vital|lost|(^|_)(no|not|non)(_|$)", _words(name)))


def counts_events(name: str) -> bool:
    """Whether 1 in a column of this name can hardly mean anything but the event."""
    if re.fullmatch(r"(\w+_)?survival_event", _words(name)):  # "survival" is only the endpoint's name
        return True
    return not may_count_censoring(name) and bool(re.search("event|status|death|dead|died", _words(name)))


def is_arm(name: str) -> bool:
    arm = "arms?|trt|trtp|trt01p|treat|treatment|rx|tx|group|allocation|therapy|intervention"
    return is_called(name, f"(study|trial|treatment|trt|rand|randomi[sz]ed|assigned)?({arm})")


def is_id(name: str) -> bool:
    person = "u?subj|subject|patient|pat|pt|participant|person|record|case"
    return is_called(name, f"p?id(num|no)?|({person})(id|no|nr|num|number|code)|id({person})|patient|subject")


def is_row_number(name: str) -> bool:
    return is_called(name, r"rownames?|row|rowid|rownumber|index|obs|unnamed\d+|column1|x|1")


def is_site(name: str) -> bool:
    return is_called(name, r"(site|cent(re|er)|inst|institution|hospital|clinic|country)(id|no|code|gr\d)?")


def is_baseline(name: str) -> bool:
    return has_word(name, _BASELINE) or bool(re.search(r"BL$|^diag", name))


def is_grouping(name: str) -> bool:
    """Whether a name is one that is given to clusters, studies or strata."""
    group = (
        r"site|cent(re|er|ro)|zentrum|inst|institution|hospital|[ck]lini[ck]|country|region|cluster|practice|gp"
        r"|ward|village|school|class(room)?|household|community|district|facility|physician|doctor|surgeon"
        r"|therapist|provider|(nursing|care)home|(sub)?study|trial|cohort|strat(um|a)?|phase|period|wave"
        r"|protocol|dataset|unit|team|department|pharmacy|town|county"
    )
    return is_called(name, rf"(id|study|trial|rand\w*)?({group}){{1,2}}(id|no|nr|num|number|code|name)?")


def is_about_arm(name: str) -> bool:
    return is_arm(name) or has_word(
        name, r"arms?|\w*arm(cd)?|trt\w*|allocation|regimen|dose|dosage|kit|lot|batch"
    )


def analysis_set(name: str, label: str = "") -> str | None:
    """Whether a column flags "all randomised" patients, a "modified" set of them, or the "excluded"."""
    flag = "(analysis)?(fl|fn|flag|set|pop|population|yn)*"
    sets = {
        "all randomised": "itt|intent(ion)?totreat|rand(?=f[ln])|randomi[sz]ed",
        "modified": "mitt|modified(itt|intent(ion)?totreat)|fas|fullanalysis|analysis(?=set|pop)",
        "excluded": r"excluded?(from(the)?(itt|analysis|study))?|screen(ing)?fail(ure|ed)?|notrandomi[sz]ed",
    }
    for kind, pattern in sets.items():
        if any(is_called(text, f"(in|is|includedin|pop)?({pattern}){flag}") for text in (name, label)):
            return kind
    return None


def cutoff(name: str) -> float | None:
    """The day up to which a name says that a time or an event was counted: 90 for "Mortality by day 90"."""
    words = _words_and_numbers(name).split("_")
    numbers = [at for at, word in enumerate(words) if word.isdecimal()]
    if len(numbers) != 1 or {"from", "since"} & set(words[max(0, numbers[0] - 2) : numbers[0]]):
        return None
    at, number = numbers[0], int(words[numbers[0]])
    units = [unit_called(word) for word in words[at + 1 : at + 2] + words[max(0, at - 1) : at]]
    if number in (28, 30, 60, 90, 180, 365) and set(units) <= {None, "days"}:
        return float(number)
    unit = next(filter(None, units), None) if at + 1 < len(words) or words[at - 1][-1:] != "s" else None
    return number * DAYS_IN[unit] if unit and number else None


def is_later(name: str, label: str) -> bool:
    """Whether a column's name or label is one that is given to things known only after randomisation."""
    if is_called(name, _LATER_ADAM):
        return True
    if is_baseline(name) or is_baseline(label):
        return has_word(f"{name} {label}", "change|delta|post_baseline")
    return any(has_word(text, _LATER_WORDS) for text in (name, re.sub(r"\d+$", "", name), label))


_WHEN = r"(?:d|day|w|wk|week|m|mo|month|h|hrs?|hours?|t|tp|v|visit)"
_TIMED = re.compile(rf"(.*?)_?(?:{_WHEN}_?(\d+)|(\d+)_?{_WHEN}s?)(_.*|)")
_AT_START = re.compile(
    rf"(.*?)_?(?:{_WHEN}_?0+|0+(?:_?{_WHEN}s?)?|bl|base|baseline|pre|(?:v|visit)_?1)(_.*|)"
)


_NUMBERED = r"([a-z]|pc|var|cov|col|dim|comp\w*|feat\w*|factor|item|gene|marker|emb\w*)_?"


def later_visits(names: Iterable[str], flags: Collection[str] = ()) -> dict[str, str]:
    """The names that are later visits, each with its baseline: cd420 with cd40, but not x12 with x10.

    `flags` have two values. Numbered in turn, as stage0 and stage1 are, they are one factor's levels.
    """
    keys = {name_key(name): name for name in names}
    at_start = {found.groups(): name for key, name in keys.items() if (found := _AT_START.fullmatch(key))}
    later = {}
    for key, name in keys.items():
        timed = _TIMED.fullmatch(key)
        if timed and (timed[1] or timed[4]) and int(timed[2] or timed[3]):
            later[name] = at_start.get((timed[1], timed[4]), name)
    for stem in (key[:-1] for key in keys if key.endswith("0") and key[:-1] not in keys):
        visits = [key for key in keys if key.startswith(stem) and re.fullmatch(r"[1-9]\d*", key[len(stem) :])]
        counts_up = all(f"{stem}{number + 1}" in keys for number in range(len(visits)))
        is_list = counts_up and (keys[f"{stem}0"] in flags or re.fullmatch(_NUMBERED, stem))
        if not is_list and not re.fullmatch(r"[a-z]?_?\d*", stem):
            later |= {keys[key]: keys[f"{stem}0"] for key in visits}
    return {name: first for name, first in later.items() if name != first}
