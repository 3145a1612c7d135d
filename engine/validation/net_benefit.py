"""What treating only those predicted to gain enough is worth, in patients whom the model has not seen.

This is decision curve analysis for a treatment (Vickers, Kattan and Sargent 2007). The threshold is the
smallest gain that is worth the treatment's harms and costs, so each patient treated is charged that much.
"""

import numpy as np

from engine.validation import confidence
from engine.validation.records import TreatmentRule

MOST_THRESHOLDS = 40
LEAST_RANGE = 0.01  # of a chance, or of a measurement's standard deviation


def thresholds(predicted: np.ndarray, scale: float = 1.0) -> np.ndarray:
    """Round gains, from none to beyond the largest that is predicted."""
    top = max(float(predicted.max()), LEAST_RANGE * scale)
    power = int(np.floor(np.log10(top / MOST_THRESHOLDS)))
    steps = (float(f"{digit}e{power}") for digit in (1, 2, 5, 10, 20))
    step = next(step for step in steps if top <= (MOST_THRESHOLDS - 1) * step)
    return (step * np.arange(int(top / step) + 2)).round(-power)


def decision_curve(
    predicted: np.ndarray,
    gain: np.ndarray,
    inflation: float,
    clusters: np.ndarray | None = None,
    scale: float = 1.0,
) -> list[TreatmentRule]:
    """`gain` holds unbiased scores of each patient's gain.

    The part of a variance that comes from whom the rule picks, rather than how many, is multiplied by
    `inflation`.
    """

    def over(picked: np.ndarray, net: np.ndarray) -> list[float]:
        picking = (picked - picked.mean()) * (net - net.mean())
        whole, from_picking = confidence.variance_of_sum(np.c_[picked * net, picking], clusters)
        variance = whole + (inflation - 1) * from_picking
        return confidence.around(np.mean(picked * net), variance / len(net) ** 2)

    return [
        TreatmentRule(
            threshold=threshold,
            share_treated=float(np.mean(predicted > threshold)),
            against_none=over(predicted > threshold, gain - threshold),
            against_all=over(predicted <= threshold, threshold - gain),
        )
        for threshold in thresholds(predicted, scale).tolist()
    ]


def beats_one_treatment(rule: TreatmentRule) -> bool:
    """Whether the rule is clearly better both than treating everyone and than treating no one."""
    return rule["against_all"][1] > 0 and rule["against_none"][1] > 0


def rule_at(curve: list[TreatmentRule], threshold: float) -> TreatmentRule:
    """The rule with the nearest threshold."""
    return min(curve, key=lambda rule: abs(rule["threshold"] - threshold))
