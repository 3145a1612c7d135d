"""The paper's two rules for whom to treat. What they are worth is judged in `validation.net_benefit`."""

from engine.analysis.effects import patient_benefit_probabilities, patient_means
from engine.analysis.measures import Measure, benefit_measure
from engine.posterior.fit import Fit


def shares_favoured(fit: Fit, measure: Measure) -> tuple[float, float]:
    """The shares of patients for whom benefit is more likely than not, and whose mean effect is a benefit."""
    deciding = benefit_measure(fit, measure)
    expected = deciding.direction(fit.trial) * patient_means(fit, deciding) > 0
    return float((patient_benefit_probabilities(fit, measure) > 0.5).mean()), float(expected.mean())
