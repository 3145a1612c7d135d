"""Splits a trial's patients by one baseline column."""

from itertools import pairwise

import numpy as np

from engine.data.trial import Trial

EVERYONE = "All patients"
MISSING = "(not recorded)"
FEW_VALUES = 5


def split(trial: Trial, name: str | None, parts: int = 3) -> dict[str, np.ndarray]:
    """Label -> (patients,) mask. Each patient is in exactly one group, and no group is empty.

    A category or a number with few values gives a group a value, any other number its thirds (or
    other `parts`), and no name gives everyone.
    """
    if name is None:
        return {EVERYONE: np.ones(len(trial), dtype=bool)}
    covariate, values = trial.column(name)
    if covariate.kind == "categorical":
        groups = {level: values == index for index, level in enumerate(covariate.levels)}
    else:
        groups = _ranges(values, parts)
    groups[MISSING] = np.isnan(values) | groups.get(MISSING, False)
    return {label: mask for label, mask in groups.items() if mask.any()}


def cuts(values: np.ndarray, parts: int = 3) -> list[float]:
    """Where `split` cuts a number, in order. There are none if each of its few values is a group."""
    known = values[~np.isnan(values)]
    distinct = np.unique(known)
    if len(distinct) <= FEW_VALUES:
        return []
    ends = np.minimum(np.quantile(known, np.arange(1, parts) / parts, method="lower"), distinct[-2])
    return [_short_cut(cut, distinct) for cut in np.unique(ends)]


def _ranges(values: np.ndarray, parts: int) -> dict[str, np.ndarray]:
    if not (ends := cuts(values, parts)):
        return {_written(value): values == value for value in np.unique(values[~np.isnan(values)])}
    groups = {f"up to {_written(ends[0])}": values <= ends[0]}
    for low, high in pairwise(ends):
        groups[f"over {_written(low)}, up to {_written(high)}"] = (values > low) & (values <= high)
    groups[f"over {_written(ends[-1])}"] = values > ends[-1]
    return groups


def _short_cut(cut: float, distinct: np.ndarray) -> float:
    """The cut in few digits, so that its label is both readable and exactly true."""
    digits = max(0, 2 - int(np.floor(np.log10(distinct[-1] - distinct[0]))))
    rounded = round(float(cut), digits)
    moved = abs(np.searchsorted(distinct, rounded, "right") - np.searchsorted(distinct, cut, "right"))
    return rounded if moved <= len(distinct) / 50 else float(cut)


def _written(value: float) -> str:
    return np.format_float_positional(value, trim="-")
