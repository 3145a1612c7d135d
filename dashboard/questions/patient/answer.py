"""A patient's answer in words and shapes, from the two records of `record.py`.

Every sentence and limit is in `answer.json`, and the result fills `answer.html`. The calculator repeats this
file in JavaScript, so it uses plain JSON values and nothing of the engine, and the two must change together.
"""

import json
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

Json = dict[str, Any]

WORDING: Json = json.loads(Path(__file__).with_name("answer.json").read_text("utf-8"))
LIMITS: dict[str, float] = WORDING["limits"]
MOST_NAMED = 4


def say(key: str, **fields: Any) -> str:
    return fill(WORDING["sentences"][key], fields)


def fill(template: str, fields: Json) -> str:
    """In one pass, so that braces in a user's text stay as they are. {Name} is {name} with a capital."""

    def field(match: re.Match[str]) -> str:
        text = str(fields[match[1].lower()])
        return text[:1].upper() + text[1:] if match[1][0].isupper() else text

    return re.sub(r"\{(\w+)\}", field, template)


def compose(facts: Json, figures: Json) -> Json:
    """All that `answer.html` shows, as plain text and numbers."""
    details = [say("detail", **detail) for detail in figures["details"]]
    whom = say("like_you" if details else "like_the_trial")
    pairs = zip(facts["endpoints"], figures["endpoints"], strict=True)
    return {
        "title": say("title", arms=_listing([arm["name"] for arm in facts["arms"]], "or")),
        "details": details,
        "warnings": _warnings(facts, figures),
        "endpoints": [_endpoint(facts["arms"], endpoint, own, whom) for endpoint, own in pairs],
        "unknown": _unknown(figures),
        "about": _about(facts),
        "notes": _notes(facts, figures),
    }


def basis(endpoint: Json, comparison: Json) -> str:
    """Which estimate the evidence favours: "own", "shared" or "neither"; or "" where they hardly differ.

    The whole trial's effect leads unless variation is clear, but never in place of a harm that has support.
    """
    gain, if_shared = _gain(endpoint, comparison["own"]), _gain(endpoint, comparison["shared"])
    are_opposed = gain * if_shared < 0 and min(abs(gain), abs(if_shared)) >= LIMITS["noticeable"]
    if abs(gain - if_shared) < LIMITS["material"] and not are_opposed:
        return ""
    if comparison["variation"] == "clear":
        return "own"
    return "neither" if gain < if_shared and _may_harm(endpoint, comparison) else "shared"


def confidence(endpoint: Json, comparison: Json) -> str:
    """The key of the sentence that says how sure the difference shown is."""
    favoured, shown, variation = (
        basis(endpoint, comparison),
        _shown(endpoint, comparison),
        comparison["variation"],
    )
    side = 1 if _gain(endpoint, shown) > 0 else -1
    judged = shown if variation in ("possible", "clear") or comparison["harmed"] else comparison["shared"]
    chance = judged["benefit"] if side > 0 else 1 - judged["benefit"]
    is_sure = shown["difference"]["low"] * shown["difference"]["high"] > 0
    is_backed = comparison["result"] == side or (variation == "clear" and (is_sure or favoured == "own"))
    if comparison["too_few"]:
        return "too_few"
    if _may_harm(endpoint, comparison) and (side > 0 or not is_backed or chance < LIMITS["probable"]):
        return "in_question"
    if is_backed and chance >= LIMITS["probable"]:
        is_disputed = favoured == "shared" and variation == "possible"
        return "very_likely" if is_sure and not is_disputed else "probably"
    return "may" if is_sure else "cannot_tell"


def _gain(endpoint: Json, estimate: Json) -> float:
    """Positive for a benefit, on the scale of a chance."""
    return endpoint["better"] * estimate["difference"]["mean"] / endpoint["scale"]


def _shown(endpoint: Json, comparison: Json) -> Json:
    return comparison["shared" if basis(endpoint, comparison) == "shared" else "own"]


def _may_harm(endpoint: Json, comparison: Json) -> bool:
    varies = comparison["variation"] in ("possible", "clear")
    return bool(comparison["harmed"]) or (
        varies and _gain(endpoint, comparison["own"]) <= -LIMITS["noticeable"]
    )


