"""What is known of a trial's patients at baseline, whatever its arms and endpoints."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from engine.data.covariate import MAX_LEVELS, Covariate, encode_new
from engine.data.layouts.measurements import for_new_patients
from engine.data.ordering import crossed
from engine.data.tables.table import Table, require_name
from engine.data.tables.text import counted, quote, quotes
from engine.errors import InputError

Record = tuple[dict[str, Any], dict[str, np.ndarray]]  # JSON values and plain arrays

OutcomeKind = Literal["time", "binary", "measured"]

_DESIGN = ("strata", "prespecified", "risk_score", "study", "cluster")
OUTCOME_DEFAULTS = {"kind": "time", "outcome_unit": "", "baseline_value": ""}


@dataclass(frozen=True)
class About:
    """The team's own words on the trial, for a patient's sheet. Each is empty if not given."""

    audience: str = ""  # who the trial was for
    side_effects: str = ""
    source: str = ""


class HasOutcome:
    """What a `Trial` and an `Endpoint` say of their kind of outcome."""

    kind: OutcomeKind
    event_is_good: bool

    @property
    def has_time(self) -> bool:
        return self.kind == "time"

    @property
    def better(self) -> str:
        """Whether a "higher" or a "lower" time, measurement or chance of yes is better."""
        return "higher" if self.event_is_good == (self.kind == "binary") else "lower"


class Encoded(NamedTuple):
    x: np.ndarray  # (patients, covariates), as Trial.x
    warnings: tuple[str, ...]


class Cohort:
    """The part that `Trial` and `WholeTrial` share. They are dataclasses with these fields."""

    x: np.ndarray
    covariates: tuple[Covariate, ...]
    ids: tuple[str, ...]
    source: dict[str, Any]
    others: tuple[tuple[Covariate, np.ndarray], ...]
    strata: tuple[str, ...]
    prespecified: dict[str, str]
    risk_score: str
    study: str
    cluster: str
    clusters: np.ndarray | None
    about: About

    def __len__(self) -> int:
        return len(self.x)

    @property
    def stratified_by(self) -> tuple[str, ...]:
        """The study's column and the strata's: randomisation was separate within each combination."""
        return tuple(dict.fromkeys(filter(None, (self.study, *self.strata))))

    @property
    def always_modelled(self) -> tuple[str, ...]:
        """The columns that the design makes covariates, whether or not they were chosen."""
        return tuple(dict.fromkeys((*self.stratified_by, *self.prespecified)))

    @cached_property
    def stratum(self) -> np.ndarray:
        """(patients,) codes from 0 of the strata crossed with the study. A blank is a value of its own."""
        return crossed([self.column(name)[1] for name in self.stratified_by], len(self))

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

    def encode(self, frame: pd.DataFrame) -> Encoded:
        """New patients' covariates as the model takes them. Other columns are ignored."""
        table = Table.from_frame(frame)
        if isinstance(frame.index, pd.RangeIndex) and frame.index.start == 0:
            table = replace(table, origins=None)  # the index would only restate the row
        return self.encode_table(table)

    def encode_table(self, table: Table) -> Encoded:
        """A stratum or a study may be left out, and is then unknown."""
        names = [covariate.name for covariate in self.covariates]
        table = for_new_patients(table, {c.name: c.unit for c in self.covariates if c.kind == "numeric"})
        absent = [name for name in names if table.find(name) is None and name not in self.stratified_by]
        if absent and not any(name.startswith(f"{absent[0]} (column ") for name in table.columns):
            raise InputError(
                f"The new patients have no column {quotes(absent, 40)}. Add a column for each of the model's "
                "covariates, blank where a value is not known."
            )
        x, warnings = np.full((len(table), len(names)), np.nan), []
        for at, covariate in enumerate(self.covariates):
            if table.find(covariate.name) or covariate.name not in self.stratified_by:
                x[:, at], own = encode_new(table, covariate, self.x[:, at])
                warnings += own
        return Encoded(x, tuple(warnings))

    def _sizes(self) -> str:
        return f"{counted(len(self), 'patient')}, {counted(len(self.covariates), 'covariate')}"

    def _baseline_of(self, rows: np.ndarray) -> dict[str, Any]:
        """The fields that have a value for each patient, for some of them."""
        return {
            "x": self.x[rows],
            "ids": tuple(self.ids[row] for row in rows),
            "others": tuple((covariate, values[rows]) for covariate, values in self.others),
            "clusters": None if self.clusters is None else crossed([self.clusters[rows]], len(rows)),
        }

    def _baseline_with(self, names: Sequence[str], missing: str) -> dict[str, Any]:
        """The fields that change when these covariates are in the model, with the design's own."""
        if missing not in ("keep", "drop"):
            raise InputError(f"Missing values must be 'keep' or 'drop', not {quote(missing)}.")
        chosen = dict(self.column(name) for name in (*names, *self.always_modelled))
        source = dict(self.source)
        if "arguments" in source:
            flags = {
                "--covariates": [",".join(covariate.name for covariate in chosen)],
                "--missing": [missing],
            }
            source["arguments"] = with_flags(source["arguments"], flags)
        if by_column := source.get("column_warnings"):
            stale = {warning for warnings in by_column.values() for warning in warnings}
            source["warnings"] = [warning for warning in source["warnings"] if warning not in stale]
            source["warnings"] += [warning for c in chosen for warning in by_column.get(c.name, [])]
        return {
            "x": _stack(list(chosen.values()), len(self)),
            "covariates": tuple(chosen),
            "others": tuple(self.column(other.name) for other in self.groupable if other not in chosen),
            "source": source,
        }

    def _without_incomplete(self, is_usable: bool) -> dict[str, Any]:
        """`source` once the patients with a missing covariate are left out."""
        blank = np.isnan(self.x)
        lost = int(blank.any(axis=1).sum())
        names = quotes(c.name for c, lacks in zip(self.covariates, blank.any(axis=0), strict=True) if lacks)
        if not is_usable:
            raise InputError(
                f"Only {len(self) - lost:,} patients have a value for {names}, which leaves an arm empty or "
                "no events. Keep patients with missing values, or choose fewer covariates."
            )
        left_out = {"reason": f"a missing value among {names}", "rows": lost}
        return self.source | {"excluded": [*self.source.get("excluded", []), left_out]}

    def _baseline_record(self) -> Record:
        meta: dict[str, Any] = {"source": self.source, "ids": self.ids}
        meta["covariates"] = [_described(covariate) for covariate in self.covariates]
        meta["others"] = [_described(covariate) for covariate, _ in self.others]
        # Written only when present, so that a plain trial has one digest in every version.
        meta |= {name: value for name in _DESIGN if (value := getattr(self, name))}
        meta |= {} if self.about == About() else {"about": asdict(self.about)}
        arrays = {"x": self.x, "others": _stack([values for _, values in self.others], len(self))}
        return meta, arrays | ({} if self.clusters is None else {"clusters": self.clusters})


