"""A two-arm trial on one endpoint, validated and encoded."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.data.building.build import TrialFields
from engine.data.building.frames import read_frame, spelled, spelled_pairs
from engine.data.cohort import (
    OUTCOME_DEFAULTS,
    About,
    Cohort,
    Encoded,
    HasOutcome,
    OutcomeKind,
    Record,
    digest_of,
    refusing_damage,
    require,
    restored_baseline,
    restored_kind,
    restored_outcomes,
)
from engine.data.covariate import MAX_LEVELS, Covariate
from engine.data.guessing.naming import COMPETING_EVENT, THE_EVENT
from engine.data.roles import Roles
from engine.data.tables import names
from engine.data.tables.text import spell

__all__ = ["MAX_LEVELS", "About", "Covariate", "Encoded", "Trial"]

_TEXT_FIELDS = ("control_label", "treated_label", "time_unit", "event_name")
_OPTIONAL_TEXT = {"competing_name": COMPETING_EVENT, "endpoint_name": ""}


def _column(name: object) -> str | None:
    return None if name is None else spell(name)


@dataclass(frozen=True, eq=False, repr=False)
class Trial(Cohort, HasOutcome):
    """One comparison of two arms on one endpoint: a row for each patient, in the source's order.

    Make one with `Trial.from_frame`, or from a file with `engine.data.read_trial`.

    Attributes
    ----------
    time : (patients,) float
        Positive, to the event, a competing event or censoring.
    event, arm : (patients,) bool
        True for the event, and for the treated arm.
    x : (patients, covariates) float
        A value or a level's index, NaN where missing. `covariates` describes the columns.
    others
        Baseline columns that are not in the model, each with its (patients,) values.
    competing : (patients,) bool, or None
        True where a competing event came first. `event` is False there.
    event_is_good
        True for recovery or discharge, where sooner is better.
    kind, outcome : "time", "binary" or "measured"; (patients,) float, or None with a time
        Without a time, `time` is all ones and `event` is "yes", or all True for a measurement. A
        measurement stands in for log time, so `event_is_good` then means that lower is better.
    strata, study, risk_score, baseline_value
        Names of baseline columns: see `column`. Empty when there are none. The strata, the study and
        the prespecified columns are always covariates.
    cluster, clusters : str; (patients,) int from 0, or None
        The unit that was randomised, and each patient's.
    prespecified
        A baseline column's name -> who was expected to benefit more: "higher" or "lower" for a
        number, a level for a category, or "" for no direction.
    source
        How the file was read, as JSON values.

    Examples
    --------
    >>> frame = pd.DataFrame({"days": [5, 8, 3, 9], "died": [1, 0, 1, 1], "arm": [0, 0, 1, 1]})
    >>> trial = Trial.from_frame(frame, time="days", event="died", arm="arm")
    >>> len(trial), trial.time_unit, trial.endpoint
    (4, 'days', 'death')
    >>> trial.take(trial.arm).time
    array([3., 9.])
    """

    time: np.ndarray
    event: np.ndarray
    arm: np.ndarray
    x: np.ndarray
    covariates: tuple[Covariate, ...]
    ids: tuple[str, ...]
    control_label: str = "Control"
    treated_label: str = "Treated"
    time_unit: str = ""  # plural, such as "days"; empty when unknown
    event_name: str = THE_EVENT
    event_is_good: bool = False
    source: dict[str, Any] = field(default_factory=dict)
    others: tuple[tuple[Covariate, np.ndarray], ...] = ()
    competing: np.ndarray | None = None
    competing_name: str = COMPETING_EVENT
    endpoint_name: str = ""  # given where the file holds several; `endpoint` is the one to show
    strata: tuple[str, ...] = ()
    prespecified: dict[str, str] = field(default_factory=dict)
    risk_score: str = ""
    study: str = ""
    cluster: str = ""
    clusters: np.ndarray | None = None
    about: About = field(default_factory=About)
    kind: OutcomeKind = "time"
    outcome: np.ndarray | None = None
    outcome_unit: str = ""
    baseline_value: str = ""

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        time: str | None = None,
        event: str | None = None,
        arm: str,
        covariates: Iterable[str] = (),
        event_value: object = None,
        control: object = None,
        treated: object = None,
        id: str | None = None,
        numeric: Iterable[str] = (),
        categorical: Iterable[str] = (),
        missing: str = "keep",
        time_unit: str | None = None,
        event_name: str | None = None,
        event_is_good: bool = False,
        competing_values: object = None,
        competing_name: str | None = None,
        endpoint: str = "",
        strata: Iterable[str] = (),
        prespecified: Mapping[str, object] | Iterable[str] = (),
        risk_score: str | None = None,
        study: str | None = None,
        cluster: str | None = None,
        outcome: str | None = None,
        better: str | None = None,
        outcome_unit: str = "",
        baseline_value: str | None = None,
        labels: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> "Trial":
        """The trial in a frame with one row a patient, in the frame's order.

        Parameters
        ----------
        time, event, arm, id
            Names of columns. A row that lacks time, event or arm raises `InputError`.
        outcome, better
            In place of a time and an event: a column that is yes or no, or measured, and whether
            "higher" or "lower" is better. Rows with no outcome are left out, with a warning.
        covariates
            The baseline columns of the model. `numeric` and `categorical` overrule their kinds.
        event_value, control, treated
            The values that mean each, unless the column is 0/1 or boolean. A list pools several.
        competing_values
            Values of `event` that prevent the event. Any other value is censoring.
        missing
            "keep" the patients with a missing covariate, or "drop" them.
        time_unit, event_name, competing_name, endpoint, outcome_unit
            What results call these.
        labels, units
            By column, what to call a covariate, and its unit.
        event_is_good, strata, study, cluster, prespecified, risk_score, baseline_value
            As the attributes of `Trial`. `prespecified` may be a list of names.

        Examples
        --------
        >>> frame = pd.DataFrame(
        ...     {"time": [5, 8, 3, 9], "cause": [1, 0, 2, 1], "arm": [0, 0, 1, 1], "age": [61, 70, 55, 48]}
        ... )
        >>> trial = Trial.from_frame(
        ...     frame, time="time", event="cause", event_value=1, competing_values=[2], arm="arm",
        ...     covariates=["age"], prespecified={"age": "lower"},
        ... )
        >>> trial.x.shape, trial.event.tolist(), trial.competing.tolist()
        ((4, 1), [True, False, False, True], [False, False, True, False])
        """
        roles = Roles(
            time=_column(time),
            event=_column(event),
            arm=spell(arm),
            covariates=spelled(covariates),
            event_value=spelled(event_value),
            control=spelled(control),
            treated=spelled(treated),
            id=id or "",
            numeric=spelled(numeric),
            categorical=spelled(categorical),
            time_unit=time_unit,
            event_name=event_name,
            good_event=event_is_good,
            competing_value=spelled(competing_values),
            competing_name=competing_name,
            strata=spelled(strata),
            prespecified=spelled_pairs(prespecified),
            risk_score=risk_score,
            study=_column(study),
            cluster=_column(cluster),
            outcome=_column(outcome),
            better=spelled(better),
            baseline_value=spelled(baseline_value),
            label=spelled_pairs(labels or {}),
            unit=spelled_pairs(
                {**(units or {}), **({outcome: outcome_unit} if outcome and outcome_unit else {})}
            ),
        )
        return replace(cls.from_contents(read_frame(frame, roles), missing), endpoint_name=endpoint)

    @classmethod
    def from_contents(cls, contents: TrialFields, missing: str) -> "Trial":
        return cls(**contents.fields).select(contents.chosen, missing)

    def __repr__(self) -> str:
        arms = f"{self.treated_label} against {self.control_label}"
        return f"<Trial: {arms}, on {self.endpoint}; {self._sizes()}>"

    @property
    def endpoint(self) -> str:
        """What tells this endpoint from the trial's others: its name, its event, or its time's column."""
        if self.endpoint_name or self.event_name != THE_EVENT:
            return self.endpoint_name or self.event_name
        words = self.source.get("arguments", [])
        column = words[words.index("--time") + 1] if "--time" in words[:-1] else ""
        return column if names.endpoint_words(column) else THE_EVENT

    @cached_property
    def digest(self) -> str:
        """A SHA-256 of everything in the trial."""
        return digest_of(self.to_record())

    @property
    def outcome_digest(self) -> str:
        """Equal for two readings of one trial, whatever their covariates and file names."""
        arrays = (self.time, self.event, self.arm, self.competing, self.outcome)
        outcomes = [values for values in arrays if values is not None]
        return hashlib.sha256(np.array(outcomes, "<f8").tobytes()).hexdigest()

    def take(self, indices: Sequence[int] | np.ndarray) -> "Trial":
        """Some patients, by position or by a mask. The levels stay those of the whole trial."""
        rows = np.arange(len(self))[np.asarray(indices)] if len(indices) else np.arange(0)
        return replace(
            self,
            time=self.time[rows],
            event=self.event[rows],
            arm=self.arm[rows],
            competing=None if self.competing is None else self.competing[rows],
            outcome=None if self.outcome is None else self.outcome[rows],
            **self._baseline_of(rows),
        )

    def select(self, names: Sequence[str], missing: str = "keep") -> "Trial":
        """The trial with these covariates in the model; with missing="drop", only its complete cases."""
        trial = replace(self, **self._baseline_with(names, missing))
        complete = ~np.isnan(trial.x).any(axis=1)
        if missing == "keep" or complete.all():
            return trial
        is_usable = len(np.unique(self.arm[complete])) == 2 and bool(self.event[complete].any())
        return replace(trial.take(complete), source=trial._without_incomplete(is_usable))

    def to_record(self) -> Record:
        """The trial as JSON values and plain arrays."""
        meta, baseline = self._baseline_record()
        meta = {name: getattr(self, name) for name in (*_TEXT_FIELDS, "event_is_good")} | meta
        optional = _OPTIONAL_TEXT | OUTCOME_DEFAULTS
        meta |= {k: text for k, usual in optional.items() if (text := getattr(self, k)) != usual}
        arrays = {"time": self.time, "event": self.event, "arm": self.arm} | baseline
        arrays |= {k: values for k in ("competing", "outcome") if (values := getattr(self, k)) is not None}
        return meta, arrays

    @classmethod
    def from_record(cls, meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> "Trial":
        """The inverse of `to_record`, for a record that may be damaged."""
        with refusing_damage():
            outcomes = restored_outcomes(arrays["time"], arrays["event"], arrays.get("competing"))
            outcomes |= restored_kind(meta, arrays.get("outcome"), outcomes["event"])
            arm, texts = arrays["arm"], {name: meta[name] for name in _TEXT_FIELDS}
            texts |= {name: meta.get(name, usual) for name, usual in _OPTIONAL_TEXT.items()}
            require(arm.shape == outcomes["time"].shape and arm.dtype == bool)
            require(all(isinstance(text, str) for text in texts.values()))
            baseline = restored_baseline(meta, arrays, len(arm))
            return cls(arm=arm, event_is_good=bool(meta["event_is_good"]), **outcomes, **baseline, **texts)
