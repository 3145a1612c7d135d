"""What it takes to repeat an analysis: the data's digest, the roles, the settings and the commands."""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import PurePath

import numpy as np

from dashboard.reports.patients import WITHHELD
from dashboard.wording.analyses import describe_priors
from dashboard.wording.models import MODEL_NAMES, leads
from engine.analysis.measures import Measure
from engine.data.tables.text import command_line
from engine.data.trial import Trial
from engine.posterior.fit import Fit
from engine.posterior.whole_fit import WholeFit
from engine.sampler.settings import Settings
from engine.validation.records import HELD_OUT, NULL_CALIBRATION, TUNING
from engine.validation.tuning import GRIDS
from engine.version import VERSION

ANALYSIS = "analysis.lens"


def data_digest(trial: Trial) -> str:
    """Of the values that were fitted. Unlike `Trial.digest`, it does not depend on how they were read."""
    values = np.column_stack([trial.time, trial.event, trial.arm, trial.x])
    return hashlib.sha256(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes()).hexdigest()


def _file(trial: Trial) -> str:
    return PurePath(trial.source.get("file") or "TRIAL_FILE").name


def record(fit: Fit, trial: Trial) -> dict[str, str]:
    """`trial` is the fit's own, perhaps without its IDs."""
    settings, roles = fit.settings, command_line(trial.source.get("arguments", []))
    has_mixture = settings.model in ("paper", "focused")
    if WITHHELD in roles:
        roles += f" (put the patient's ID in place of {WITHHELD})"
    return {
        "File": _file(trial) if "file" in trial.source else "None: the data were given in Python",
        "Data digest (SHA-256)": data_digest(trial),
        "Roles": roles,
        "Settings": (
            f"{MODEL_NAMES[settings.model]}; {describe_priors(settings)}; "
            f"chains {settings.chains}, warm-up {settings.warmup:,}, sweeps {settings.draws:,}, thinned by "
            f"{settings.stride:,}" + (f"; H = {settings.clusters:,}" if has_mixture else "")
        ),
        "Seed": str(settings.seed),
        "Version": f"Benefit Lens {VERSION}",
    }


def commands(fit: Fit, trial: Trial, measure: Measure, by: str | None, identify: bool) -> tuple[str, ...]:
    """To be run in the folder of the trial's file."""
    as_asked = leads(fit) and fit.settings.draws == fit.requested.draws
    which = _which(fit)
    lines = [_fitting(trial, fit.requested if as_asked else fit.settings), *_checking(fit)]
    return _joined([*lines, _reporting(measure, by, identify) + which])


def whole_commands(
    whole: WholeFit, trial: Trial, measure: Measure, by: str | None, identify: bool
) -> tuple[str, ...]:
    """`trial` is any comparison's. One command runs all endpoints for as long as the longest."""
    fits = [whole.comparison(*each) for each in whole.comparisons]
    settings = (
        replace(whole.settings, model=whole.requested.model) if all(map(leads, fits)) else whole.settings
    )
    checks = [line for fit in fits for line in _checking(fit)]
    return _joined([_fitting(trial, settings), *checks, _reporting(measure, by, identify)])


def _which(fit: Fit) -> list[str]:
    return _flags({"comparison": fit.number}) if fit.comparisons > 1 else []


def _fitting(trial: Trial, chosen: Settings) -> list[str]:
    settings = {name: value for name, value in asdict(chosen).items() if value is not None}
    return ["fit", _file(trial), *trial.source.get("arguments", []), *_flags(settings), "--out", ANALYSIS]


def _checking(fit: Fit) -> list[list[str]]:
    lines = []
    null, held, tuning = map(fit.checks.get, (NULL_CALIBRATION, HELD_OUT, TUNING))
    if null or held:
        options = {"horizon": held["horizon"], "seed": held["seed"]} if held else {}
        options |= {"refits": len(null["null"]), "seed": null["seed"]} if null else {}
        lines.append(["validate", ANALYSIS, *_flags(options)])
    if tuning:
        tried = {(each["q"], each["k"], each["trees"]) for each in tuning["candidates"]}
        grid = min(GRIDS, key=lambda name: len(tried ^ set(GRIDS[name])))
        options = {"grid": grid, "folds": tuning["folds"], "seed": tuning["seed"]}
        lines.append(["tune", ANALYSIS, *_flags(options)])
    return [line + _which(fit) for line in lines]


def _reporting(measure: Measure, by: str | None, identify: bool) -> list[str]:
    view = {"scale": measure.scale.value, "horizon": measure.horizon} | ({"by": by} if by else {})
    return ["report", ANALYSIS, *_flags(view), *["--patients"] * identify, "--out", "report.html"]


def _joined(lines: list[list[str]]) -> tuple[str, ...]:
    return tuple(command_line(["benefitlens", *words]) for words in lines)


def _flags(options: Mapping[str, object]) -> list[str]:
    words = []
    for name, value in options.items():
        text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
        words += [f"--{name}={text}"] if text.startswith("-") else [f"--{name}", text]
    return words