def _described(covariate: Covariate) -> dict[str, Any]:
    return {k: value for k, value in asdict(covariate).items() if value or k not in ("unit", "missing_codes")}


def restored_baseline(meta: dict[str, Any], arrays: dict[str, np.ndarray], rows: int) -> dict[str, Any]:
    """The fields of `Cohort`, from a record that may be damaged."""
    require(len(meta["ids"]) == rows and isinstance(meta["source"], dict))
    covariates, x = _restore(meta["covariates"], arrays["x"], rows)
    others, other_values = _restore(meta["others"], arrays["others"], rows)
    strata, prespecified = tuple(meta.get("strata", ())), dict(meta.get("prespecified", {}))
    named = {name: meta.get(name, "") for name in ("risk_score", "study", "cluster")}
    about, clusters = About(**meta.get("about", {})), arrays.get("clusters")
    texts = (*meta["ids"], *prespecified.values(), *named.values(), *asdict(about).values())
    require(all(isinstance(text, str) for text in texts) and (clusters is None) == (not named["cluster"]))
    require({*strata, named["study"]} <= {"", *(covariate.name for covariate in covariates + others)})
    if clusters is not None:
        require(clusters.shape == (rows,) and clusters.dtype.kind == "i")
        require(clusters.min() >= 0 and clusters.max() < rows)
    return named | {
        "x": x,
        "covariates": covariates,
        "ids": tuple(meta["ids"]),
        "source": meta["source"],
        "others": tuple(zip(others, other_values.T, strict=True)),
        "strata": strata,
        "prespecified": prespecified,
        "about": about,
        "clusters": clusters,
    }


