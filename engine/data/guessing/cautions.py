"""Signs that a trial's data are not what the model takes them for."""

from engine.data.guessing.screening import Outcome
from engine.data.tables.text import quote, quotes

BASELINE_ONLY = "Only values known at randomisation belong among the covariates."


def about_balance(unbalanced: list[str]) -> list[str]:
    warning = (
        f"The arms are unbalanced in {quotes(unbalanced, 6)}. The trial may not be randomised, and the "
        "effects may then not be due to treatment."
    )
    return [warning] if len(unbalanced) > 1 else []


def about_arms(outcome: Outcome, labels: tuple[str, str], unbalanced: list[str], pooled: float) -> list[str]:
    """`pooled` is the ratio of the arms' sizes that pooling alone would give."""
    warnings = []
    sizes = int((~outcome.arm).sum()), int(outcome.arm.sum())
    ratio = sizes[1] / sizes[0] / pooled
    if max(ratio, 1 / ratio) > 3.5:
        warnings.append(
            f"The arms are very unbalanced, with {sizes[0]:,} and {sizes[1]:,} patients. Check that the "
            "trial was randomised: otherwise the effects may not be due to treatment."
        )
    warnings += about_balance(unbalanced)
    for label, rows in zip(labels, (~outcome.arm, outcome.arm), strict=True):
        if not outcome.event[rows].any():
            warnings.append(
                f"There are no events in {quote(label)}, so the size of the effect is little known."
            )
    return warnings
