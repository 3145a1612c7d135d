"""What it takes to repeat an analysis: the data's digest, the roles, the settings and the commands."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import PurePath

import numpy as np

from dashboard.reports.patients import WITHHELD
from dashboard.wording.analyses import describe_priors
from dashboard.wording.models import leads, model_name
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
    more = [own for own in (trial.outcome, trial.clusters) if own is not None]
    values = np.column_stack([trial.time, trial.event, trial.arm, trial.x, *more])
    return hashlib.sha256(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes()).hexdigest()


def _file(trial: Trial) -> str:
    return PurePath(trial.source.get("file") or "TRIAL_FILE").name


def record(fits: Sequence[Fit], trial: Trial) -> dict[str, str]:
    """For one comparison or for several. `trial` is the first one's, perhaps without its IDs."""
    roles, digests = command_line(trial.source.get("arguments", [])), [data_digest(f.trial) for f in fits]
    if WITHHELD in roles:
        roles += f" (put the patient's ID in place of {WITHHELD})"
    together = hashlib.sha256("".join(digests).encode()).hexdigest()
    return {
        "File": _file(trial) if "file" in trial.source else "None: the data were given in Python",
        "Data digest (SHA-256)": digests[0] if len(fits) == 1 else together,
        "Roles": roles,
        "Settings": ". ".join(dict.fromkeys(map(_settings, fits))),
        "Seed": str(fits[0].settings.seed),
        "Version": f"Benefit Lens {VERSION}",
    }


def _settings(fit: Fit) -> str:
    settings = fit.settings
    has_mixture = fit.trial.has_time and settings.model in ("paper", "focused")
    return (
        f"{model_name(settings.model, fit.trial.kind)}; {describe_priors(settings)}; "
        f"chains {settings.chains}, warm-up {settings.warmup:,}, sweeps {settings.draws:,}, thinned by "
        f"{settings.stride:,}" + (f"; H = {settings.clusters:,}" if has_mixture else "")
    )


def commands(fit: Fit, trial: Trial, flags: list[str]) -> tuple[str, ...]:
    """To be run in the folder of the trial's file. `flags` are the report's own."""
    as_asked = leads(fit) and fit.settings.draws == fit.requested.draws
    lines = [_fitting(trial, fit.requested if as_asked else fit.settings), *_checking(fit)]
    return _joined([*lines, ["report", ANALYSIS, *flags, *_which(fit)]])


def whole_commands(whole: WholeFit, trial: Trial, flags: list[str]) -> tuple[str, ...]:
    """`trial` is any comparison's. One command runs all endpoints for as long as the longest."""
    fits = [whole.comparison(*each) for each in whole.comparisons]
    settings = (
        replace(whole.settings, model=whole.requested.model) if all(map(leads, fits)) else whole.settings
    )
    checks = [line for fit in fits for line in _checking(fit)]
    return _joined([_fitting(trial, settings), *checks, ["report", ANALYSIS, *flags]])


def report_flags(fit: Fit, measure: Measure, by: str | None, full: bool, identify: bool) -> list[str]:
    horizon = measure.horizon if fit.trial.has_time else None
    view = {"scale": measure.scale.value, "horizon": horizon, "threshold": measure.threshold, "by": by}
    return [*_flags(view), *["--full"] * full, *["--patients"] * identify, "--out", "report.html"]


def _which(fit: Fit) -> list[str]:
    return _flags({"comparison": fit.number}) if fit.comparisons > 1 else []


def _fitting(trial: Trial, chosen: Settings) -> list[str]:
    settings = asdict(chosen)
    return ["fit", _file(trial), *trial.source.get("arguments", []), *_flags(settings), "--out", ANALYSIS]


def _checking(fit: Fit) -> list[list[str]]:
    lines = []
    null, held, tuning = map(fit.checks.get, (NULL_CALIBRATION, HELD_OUT, TUNING))
    if null or held:
        options = (
            {"horizon": held["horizon"] if fit.trial.has_time else None, "seed": held["seed"]} if held else {}
        )
        options |= {"refits": len(null["null"]), "seed": null["seed"]} if null else {}
        lines.append(["validate", ANALYSIS, *_flags(options)])
    if tuning:
        tried = {(each["q"], each["k"], each["trees"]) for each in tuning["candidates"]}
        grid = min(GRIDS, key=lambda name: len(tried ^ set(GRIDS[name])))
        options = {"grid": grid, "folds": tuning["folds"], "seed": tuning["seed"]}
        lines.append(["tune", ANALYSIS, *_flags(options)])
    return [line + _which(fit) for line in lines]


def _joined(lines: list[list[str]]) -> tuple[str, ...]:
    return tuple(command_line(["benefitlens", *words]) for words in lines)


def _flags(options: Mapping[str, object]) -> list[str]:
    words = []
    for name, value in options.items():
        if value is None:
            continue
        text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
        words += [f"--{name}={text}"] if text.startswith("-") else [f"--{name}", text]
    return words
