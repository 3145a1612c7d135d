"""What a file says that an event's or an arm's values mean. Its words beat any convention about codes."""

import re
import unicodedata

from engine.data.tables import names
from engine.data.tables.column import Column
from engine.data.tables.text import key_of, name_key

_ANSWERS = dict.fromkeys(["1", "true", "t", "yes", "y", "ja", "oui", "si", "sim", "tak", "да", "是"], True)
_ANSWERS |= dict.fromkeys(["0", "false", "f", "no", "n", "nein", "nee", "non", "nao", "нет", "否"], False)
_NOT = r"no|not|non|never|without|free|kein\w*|nicht|ohne|sin|sans|pas|sem|nao|senza|geen"
_CENSORED = (
    r"(right|alive)?cens(or|ur)\w*|zensiert|alive|living|surviv(ed|ors?|ing)|noevent|eventfree"
    r"|viv[oa]s?|vivante?|leb(t|end)|levend|жив\w*|生存|存活"
)
_DEATH = (
    r"dead|died|deaths?|deceased|expired|muert[oae]|fallecid[oa]|mort[oae]?|obito|deces|deced\w+|tot"
    r"|(ver|ge)storben|overleden|умер\w*|死亡"
)
_HAPPENED = rf"{_DEATH}|event|relapsed?|recurr(ed|ence)|progress(ed|ion)|fail(ed|ure)|rezidiv|recidiv[ae]"
_DUMMY = "placebo|pbo|sham"
_CONTROL = (
    rf"{_DUMMY}|[ck]ontroll?[eos]?|ctrl|obs|observation|standard|soc|usual(?=_)|as_usual|conventional|routine|supportive"
    r"|bsc|tau|untreated|comparator|wait(ing)?_?list|watchful_waiting|no_(treatment|therapy|intervention)|temoin"
)
_FILLER = "best|care|of|as|the|group|arm|treatment|therapy|alone|only"
_NEW = r"experimental|investigational|new|novel|verum|(study|test)_(drug|treatment)"
_TREATED = rf"{_NEW}|intervention|active|treat(ed|ment)|drug|test"
_INACTIVE = rf"{_NOT}|none|nothing|saline|vehicle|dummy|reference"
_UNCHANGED = (
    r"none|absent|still|ongoing|remission|stable|well|healthy|function\w*|patent|intact|abstinent|success\w*"
)
_ADDED = r"[+&/,]|control-|\b(?:plus|with|and|then|followed|added)\b"
_CODE, _WORDS = r"(?<![\w.])(-?\d+)(?![\w.])", r"([^\W\d][^=:,;/|()\[\]]*?)"
_LEGEND_END = r"\s*(?=$|[,;/|)\]]|\s-?\d+\s*[=:–-])"


def _plain(text: str) -> str:
    """In lower case, without accents or a leading code, as in "1:DECEASED"."""
    letters = unicodedata.normalize("NFKD", text)
    key = name_key("".join(letter for letter in letters if not unicodedata.combining(letter)))
    return re.sub(r"^\d+_?(?=[^\W\d])", "", key)


def _legend(text: str) -> dict[str, str]:
    """The words for each code in a heading such as "Status (0=dead, 1=living)" or "Status (dead=0)"."""
    text = re.sub(r"(?<![^\W_])_|_(?=\d+=)", " ", text)
    forward = re.findall(rf"{_CODE}\s*(?:[=:–-]|if\b|for\b)\s*{_WORDS}{_LEGEND_END}", text)
    backward = [pair[::-1] for pair in re.findall(rf"{_WORDS}\s*[=:]\s*{_CODE}(?!\s*/\s*\d)", text)]
    bare = re.findall(rf"{_CODE}[ ,]+{_WORDS}{_LEGEND_END}", text)
    fullest = max(forward, backward, bare if len(bare) > 1 else [], key=len)
    return dict(fullest)


def _speaks_of_codes(text: str) -> bool:
    """Whether a heading gives 0 a meaning, as "Status (death coded 0)" does, in a way that was not read."""
    if text.count("/") < 2:  # "Status (0/1)" only lists them, unlike "Alive/dead (1/0)"
        text = re.sub(r"0 ?(/|-|,|or|_) ?1|1 ?(/|,|or) ?0", "", text)
    return bool(re.search(r"(?<![^\W_])(?<!\.)0(?![\d.])", text))


def meanings(column: Column) -> list[str]:
    """Each level in the file's own words: its value label, its entry in the heading's legend, or itself."""
    legend = _legend(column.label) | _legend(column.name)
    if not legend and any(map(_speaks_of_codes, (column.name, column.label))):
        legend = dict.fromkeys("01", "unclear")
    return [legend.get(key_of(label), label) for label in column.levels.labels]


