"""What the checks that refit the model say together."""

from dashboard.questions.refitting.null_calibration import null_headline
from dashboard.questions.refitting.targeting import targeting_holds
from dashboard.wording.scales import relative_name
from engine.posterior.fit import Fit
from engine.validation.records import HELD_OUT, LEVEL, NULL_CALIBRATION


def heterogeneity_verdict(fit: Fit) -> str | None:
    """What the refits say about whether the effect varies; None until one of the two checks has run."""
    null, held = fit.checks.get(NULL_CALIBRATION), fit.checks.get(HELD_OUT)
    if null is None and held is None:
        return None
    untested = f"Whether the {relative_name(fit)} varies has not been tested."
    opening = untested if null is None else null_headline(fit)
    if held is None:
        return opening
    if not targeting_holds(held):
        return f"{opening} Held-out patients did not confirm who gains most."
    if null is not None and null["p_value"] * fit.comparisons <= LEVEL:
        return f"{opening} Held-out patients confirmed that the model can pick out who gains more."
    return (
        f"{opening} The absolute gain did vary as predicted in held-out patients, as it can with risk alone."
    )
