"""The baseline table of a short report or a slide: every arm, in as many rows as there is room for."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from dashboard.questions.finding import Finding
from dashboard.questions.population.baseline import baseline
from dashboard.questions.view import TrialView
from dashboard.wording import numbers
from engine.analysis.variation import prognostic
from engine.data.trial import Trial

MISSING = "(missing)"


def of_arms(against_control: Sequence[Trial], most_rows: int, *, brief: bool = False) -> Finding:
    """From each arm's comparison with the control. If `brief`, two levels take one row."""
    first = against_control[0]
    found = [baseline(TrialView(trial=trial, horizon=1.0)) for trial in against_control]
    tables = [_by_level(each) for each in found]
    labels = pd.concat([table.iloc[:, 0] for table in tables]).groupby(level=[0, 1], sort=False).first()
    arms = [(first.control_label, ~first.arm, tables[0].iloc[:, 1])]
    arms += [
        (own.treated_label, own.arm, t.iloc[:, 2]) for own, t in zip(against_control, tables, strict=True)
    ]
    table = pd.DataFrame({"Covariate": labels})
    for label, patients, cells in arms:
        table[f"{label} (n\u00a0=\u00a0{patients.sum():,})"] = cells.reindex(
            labels.index, fill_value="0 (0%)"
        )

    rows = {covariate.name: table.loc[[covariate.name]] for covariate in first.covariates}
    detail = list(found[0].detail)
    if brief:
        rows = {name: own.drop(index=MISSING, level=1, errors="ignore") for name, own in rows.items()}
        rows = {name: own[1:] if len(own) == 2 else own for name, own in rows.items()}
        detail += ["Missing values are not shown."] * (MISSING in table.index.get_level_values(1))
    kept = _that_fit(first, {name: len(own) for name, own in rows.items()}, most_rows)
    if len(kept) < len(rows):
        detail.append(
            f"These are {len(kept)} of {numbers.count(len(rows), 'covariate')}; the workbook has all."
        )
    shown = pd.concat([own for name, own in rows.items() if name in kept], ignore_index=True)
    return replace(found[0], table=shown, numbers=None, detail=tuple(detail))


def _by_level(found: Finding) -> pd.DataFrame:
    assert found.table is not None and found.numbers is not None
    return found.table.set_axis(
        pd.MultiIndex.from_frame(found.numbers[["covariate", "level"]].drop_duplicates())
    )


def _that_fit(trial: Trial, sizes: dict[str, int], most_rows: int) -> list[str]:
    """Whole covariates: first those that were prespecified, or that predict the outcome."""
    kept: list[str] = []
    for name in dict.fromkeys([*trial.prespecified, *prognostic(trial), *sizes]):
        if name in sizes and sum(sizes[each] for each in (*kept, name)) <= most_rows:
            kept.append(name)
    return kept or [min(sizes, key=sizes.__getitem__)]
