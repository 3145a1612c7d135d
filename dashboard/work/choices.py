"""The Model page's controls as remembered values, and the settings and patients they stand for."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from dashboard.wording.analyses import USUAL
from engine import Settings, Trial, WholeTrial
from engine.sampler.settings import RUN_LENGTHS

COVARIATES = "model.covariates"
COMPLETE_CASES = "model.complete_cases"
RUN_LENGTH = "model.run_length"
CUSTOM = "custom"


def control(setting: str) -> str:
    return f"model.{setting}"


def controls_for(settings: Settings) -> dict[str, Any]:
    length = (settings.warmup, settings.draws)
    values = {control(name): value for name, value in asdict(settings).items()}
    return values | {
        RUN_LENGTH: next((name for name, known in RUN_LENGTHS.items() if known == length), CUSTOM)
    }


def chosen_settings(values: Mapping[str, Any]) -> Settings:
    chosen = {name: values.get(control(name), default) for name, default in asdict(USUAL).items()}
    if length := RUN_LENGTHS.get(values.get(RUN_LENGTH, CUSTOM)):
        chosen |= length._asdict()
    return Settings(**chosen)


def covariate_names(trial: Trial | WholeTrial) -> list[str]:
    return [covariate.name for covariate in trial.covariates]


def chosen_trial(trial: Trial | WholeTrial, values: Mapping[str, Any]) -> Trial | WholeTrial:
    """Covariates keep the file's order, so that the order of clicking cannot change a result."""
    proposed = covariate_names(trial)
    wanted = {*values.get(COVARIATES, proposed), *(set(trial.always_modelled) & set(proposed))}
    names = [column.name for column in trial.groupable if column.name in wanted]
    if values.get(COMPLETE_CASES):
        return trial.select(names, missing="drop")
    return trial if names == proposed else trial.select(names)
