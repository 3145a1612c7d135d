"""A two-arm trial, validated and encoded."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

MAX_LEVELS = 250  # the sampler keeps a level in one byte


@dataclass(frozen=True)
class Covariate:
    name: str
    kind: Literal["numeric", "categorical"]
    levels: tuple[str, ...] = ()
    label: str = ""  # the file's own description of the column, if it has one


@dataclass(frozen=True, eq=False)
class Trial:
    """One row a patient, in the order of the source table."""

    time: np.ndarray  # (patients,) float64, positive
    event: np.ndarray  # (patients,) bool, False where censored
    arm: np.ndarray  # (patients,) bool, True where treated
    x: np.ndarray  # (patients, covariates) float64: a value or a level's index, NaN where missing
    covariates: tuple[Covariate, ...]
    ids: tuple[str, ...]
    control_label: str = "Control"
    treated_label: str = "Treated"
    time_unit: str = ""  # plural, such as "days"; empty when unknown
    event_name: str = "the event"
    event_is_good: bool = False  # recovery or discharge: sooner is better
    source: dict[str, Any] = field(default_factory=dict)  # how the file was read, as JSON values

    def __len__(self) -> int:
        return len(self.time)
