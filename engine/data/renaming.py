"""What a trial's parts are called. No model reads a name, so any can be changed after the fit."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from itertools import pairwise
from typing import Any, TypeVar

from engine.data.cohort import About, digest_of, with_flags
from engine.data.covariate import Covariate
from engine.data.roles import Stated
from engine.data.tables.text import key_of, quote
from engine.data.trial import Trial
from engine.data.whole_trial import Endpoint, WholeTrial
from engine.errors import InputError

AnyTrial = TypeVar("AnyTrial", bound=Trial | WholeTrial)
# What is named, and whose it is: ("label", "age"), ("level", "sex", "0"), ("about", "source") and so on.
Key = tuple[str, ...]
Rename = Callable[[Key, str], str]
# A typed name holds only for as long as the file gives the name that it replaced.
Typed = dict[tuple[Key, str], str]


def _read_from(source: dict[str, Any], *flags: str) -> str:
    return ", ".join(value for flag, value in pairwise(source.get("arguments", [])) if flag in flags)


def arm_keys(trial: Trial | WholeTrial) -> list[Key]:
    """The control's first. An arm is known by its value in the file, and that value's column."""
    count = len(trial.arms) if isinstance(trial, WholeTrial) else 2
    column = _read_from(trial.source, "--arm")
    return [("arm", str(value), column) for value in trial.source.get("arms", range(count))]


def endpoint_key(endpoint: Trial | Endpoint, position: int, field: str) -> Key:
    """An endpoint is known by the columns and values that it was read from."""
    said = _read_from(endpoint.source, "--time", "--end", "--event", "--outcome", "--event-value", "--where")
    return field, endpoint.source.get("read_from") or said, str(position)


def level_keys(covariate: Covariate) -> list[Key]:
    return [("level", covariate.name, code) for code in covariate.codes or covariate.levels]


def _covariate(covariate: Covariate, rename: Rename) -> Covariate:
    name, label = covariate.name, rename(("label", covariate.name), covariate.label)
    if covariate.kind == "numeric":
        return replace(covariate, label=label, unit=rename(("unit", name), covariate.unit))
    levels = tuple(map(rename, level_keys(covariate), covariate.levels))
    # The file's own values stay as codes, so that new patients may still be given by them.
    codes = covariate.codes or (() if levels == covariate.levels else covariate.levels)
    return replace(covariate, label=label, levels=levels, codes=codes)


def _endpoint(endpoint: Trial | Endpoint, position: int, rename: Rename) -> dict[str, Any]:
    fields = ["name" if isinstance(endpoint, Endpoint) else "endpoint_name", "event_name"]
    fields += {"time": ["time_unit"], "measured": ["outcome_unit"], "binary": []}[endpoint.kind]
    fields += [] if endpoint.competing is None else ["competing_name"]
    return {f: rename(endpoint_key(endpoint, position, f), getattr(endpoint, f)) for f in fields}


def _mapped(trial: Any, rename: Rename) -> Any:
    """The trial with every name passed through `rename`."""
    is_whole = isinstance(trial, WholeTrial)
    called = trial.arms if is_whole else (trial.control_label, trial.treated_label)
    arms = tuple(map(rename, arm_keys(trial), called))
    if is_whole:
        endpoints = tuple(replace(e, **_endpoint(e, at, rename)) for at, e in enumerate(trial.endpoints))
        changes: dict[str, Any] = {"arms": arms, "endpoints": endpoints}
    else:
        changes = {"control_label": arms[0], "treated_label": arms[1]} | _endpoint(trial, 0, rename)
    columns = {covariate.name: _covariate(covariate, rename) for covariate in trial.groupable}
    levels = {
        (old.name, before): after
        for old in trial.groupable
        for before, after in zip(old.levels, columns[old.name].levels, strict=True)
    }
    return replace(
        trial,
        covariates=tuple(columns[covariate.name] for covariate in trial.covariates),
        others=tuple((columns[covariate.name], values) for covariate, values in trial.others),
        prespecified={name: levels.get((name, who), who) for name, who in trial.prespecified.items()},
        about=About(**{part: rename(("about", part), text) for part, text in asdict(trial.about).items()}),
        **changes,
    )


def names_of(trial: Trial | WholeTrial) -> dict[Key, str]:
    """Every name that can be changed."""
    found: dict[Key, str] = {}
    _mapped(trial, found.setdefault)
    return found


def names_as_read(trial: Trial | WholeTrial) -> dict[Key, str]:
    """The same, before any was changed."""
    return names_of(trial) | {tuple(key): name for *key, name in trial.source.get("names_as_read", [])}


def _require_distinct(trial: Trial | WholeTrial, changes: Mapping[Key, str]) -> None:
    """Two arms, endpoints or levels of one name could not be told apart."""
    groups: dict[Key, dict[str, Key]] = {}
    for key, name in names_of(trial).items():
        if key[0] in ("arm", "name", "level"):
            seen = groups.setdefault(key[:2] if key[0] == "level" else key[:1], {})
            if seen.setdefault(key_of(name), key) != key:
                what = {"arm": "arms", "name": "endpoints"}.get(key[0], f"values of {quote(key[1])}")
                raise InputError(f"Two {what} are called {quote(name)}. Give them different names.")
    for key, name in changes.items():
        codes = trial.column(key[1])[0].codes if key[0] == "level" else ()
        if key_of(name) in (key_of(code) for code in codes if code != key[2]):
            raise InputError(
                f"In {quote(key[1])}, {quote(name)} is another value's code. Choose another name."
            )


def _flags(trial: Trial | WholeTrial, changed: set[str]) -> dict[str, list[str]]:
    """The flags that give the names, where there are any."""
    flags: dict[str, list[str]] = {
        f"--{field}": [Stated(c.name, getattr(c, field)) for c in trial.groupable if getattr(c, field)]
        for field in ("label", "unit")
        if changed & {field, "outcome_unit"}
    }
    for part, text in asdict(trial.about).items() if "about" in changed else ():
        flags[f"--{part.replace('_', '-')}"] = [text] if text else []
    if isinstance(trial, Trial):
        if "--unit" in flags and trial.outcome_unit:
            flags["--unit"].append(Stated(trial.source.get("outcome", ""), trial.outcome_unit))
        own = changed & {"event_name", "competing_name", "time_unit"}
        flags |= {f"--{field.replace('_', '-')}": [getattr(trial, field)] for field in sorted(own)}
        if "arm" in changed:
            flags |= {"--control-name": [trial.control_label], "--treated-name": [trial.treated_label]}
    return flags


def renamed(trial: AnyTrial, names: Mapping[Key, str]) -> AnyTrial:
    """The trial with some of `names_of(trial)` changed. A blank brings back the name as it was read."""
    now, as_read = names_of(trial), names_as_read(trial)
    wanted = {key: name.strip() or as_read[key] for key, name in names.items() if key in now}
    changes = {key: name for key, name in wanted.items() if name != now[key]}
    if not changes:
        return trial
    result = _mapped(trial, changes.get)
    _require_distinct(result, {key: name for key, name in changes.items() if name != as_read[key]})
    replaced = [[*key, as_read[key]] for key, name in (now | changes).items() if name != as_read[key]]
    source: dict[str, Any] = trial.source | {"names_as_read": replaced}
    if "arguments" in source:
        source["arguments"] = with_flags(source["arguments"], _flags(result, {key[0] for key in changes}))
    return replace(result, source=source)


def names_to_follow(loaded: Trial | WholeTrial, fitted: Trial | WholeTrial) -> Typed:
    """What gives a trial that was read again the names of its fit. A time unit that was chosen anew stays."""
    now, as_read, earlier = names_of(loaded), names_as_read(loaded), names_as_read(fitted)
    return {
        (key, as_read[key]): name
        for key, name in names_of(fitted).items()
        if name != now.get(key, name) and (key[0] != "time_unit" or as_read[key] in ("", earlier[key]))
    }


def with_typed_names(trial: AnyTrial, typed: Typed) -> AnyTrial:
    """The trial with those of the names that still apply to it."""
    as_read = names_as_read(trial) if typed else {}
    return renamed(trial, {key: name for (key, old), name in typed.items() if as_read.get(key) == old})


def digest_without_names(trial: Trial | WholeTrial) -> str:
    """A SHA-256 of the patients and the plan of analysis, whatever they are called and however read."""
    bare = _mapped(trial, lambda key, name: key[-1] if key[0] == "level" else "")
    changes: dict[str, Any] = {
        "covariates": tuple(Covariate(c.name, c.kind, c.levels) for c in bare.covariates),
        "others": tuple((Covariate(c.name, c.kind, c.levels), values) for c, values in bare.others),
    }
    if isinstance(bare, WholeTrial):
        changes["endpoints"] = tuple(replace(endpoint, source={}) for endpoint in bare.endpoints)
    return digest_of(replace(bare, source={}, **changes).to_record())