def restored_outcomes(time: np.ndarray, event: np.ndarray, competing: np.ndarray | None) -> dict[str, Any]:
    time = np.asarray(time, float)
    require(time.ndim == 1 and len(time) > 0 and bool(np.all(np.isfinite(time) & (time > 0))))
    require(all(f.shape == time.shape and f.dtype == bool for f in (event, competing) if f is not None))
    require(competing is None or not (competing & event).any())
    return {"time": time, "event": event, "competing": competing}


def restored_kind(meta: dict[str, Any], outcome: np.ndarray | None, event: np.ndarray) -> dict[str, Any]:
    facts = {name: meta.get(name, usual) for name, usual in OUTCOME_DEFAULTS.items()}
    require(all(isinstance(text, str) for text in facts.values()))
    require(facts["kind"] in (("time",) if outcome is None else ("binary", "measured")))
    if outcome is not None:
        outcome = np.asarray(outcome, float)
        require(outcome.shape == event.shape and bool(np.isfinite(outcome).all()))
        require(bool((event == (outcome if facts["kind"] == "binary" else True)).all()))
    return facts | {"outcome": outcome}


@contextmanager
def refusing_damage() -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError("The saved analysis is damaged: its patients cannot be read. Fit again.") from error


def require(condition: bool) -> None:
    if not condition:
        raise ValueError


def digest_of(record: Record) -> str:
    meta, arrays = record
    digest = hashlib.sha256(json.dumps(meta, sort_keys=True).encode())
    for values in arrays.values():
        digest.update(np.where(np.isnan(values), np.nan, values).astype("<f8").tobytes())
    return digest.hexdigest()


def _stack(columns: list[np.ndarray], rows: int) -> np.ndarray:
    return np.column_stack(columns).astype(float, copy=False) if columns else np.empty((rows, 0))


def with_flags(words: list[str], flags: dict[str, list[str]]) -> list[str]:
    """Command-line arguments with some flags' values replaced."""
    kept = [
        word for at, word in enumerate(words) if word not in flags and (not at or words[at - 1] not in flags)
    ]
    return kept + [word for flag, values in flags.items() for value in values for word in (flag, str(value))]


def _restore(records: list[Any], values: np.ndarray, rows: int) -> tuple[tuple[Covariate, ...], np.ndarray]:
    values = np.asarray(values, float)
    require(values.shape == (rows, len(records)) and not np.isinf(values).any())
    fields: list[Any] = [{k: tuple(v) if isinstance(v, list) else v for k, v in r.items()} for r in records]
    covariates = tuple(Covariate(**each) for each in fields)
    for covariate, column in zip(covariates, values.T, strict=True):
        lists = covariate.levels + covariate.codes + covariate.missing_codes
        texts = (covariate.name, covariate.label, covariate.unit, *lists)
        require(all(isinstance(text, str) for text in texts) and len(covariate.levels) <= MAX_LEVELS)
        if covariate.kind != "numeric":
            in_range = np.isin(column[~np.isnan(column)], np.arange(len(covariate.levels))).all()
            require(covariate.kind == "categorical" and bool(in_range))
    return covariates, values