def _endpoint(arms: Sequence[Json], endpoint: Json, figures: Json, whom: str) -> Json:
    suffix = "_measured" if endpoint["is_measured"] else ""
    when = say("when", at=endpoint["at"], when=figures["when"]) if figures["when"] else ""
    words = endpoint | {"when": when, "whom": whom, "control": arms[0]["name"]}
    comparisons = [
        fixed | own for fixed, own in zip(endpoint["comparisons"], figures["comparisons"], strict=True)
    ]
    shown = [figures["control"], *(_shown(endpoint, comparison) for comparison in comparisons)]
    on_arms = [
        say("on_arm", figure=_with_unit(endpoint, each["outcome"]["mean"]), arm=arm["name"])
        for arm, each in zip(arms, shown, strict=True)
    ]
    others = say("one_other", other=on_arms[1]) if len(arms) == 2 else _listing(on_arms[1:], most=len(arms))
    first = _with_unit(endpoint, shown[0]["outcome"]["mean"])
    return {
        "name": endpoint["name"],
        "headline": say("headline" + suffix, **words, first=first, arm=arms[0]["name"], others=others),
        **(_spreads if endpoint["is_measured"] else _icons)(arms, endpoint, shown),
        "verdicts": [
            _verdict(words | {"arm": arm["name"]}, comparison, shown[0])
            for arm, comparison in zip(arms[1:], comparisons, strict=True)
        ],
        "headings": [
            say("treatment"),
            say("outcome_heading" + suffix, **words),
            say("range_heading"),
            say("difference_heading", **words),
            say("range_heading"),
        ],
        "rows": [_row(endpoint, arm, each, shown[0]) for arm, each in zip(arms, shown, strict=True)],
        "chart": _chart(arms, words, figures["axis"], shown) if figures["axis"] else None,
    }


def _verdict(words: Json, comparison: Json, control: Json) -> Json:
    """One arm against the control: how sure, the whole trial's result, and how far to trust the rest."""
    shown, favoured = _shown(words, comparison), basis(words, comparison)
    rises = (shown["difference"]["mean"] > 0) == words["counts_event"]
    is_slight = abs(_gain(words, shown)) < LIMITS["noticeable"] or not _apart(words, shown, control)
    claim = say(
        confidence(words, comparison),
        **words,
        changes=say("raises" if rises else "lowers"),
        change=say("raise" if rises else "lower_verb"),
        what=words["event"] if words["is_measured"] else say("chance_of", **words),
        slightly=say("slightly") if is_slight else "",
    )
    observed = ""
    if comparison["observed"]:
        write = _with_unit if words["is_measured"] else _figure
        seen = dict(
            zip(("control", "treated"), (write(words, each) for each in comparison["observed"]), strict=True)
        )
        key = "observed_measured" if words["is_measured"] else "observed"
        observed = say(key, **words | seen, control_arm=words["control"])
    evidence = [
        say(
            ("trial_worse", "trial_unclear", "trial_better")[comparison["result"] + 1],
            **words,
            observed=observed,
        ),
        say(
            f"variation_{comparison['variation'] or 'unasked'}",
            modifiers=_listing(comparison["modifiers"]) or say("some_details"),
        ),
        comparison["course"],
    ]
    both = {name: _amount(words, comparison[name]["outcome"]["mean"]) for name in ("own", "shared")}
    cautions = [
        say(f"favours_{favoured}", **words, **both) if favoured else "",
        say("harmed", **words, groups="; ".join(comparison["harmed"])) if comparison["harmed"] else "",
    ]
    return {"claim": claim, "evidence": _joined(evidence), "caution": _joined(cautions)}


