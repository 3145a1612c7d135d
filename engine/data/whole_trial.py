"""Every chosen arm of a trial on every chosen endpoint."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.data.cohort import (
    OUTCOME_DEFAULTS,
    About,
    Cohort,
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
from engine.data.covariate import Covariate
from engine.data.guessing.naming import COMPETING_EVENT, THE_EVENT
from engine.data.tables.text import listing, quote, quotes
from engine.data.trial import Trial
from engine.errors import InputError

_TEXTS = ("name", "time_unit", "event_name", "competing_name")
_FLAGS = ("event_is_good", "is_harm")
_ARRAYS = ("patients", "arm", "time", "event", "competing", "outcome")


@dataclass(frozen=True, eq=False)
class Endpoint(HasOutcome):
    """One outcome. Its arrays have a value for each patient who was followed for it."""

    name: str
    patients: np.ndarray  # int, increasing: their positions in the whole trial
    arm: np.ndarray  # int: positions in `WholeTrial.arms`, so 0 for the control
    time: np.ndarray
    event: np.ndarray
    competing: np.ndarray | None = None
    time_unit: str = ""
    event_name: str = THE_EVENT
    competing_name: str = COMPETING_EVENT
    event_is_good: bool = False
    is_harm: bool = False  # a cost of treatment, such as a serious adverse event
    source: dict[str, Any] = field(default_factory=dict)  # its own `excluded`, `warnings` and `zero_time`
    kind: OutcomeKind = "time"  # these four are as in a `Trial`
    outcome: np.ndarray | None = None
    outcome_unit: str = ""
    baseline_value: str = ""

    def among(self, kept: np.ndarray) -> "Endpoint":
        """The endpoint once the whole trial is cut down to a mask of its patients."""
        rows = kept[self.patients]
        arrays = {name: values[rows] for name in _ARRAYS if (values := getattr(self, name)) is not None}
        return replace(self, **arrays | {"patients": (np.cumsum(kept) - 1)[self.patients[rows]]})

    def lacks_events(self, arms: int) -> int | None:
        """An arm that cannot be set against the control: it is empty, or neither of the two has an event."""
        sizes, events = (np.bincount(self.arm, weights, arms) for weights in (None, self.event))
        return next((a for a in range(arms) if not sizes[a] or (a and not events[0] + events[a])), None)


@dataclass(frozen=True, eq=False, repr=False)
class WholeTrial(Cohort):
    """Arms by endpoints, with one encoding of the covariates.

    `x`, `ids` and `others` have a row for every patient who has any endpoint, and mean what they do
    in a `Trial`. So do `strata` and the fields after it.

    Examples
    --------
    >>> len(whole_trial), len(whole_trial.arms), len(whole_trial.endpoints)
    (929, 3, 2)
    >>> len(whole_trial.comparison("death", "Observation", "Levamisole + 5-FU"))
    619
    """

    arms: tuple[str, ...]  # their labels, the control first
    endpoints: tuple[Endpoint, ...]
    x: np.ndarray
    covariates: tuple[Covariate, ...]
    ids: tuple[str, ...]
    source: dict[str, Any] = field(default_factory=dict)
    others: tuple[tuple[Covariate, np.ndarray], ...] = ()
    strata: tuple[str, ...] = ()
    prespecified: dict[str, str] = field(default_factory=dict)
    risk_score: str = ""
    study: str = ""
    cluster: str = ""
    clusters: np.ndarray | None = None
    about: About = field(default_factory=About)

    def __repr__(self) -> str:
        arms, names = f"{listing(self.arms[1:])} against {self.arms[0]}", (e.name for e in self.endpoints)
        return f"<WholeTrial: {arms}, on {listing(names)}; {self._sizes()}>"

    @property
    def arm(self) -> np.ndarray:
        """(patients,) each one's position in `arms`."""
        arm = np.zeros(len(self), int)
        for endpoint in self.endpoints:
            arm[endpoint.patients] = endpoint.arm
        return arm

    @property
    def is_one_comparison(self) -> bool:
        return len(self.arms) == 2 and len(self.endpoints) == 1

    @cached_property
    def digest(self) -> str:
        """A SHA-256 of everything in the trial."""
        return digest_of(self.to_record())

    def endpoint(self, which: int | str) -> Endpoint:
        """By position or by name."""
        return self.endpoints[_position(which, [endpoint.name for endpoint in self.endpoints], "endpoint")]

    def arm_index(self, which: int | str) -> int:
        return _position(which, self.arms, "arm")

    def comparison(self, endpoint: int | str = 0, control: int | str = 0, treated: int | str = 1) -> Trial:
        """Any two arms on one endpoint, each by position or by name. Patients keep their order."""
        outcome, pair = self.endpoint(endpoint), [self.arm_index(control), self.arm_index(treated)]
        if pair[0] == pair[1]:
            raise InputError(f"{quote(self.arms[pair[0]])} cannot be compared with itself. Choose two arms.")
        rows = np.isin(outcome.arm, pair)
        return Trial(
            time=outcome.time[rows],
            event=outcome.event[rows],
            arm=outcome.arm[rows] == pair[1],
            competing=None if outcome.competing is None else outcome.competing[rows],
            covariates=self.covariates,
            control_label=self.arms[pair[0]],
            treated_label=self.arms[pair[1]],
            time_unit=outcome.time_unit,
            event_name=outcome.event_name,
            event_is_good=outcome.event_is_good,
            competing_name=outcome.competing_name,
            endpoint_name=outcome.name,
            source=self._source_of(outcome, pair, int((~rows).sum())),
            strata=self.strata,
            prespecified=self.prespecified,
            risk_score=self.risk_score,
            study=self.study,
            cluster=self.cluster,
            about=self.about,
            kind=outcome.kind,
            outcome=None if outcome.outcome is None else outcome.outcome[rows],
            outcome_unit=outcome.outcome_unit,
            baseline_value=outcome.baseline_value,
            **self._baseline_of(outcome.patients[rows]),
        )

    def _source_of(self, endpoint: Endpoint, pair: list[int], in_other_arms: int) -> dict[str, Any]:
        source = self.source | endpoint.source
        for key in ("excluded", "warnings"):
            source[key] = [*self.source.get(key, []), *endpoint.source.get(key, [])]
        if "missing_outcomes" in source:
            source["missing_outcomes"] = [source["missing_outcomes"][at] for at in pair]
        if in_other_arms:
            others = quotes(label for at, label in enumerate(self.arms) if at not in pair)
            source["excluded"].append({"reason": f"in another arm: {others}", "rows": in_other_arms})
        return source | {"arms": [self.source.get("arms", self.arms)[at] for at in pair]}

    def select(self, names: Sequence[str], missing: str = "keep") -> "WholeTrial":
        """The trial with these covariates in the model; with missing="drop", only its complete cases."""
        whole = replace(self, **self._baseline_with(names, missing))
        complete = ~np.isnan(whole.x).any(axis=1)
        if missing == "keep" or complete.all():
            return whole
        endpoints = tuple(endpoint.among(complete) for endpoint in self.endpoints)
        source = whole._without_incomplete(all(e.lacks_events(len(self.arms)) is None for e in endpoints))
        return replace(
            whole, endpoints=endpoints, source=source, **whole._baseline_of(np.flatnonzero(complete))
        )

    def to_record(self) -> Record:
        """The trial as JSON values and plain arrays."""
        meta, arrays = self._baseline_record()
        described = [{k: getattr(e, k) for k in (*_TEXTS, *_FLAGS, "source")} for e in self.endpoints]
        for at, endpoint in enumerate(self.endpoints):
            described[at] |= {} if endpoint.has_time else {k: getattr(endpoint, k) for k in OUTCOME_DEFAULTS}
            arrays |= {f"{k}_{at}": values for k in _ARRAYS if (values := getattr(endpoint, k)) is not None}
        return meta | {"arms": self.arms, "endpoints": described}, arrays

    @classmethod
    def from_record(cls, meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> "WholeTrial":
        """The inverse of `to_record`, for a record that may be damaged."""
        with refusing_damage():
            arms, size = tuple(meta["arms"]), len(meta["ids"])
            require(
                len(arms) > 1 and all(isinstance(label, str) for label in arms) and bool(meta["endpoints"])
            )
            endpoints = []
            for at, facts in enumerate(meta["endpoints"]):
                patients, arm, time, event = (arrays[f"{name}_{at}"] for name in _ARRAYS[:4])
                outcomes = restored_outcomes(time, event, arrays.get(f"competing_{at}"))
                outcomes |= restored_kind(facts, arrays.get(f"outcome_{at}"), event)
                for values, limit in ((patients, size), (arm, len(arms))):
                    require(values.shape == time.shape and values.dtype.kind == "i")
                    require(values.min() >= 0 and values.max() < limit)
                require(all(isinstance(facts[k], str) for k in _TEXTS) and isinstance(facts["source"], dict))
                endpoints.append(Endpoint(patients=patients, arm=arm, **facts | outcomes))
            return cls(arms, tuple(endpoints), **restored_baseline(meta, arrays, size))


def _position(which: int | str, labels: Sequence[str], noun: str) -> int:
    if which not in (labels if isinstance(which, str) else range(len(labels))):
        raise InputError(f"There is no {noun} {quote(which)}. The {noun}s are {quotes(labels)}.")
    return labels.index(which) if isinstance(which, str) else int(which)
