"""What a calculator holds and leaves out, for its team and for whoever must approve its release."""

import json
from typing import Any

import numpy as np

from dashboard.questions.patient.answer import Json
from dashboard.reports.calculator.about import NO_AUDIENCE
from dashboard.wording import numbers
from engine.analysis.whole_trial.options import by_endpoint
from engine.calculator.rules import cuts_list_values
from engine.data.tables.text import listing, quotes
from engine.posterior.fit import Fit
from engine.posterior.population import FEWEST_PATIENTS, MADE_UP
from engine.posterior.whole_fit import WholeFit

_HOW_TO_READ = {
    "title, date, about, facts": "The text that the page shows, and the trial's overall findings.",
    "inputs": "Each covariate's name, unit, and the levels or round limits that can be entered.",
    "horizons": "The times on offer, and what each arm of the trial showed by then.",
    "endpoints/average": "The model's average over the whole trial: the answer when nothing is known.",
    "endpoints/population": "The made-up patients. `marginals` has each covariate's groups: a rounded value, "
    "and its share as a point on a normal curve, in hundredths. `latents` are random numbers with the "
    "rounded `correlation`, and come from no patient.",
    "endpoints/causes": "A model of the event, and one of any competing event. Their long lists are whole "
    "multiples of `step`, for each posterior draw.",
    "endpoints/causes/rules": "What a tree may ask: [covariate, at least, at most, met if missing].",
    "endpoints/causes/lines": "Each linear term: [covariate, from, to].",
    "endpoints/causes/knots": "Where the periods of follow-up meet. Each is a rung of a fixed ladder, or a "
    "time that ten or more patients share. The last is the latest horizon, and its period rests on all later "
    "events too.",
    "endpoints/causes/shared, arms": "The trees, their constants and slopes, and each arm's baseline hazard.",
}


def summary(analysis: Fit | WholeFit, contents: Json) -> list[str]:
    draws = max(len(endpoint["causes"][0]["shared"]["constant"]) for endpoint in contents["endpoints"])
    return [
        f"This calculator holds a statistical model of a trial of {contents['facts']['patients']} patients: "
        f"{numbers.count(draws, 'draw')} of its regression trees, in "
        f"{numbers.count(len(contents['inputs']), 'baseline covariate')}. It also holds the trial's overall "
        "results, the names of its arms and covariates, and the team's own text.",
        "It holds no patient's ID, row or follow-up time, and no file name or path. Every level, period "
        f"of follow-up and tail beyond a cut or limit rests on at least {FEWEST_PATIENTS} patients. "
        "So a least or greatest value appears only if that many share it.",
        *_exceptions(analysis),
        "The trees' cuts are finely rounded, and lie midway between values that patients had. So they show "
        "how each covariate is spread and, for one with up to 101 distinct values, which of those occurred. "
        "They do not show in whom, or with what else.",
        f"Unknown values are averaged over {MADE_UP} made-up patients, drawn at random from rounded shares "
        "and correlations.",
        "It is not anonymous. Someone who already knows a person's baseline values and outcome can guess, "
        "better than by chance, whether that person was in the trial. The smaller the trial, the "
        "better the guess. The manual's page on the calculator has measurements.",
        "Nothing typed into it is stored or sent, and its content security policy forbids every request.",
    ]


def notes_for_the_team(analysis: Fit | WholeFit, contents: Json) -> list[str]:
    trial, notes = analysis.trial, []
    for covariate, values, offered in zip(trial.covariates, trial.x.T, contents["inputs"], strict=True):
        kept = {level["code"] for level in offered["levels"]}
        rare = [text for at, text in enumerate(covariate.levels) if at not in kept and at in values]
        if not (kept or offered["limits"]):
            notes.append(f"{offered['label']} cannot be entered: too few patients had any one value of it.")
        elif rare:
            each = " each" * (len(rare) > 1)
            notes.append(
                f"Left out of {offered['label']}, with under {FEWEST_PATIENTS} patients{each}: "
                f"{quotes(rare, 40)}."
            )
    pairs = zip(contents["inputs"], trial.x.T, strict=True)
    if telling := [each["label"] for each, values in pairs if each["limits"] and cuts_list_values(values)]:
        notes.append(
            f"The trees' cuts show which values of {listing(telling, 12)} occurred in the trial, and that "
            "helps to tell who was in it. If that matters, round those values more coarsely, and fit again."
        )
    notes += _exceptions(analysis)
    if any(NO_AUDIENCE in part["paragraphs"] for part in contents["about"]):
        notes.append("It does not say who the trial was for. Say so in your own words for About.")
    return notes + ["The fit failed a check, and the calculator says so."] * contents["facts"]["in_doubt"]


def _exceptions(analysis: Fit | WholeFit) -> list[str]:
    trials = (fits[0].all_arms or fits[0].trial for fits in by_endpoint(analysis))
    return [
        f"One thing rests on fewer than {FEWEST_PATIENTS} patients: the model of {trial.competing_name}, "
        "which few had first. It may point to them."
        for trial in trials
        if trial.competing is not None and 0 < trial.competing.sum() < FEWEST_PATIENTS
    ]


def as_json(analysis: Fit | WholeFit, contents: Json) -> bytes:
    whole = {"summary": summary(analysis, contents), "how_to_read": _HOW_TO_READ} | contents
    return (_indented(whole, "") + "\n").encode()


def _indented(value: Any, margin: str) -> str:
    """As `json.dumps` with an indent, but a list of numbers stays on one line."""
    inner = margin + "  "
    if isinstance(value, np.generic):
        return json.dumps(value.item())
    if isinstance(value, np.ndarray):
        return json.dumps(value.ravel().tolist(), separators=(",", ":"))
    if isinstance(value, dict) and value:
        lines = (f"{inner}{json.dumps(key)}: {_indented(each, inner)}" for key, each in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{margin}}}"
    if isinstance(value, list) and any(isinstance(each, dict | list | str) for each in value):
        return "[\n" + ",\n".join(inner + _indented(each, inner) for each in value) + f"\n{margin}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