def _icons(arms: Sequence[Json], endpoint: Json, shown: Sequence[Json]) -> Json:
    """A disc is the good outcome, a ring the bad one, and a square a competing event."""
    counted, rest = ("good", "bad") if endpoint["better"] > 0 else ("bad", "good")
    labels = {counted: endpoint[counted], "competing": "", rest: endpoint[rest]}
    if endpoint["competing"]:
        labels |= {"competing": say("competing_key", had=endpoint["competing"]), rest: say("neither")}
    kinds, pictures, competing = [kind for kind in labels if labels[kind]], list[Json](), []
    for arm, each in zip(arms, shown, strict=True):
        count = _steps(endpoint, each["outcome"]["mean"])
        other = min(_steps(endpoint, each["competing"]), 100 - count)
        counts = {counted: count, "competing": other, rest: 100 - count - other}
        listed = "; ".join(say("icon_count", label=labels[kind], count=counts[kind]) for kind in kinds)
        competing.append(say("on_arm", figure=other, arm=arm["name"]))
        pictures.append(
            arm
            | {
                "description": say("icons", arm=arm["name"], counts=listed),
                "icons": [kind for kind in kinds for _ in range(counts[kind])],
                "key": [{"kind": kind, "count": counts[kind], "label": labels[kind]} for kind in kinds],
            }
        )
    note = say("competing", counts=_listing(competing, most=len(arms)), had=endpoint["competing"])
    has_none = any(entry["count"] == 0 for picture in pictures for entry in picture["key"])
    notes = [note if endpoint["competing"] else "", say("rounded") if has_none else ""]
    return {"arrays": pictures, "spreads": [], "note": _joined(notes)}


def _spreads(arms: Sequence[Json], endpoint: Json, shown: Sequence[Json]) -> Json:
    """A bar for each arm, placed in percent of the room that they all take."""
    least, most = min(each["spread"][0] for each in shown), max(each["spread"][1] for each in shown)

    def place(value: float) -> float:
        return _rounded(1000 * min(max((value - least) / (most - least or 1), 0), 1)) / 10

    bars = [
        arm
        | {
            "figure": _with_unit(endpoint, each["outcome"]["mean"]),
            "description": say(
                "spread",
                low=_figure(endpoint, each["spread"][0]),
                high=_with_unit(endpoint, each["spread"][1]),
            ),
            "left": place(each["spread"][0]),
            "right": place(least + most - each["spread"][1]),
            "mark": place(each["outcome"]["mean"]),
        }
        for arm, each in zip(arms, shown, strict=True)
    ]
    note = say("spread_key", better=say("higher" if endpoint["better"] > 0 else "lower"))
    return {"arrays": [], "spreads": bars, "note": note}


def _row(endpoint: Json, arm: Json, estimate: Json, control: Json) -> Json:
    """The difference is that of the rounded figures, so that a reader's own subtraction agrees."""
    outcome = estimate["outcome"]
    span = say("range", low=_figure(endpoint, outcome["low"]), high=_figure(endpoint, outcome["high"]))
    cells = [_with_unit(endpoint, outcome["mean"]), span, "", ""]
    if estimate is not control:
        apart = _apart(endpoint, estimate, control)
        low, high = (_steps(endpoint, estimate["difference"][end]) for end in ("low", "high"))
        cells[2:] = [
            _change(endpoint, apart) if apart else say("about_same"),
            say("range", low=_change(endpoint, min(low, apart)), high=_change(endpoint, max(high, apart))),
        ]
    return arm | {"cells": cells}