def answers(column: Column) -> list[bool | None]:
    """Whether each level says yes or no, as 1 and 0 do where the file gives them no other meaning."""
    said = meanings(column)
    found = [_ANSWERS.get(_plain(word)) if word[0] != "-" else None for word in said]
    codes = column.levels.codes or column.levels.labels
    worded = [at for at, word in enumerate(said) if not word[0].isdigit() and word[0] != "-"]
    if len(said) == 2 and len(worded) == 1 and all(map(str.isdigit, codes)):  # "0=yes" speaks for both
        stated = found[worded[0]]
        found[1 - worded[0]] = None if stated is None else not stated
    return found


def is_death(word: str) -> bool:
    return bool(re.fullmatch(_DEATH, _plain(word)))


def says_event(word: str) -> bool | None:
    """True for "Relapse" and "Not censored", False for "No relapse" and "Alive", None if it does not tell."""
    word = _plain(word)
    is_denied, is_censored = names.has_word(word, _NOT), names.has_word(word, _CENSORED)
    if is_censored:
        return bool(re.fullmatch(f"(?:{_NOT})_(?:{_CENSORED})", word))
    return not is_denied if names.has_word(word, _HAPPENED) else None


def stated_event(column: Column) -> str | None:
    """Of two levels, the one that the file's words make the event."""
    words = meanings(column)
    if len(words) != 2:
        return None
    said = list(map(says_event, words))
    if True in said and None in said:  # "Relapse" beside "Disease-free" is plain, beside "Transplant" less so
        other = _plain(words[said.index(None)])
        is_whole = re.fullmatch(_HAPPENED, _plain(words[said.index(True)]))
        if not is_whole and not names.has_word(other, _NOT):
            return None
    if said[0] == said[1]:
        return None
    return column.levels.labels[said.index(True) if True in said else said.index(None)]


def coded_event(column: Column) -> str | None:
    """The code 1, where the words agree that 0 is no event: "Not healed", or "Patent" beside "Occluded"."""
    if (column.levels.codes or column.levels.labels) != ("0", "1"):
        return None
    zero, one = map(_plain, meanings(column))
    says_none = names.has_word(zero, f"{_NOT}|{_UNCHANGED}|{_CENSORED}") and not names.has_word(zero, _DEATH)
    rival = names.has_word(one, rf"{_NOT}|{_UNCHANGED}|cens\w*|surviv\w*") or re.fullmatch(_CENSORED, one)
    return column.levels.labels[1] if says_none and not rival else None


def _control_rank(word: str) -> int:
    """3 for "Usual care", 2 for "Placebo + chemotherapy", 1 for "Standard dose"; 0 for "Tight control"."""
    plain = _plain(word)
    if re.fullmatch(rf"(?:(?:{_CONTROL}|{_FILLER})(?:_|$))+", plain) and names.has_word(plain, _CONTROL):
        return 3
    if names.has_word(plain, _DUMMY) and not names.has_word(plain, _NOT):
        return 2
    is_led_by = re.match(rf"(?:{_CONTROL})_|active_(control|comparator)", plain)
    return int(bool(is_led_by) and not re.search(_ADDED, word, re.IGNORECASE))


def stated_control(column: Column) -> str | None:
    """The level that the file's words make the control."""
    words = meanings(column)
    ranks = list(map(_control_rank, words))
    best = max(ranks, default=0)
    has_rival = best == 1 and any(names.has_word(_plain(word), _NOT) for word in words)
    if not best or ranks.count(best) > 1 or has_rival:
        return None
    return column.levels.labels[ranks.index(best)]


def _is_more_than(word: str, other: str) -> bool:
    """Whether an arm's words make it the treated one: it is new, it adds to the other, or that is nothing."""
    own, others = (set(_plain(text).split("_")) - set(_FILLER.split("|")) for text in (word, other))
    is_treated, is_other_treated = (
        names.has_word(text, _NEW) or names.is_called(text, f"({_TREATED})+(group|arm)?")
        for text in (word, other)
    )
    adds_to_care = names.has_word(word, _CONTROL) and re.search(_ADDED, word, re.IGNORECASE)
    if names.has_word(word, _INACTIVE) or is_other_treated:
        return False
    return bool(is_treated or adds_to_care or set() < others < own or names.has_word(other, _INACTIVE))


def coded_control(column: Column) -> str | None:
    """The "no" of a yes-or-no column, or the code 0 where its label does not speak against that."""
    labels, said = column.levels.labels, answers(column)
    if len(labels) != 2:
        return None
    if set(said) == {True, False}:
        marks_control = _control_rank(names.without_legend(column.label or column.name)) == 3
        return labels[said.index(marks_control or _control_rank(names.without_legend(column.name)) == 3)]
    is_coded = (column.levels.codes or labels) == ("0", "1")
    return labels[0] if is_coded and not _is_more_than(*meanings(column)) else None
