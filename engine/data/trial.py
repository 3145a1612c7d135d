"""A two-arm trial, validated and encoded."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.data.covariate import MAX_LEVELS, Covariate, encode_new
from engine.data.roles import Roles
from engine.data.table import Table, require_name
from engine.data.text import quote, quotes, spell
from engine.errors import InputError

__all__ = ["MAX_LEVELS", "Covariate", "Encoded", "Trial"]

_TEXT_FIELDS = ("control_label", "treated_label", "time_unit", "event_name")


class Encoded(NamedTuple):
    x: np.ndarray  # (patients, covariates), as Trial.x
    warnings: tuple[str, ...]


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
    others: tuple[tuple[Covariate, np.ndarray], ...] = ()  # baseline columns that are not in the model

    def __len__(self) -> int:
        return len(self.time)

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        time: str,
        event: str,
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
    ) -> "Trial":
        """The trial in a frame with one row a patient, in the frame's order.

        The event and the arm are 0/1 or boolean, unless `event_value`, `control` and `treated` name
        their values; a list pools several. A row that lacks time, event or arm is an error.
        """
        from engine.data.frames import spelled, trial_from_frame  # which itself needs Trial

        roles = Roles(
            time=spell(time),
            event=spell(event),
            arm=spell(arm),
            covariates=spelled(covariates),
            event_value=spelled(event_value),
            control=spelled(control),
            treated=spelled(treated),
            id=id or "",
            numeric=spelled(numeric),
            categorical=spelled(categorical),
            missing=missing,
            time_unit=time_unit,
            event_name=event_name,
            good_event=event_is_good,
        )
        return trial_from_frame(frame, roles)

    @cached_property
    def digest(self) -> str:
        """A SHA-256 of everything in the trial."""
        meta, arrays = self.to_record()
        digest = hashlib.sha256(json.dumps(meta, sort_keys=True).encode())
        for values in arrays.values():
            digest.update(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes())
        return digest.hexdigest()

    @property
    def outcome_digest(self) -> str:
        """Equal for two readings of one trial, whatever their covariates and file names."""
        return hashlib.sha256(np.array([self.time, self.event, self.arm], "<f8").tobytes()).hexdigest()

    @property
    def groupable(self) -> tuple[Covariate, ...]:
        """The model's covariates, then the other baseline columns."""
        return self.covariates + tuple(covariate for covariate, _ in self.others)

    def column(self, name: str) -> tuple[Covariate, np.ndarray]:
        """A baseline column and its values, encoded as in `x`."""
        names = [covariate.name for covariate in self.groupable]
        position = names.index(name if name in names else require_name(name, names, " at baseline"))
        if position < len(self.covariates):
            return self.covariates[position], self.x[:, position]
        return self.others[position - len(self.covariates)]

    def take(self, indices: Sequence[int] | np.ndarray) -> "Trial":
        """Some patients, by position or by a mask. The levels stay those of the whole trial."""
        rows = np.arange(len(self))[np.asarray(indices)] if len(indices) else np.arange(0)
        return replace(
            self,
            time=self.time[rows],
            event=self.event[rows],
            arm=self.arm[rows],
            x=self.x[rows],
            ids=tuple(self.ids[row] for row in rows),
            others=tuple((covariate, values[rows]) for covariate, values in self.others),
        )

    def select(self, names: Sequence[str], missing: str = "keep") -> "Trial":
        """The trial with these covariates in the model; with missing="drop", only its complete cases."""
        if missing not in ("keep", "drop"):
            raise InputError(f"Missing values must be 'keep' or 'drop', not {quote(missing)}.")
        chosen = dict(self.column(name) for name in names)
        source = dict(self.source)
        if "arguments" in source:
            flags = {"--covariates": ",".join(covariate.name for covariate in chosen), "--missing": missing}
            source["arguments"] = _with_flags(source["arguments"], flags)
        if by_column := source.get("column_warnings"):
            stale = {warning for warnings in by_column.values() for warning in warnings}
            source["warnings"] = [warning for warning in source["warnings"] if warning not in stale]
            source["warnings"] += [warning for c in chosen for warning in by_column.get(c.name, [])]
        trial = replace(
            self,
            x=_stack(list(chosen.values()), len(self)),
            covariates=tuple(chosen),
            others=tuple(self.column(other.name) for other in self.groupable if other not in chosen),
            source=source,
        )
        return trial._complete_cases() if missing == "drop" else trial

    def _complete_cases(self) -> "Trial":
        blank = np.isnan(self.x)
        complete = ~blank.any(axis=1)
        if complete.all():
            return self
        names = quotes(c.name for c, lacks in zip(self.covariates, blank.any(axis=0), strict=True) if lacks)
        if len(np.unique(self.arm[complete])) < 2 or not self.event[complete].any():
            raise InputError(
                f"Only {complete.sum():,} patients have a value for {names}, which leaves an arm empty or no "
                "events. Keep patients with missing values, or choose fewer covariates."
            )
        left_out = {"reason": f"a missing value among {names}", "rows": int((~complete).sum())}
        source = self.source | {"excluded": [*self.source.get("excluded", []), left_out]}
        return replace(self.take(complete), source=source)

    def encode(self, frame: pd.DataFrame) -> Encoded:
        """New patients' covariates as the model takes them. Other columns are ignored."""
        table = Table.from_frame(frame)
        if isinstance(frame.index, pd.RangeIndex) and frame.index.start == 0:
            table = replace(table, origins=None)  # the index would only restate the row
        return self.encode_table(table)

    def encode_table(self, table: Table) -> Encoded:
        absent = [c.name for c in self.covariates if table.find(c.name) is None]
        if absent and not any(name.startswith(f"{absent[0]} (column ") for name in table.columns):
            raise InputError(
                f"The new patients have no column {quotes(absent, 40)}. Add a column for each of the model's "
                "covariates, blank where a value is not known."
            )
        encoded = [encode_new(table, c, known) for c, known in zip(self.covariates, self.x.T, strict=True)]
        x = _stack([values for values, _ in encoded], len(table))
        return Encoded(x, tuple(warning for _, warnings in encoded for warning in warnings))

    def to_record(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """The trial as JSON values and plain arrays."""
        meta = {name: getattr(self, name) for name in (*_TEXT_FIELDS, "event_is_good", "source", "ids")}
        meta["covariates"] = [asdict(covariate) for covariate in self.covariates]
        meta["others"] = [asdict(covariate) for covariate, _ in self.others]
        others = _stack([values for _, values in self.others], len(self))
        return meta, {"time": self.time, "event": self.event, "arm": self.arm, "x": self.x, "others": others}

    @classmethod
    def from_record(cls, meta: dict[str, Any], arrays: dict[str, np.ndarray]) -> "Trial":
        """The inverse of `to_record`, for a record that may be damaged."""
        try:
            time = np.asarray(arrays["time"], float)
            _require(time.ndim == 1 and len(time) > 0 and bool(np.all(np.isfinite(time) & (time > 0))))
            _require(all(arrays[k].shape == time.shape and arrays[k].dtype == bool for k in ("event", "arm")))
            _require(all(isinstance(text, str) for text in (*meta["ids"], *(meta[k] for k in _TEXT_FIELDS))))
            _require(len(meta["ids"]) == len(time) and isinstance(meta["source"], dict))
            covariates, x = _restore(meta["covariates"], arrays["x"], len(time))
            others, other_values = _restore(meta["others"], arrays["others"], len(time))
            return cls(
                time,
                arrays["event"],
                arrays["arm"],
                x,
                covariates,
                tuple(meta["ids"]),
                event_is_good=bool(meta["event_is_good"]),
                source=meta["source"],
                others=tuple(zip(others, other_values.T, strict=True)),
                **{name: meta[name] for name in _TEXT_FIELDS},
            )
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(
                "The saved analysis is damaged: its patients cannot be read. Fit again."
            ) from error


def _stack(columns: list[np.ndarray], rows: int) -> np.ndarray:
    return np.column_stack(columns).astype(float, copy=False) if columns else np.empty((rows, 0))


def _with_flags(words: list[str], flags: dict[str, str]) -> list[str]:
    kept = [
        word for at, word in enumerate(words) if word not in flags and (not at or words[at - 1] not in flags)
    ]
    return kept + [word for pair in flags.items() for word in pair]


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError


def _restore(records: list[Any], values: np.ndarray, rows: int) -> tuple[tuple[Covariate, ...], np.ndarray]:
    values = np.asarray(values, float)
    _require(values.shape == (rows, len(records)) and not np.isinf(values).any())
    covariates = tuple(
        Covariate(r["name"], r["kind"], tuple(r["levels"]), r["label"], tuple(r["codes"])) for r in records
    )
    for covariate, column in zip(covariates, values.T, strict=True):
        texts = (covariate.name, covariate.label, *covariate.levels, *covariate.codes)
        _require(all(isinstance(text, str) for text in texts) and len(covariate.levels) <= MAX_LEVELS)
        if covariate.kind != "numeric":
            in_range = np.isin(column[~np.isnan(column)], np.arange(len(covariate.levels))).all()
            _require(covariate.kind == "categorical" and bool(in_range))
    return covariates, values