def _chart(arms: Sequence[Json], words: Json, axis: Json, shown: Sequence[Json]) -> Json:
    """Places are in percent, from the left and from the top. A rare outcome has a shorter scale."""
    highest = max(max(each["curve"]) for each in shown)
    top = next(top for top in (4, 8, 20, 40, 100) if 100 * highest <= top or top == 100)
    end = axis["times"][-1]

    def points(curve: Sequence[float]) -> str:
        places = zip(axis["times"], curve, strict=True)
        return " ".join(f"{_rounded(1000 * t / end)},{_rounded(1000 - 1e5 * y / top)}" for t, y in places)

    size = 10 ** math.floor(math.log10(end / 6))
    step = next(size * factor for factor in (1, 2, 5, 10) if end <= 6 * size * factor)
    ticks = [at * step for at in range(math.floor(end / step + 1e-9) + 1)]
    return {
        "title": say("curves_title", **words),
        "description": say("curves", **words),
        "unit": axis["unit"],
        "horizon": _rounded(1000 * axis["horizon"] / end),
        "lines": [arm | {"points": points(each["curve"])} for arm, each in zip(arms, shown, strict=True)],
        "heights": [{"place": 100 - 25 * at, "text": str(top * at // 4)} for at in range(5)],
        "times": [{"place": _rounded(1000 * tick / end) / 10, "text": f"{tick:.6g}"} for tick in ticks],
    }


def unusual_sentence(value: Json) -> str:
    return say("outside" if value["is_outside"] else "unusual", **value)


def _warnings(facts: Json, figures: Json) -> list[str]:
    found = [unusual_sentence(value) for value in figures["unusual"]]
    if figures["surprising"] and not found:
        found.append(say("unusual_together", names=_listing(figures["surprising"])))
    if any(endpoint["too_late"] for endpoint in figures["endpoints"]):
        found.append(say("too_late"))
    return [*found, say("in_doubt")] if facts["in_doubt"] else found


def _unknown(figures: Json) -> str:
    if not figures["unknown"]:
        return ""
    opening = say("unknown", names=_listing(figures["unknown"])) if figures["details"] else say("no_details")
    is_a_choice = figures["most_telling"] and len(figures["unknown"]) > 1
    return _joined([opening, say("most_telling", name=figures["most_telling"]) if is_a_choice else ""])


def _about(facts: Json) -> list[Json]:
    has_harm = any(endpoint["is_harm"] for endpoint in facts["endpoints"])
    side_effects = facts["side_effects"] or say("others_not_counted" if has_harm else "not_counted")
    parts = (("audience_heading", facts["audience"]), ("side_effects_heading", side_effects))
    return [{"heading": say(heading), "text": text} for heading, text in parts if text]


def _notes(facts: Json, figures: Json) -> str:
    return _joined(
        [
            say("estimates"),
            say("any_study") if facts["study"] in figures["unknown"] else "",
            say("new_cluster", **facts) if facts["cluster"] else "",
            say("source" if facts["source"] else "no_source", **facts),
            say("made", **facts, date=figures["date"]),
        ]
    )


def _rounded(value: float) -> int:
    """Halves go up, as in JavaScript."""
    return math.floor(value + 0.5)


def _steps(endpoint: Json, value: float) -> int:
    """In the last digit shown: patients in 100, or a measurement's own decimals."""
    return _rounded(value * 10 ** (endpoint["decimals"] if endpoint["is_measured"] else 2))


def _apart(endpoint: Json, estimate: Json, control: Json) -> int:
    return _steps(endpoint, estimate["outcome"]["mean"]) - _steps(endpoint, control["outcome"]["mean"])


def _written(endpoint: Json, steps: int) -> str:
    decimals = endpoint["decimals"]
    return f"{'−' if steps < 0 else ''}{abs(steps) / 10**decimals:,.{max(decimals, 0)}f}"


def _figure(endpoint: Json, value: float) -> str:
    return _written(endpoint, _steps(endpoint, value))


def _with_unit(endpoint: Json, value: float) -> str:
    return say("with_unit", figure=_figure(endpoint, value), unit=endpoint["unit"]).strip()


def _amount(endpoint: Json, value: float) -> str:
    return (
        _with_unit(endpoint, value)
        if endpoint["is_measured"]
        else say("in_100", figure=_figure(endpoint, value))
    )


def _change(endpoint: Json, steps: int) -> str:
    key = ("more" if steps > 0 else "fewer") + ("_measured" if endpoint["is_measured"] else "")
    return say(key, amount=_written(endpoint, abs(steps))) if steps else say("same")


def _listing(names: Sequence[str], word: str = "and", most: int = MOST_NAMED) -> str:
    if len(names) > most and word == "and":
        return say("and_more", first=", ".join(names[: most - 1]), count=len(names) - most + 1)
    return say(word, first=", ".join(names[:-1]), last=names[-1]) if len(names) > 1 else "".join(names)


def _joined(sentences: Sequence[str]) -> str:
    return " ".join(sentence for sentence in sentences if sentence)
