"""Findings on how the effect varies over the trial's patients."""

import numpy as np
import pandas as pd

from dashboard.charts import effects as charts
from dashboard.charts.patient_intervals import MOST_MARKS, intervals, pooled_intervals
from dashboard.findings.finding import Finding
from dashboard.findings.tables import interval_columns
from dashboard.wording import numbers, scales
from dashboard.wording import results as words
from dashboard.wording.notices import EXPECTED_EFFECT
from dashboard.wording.validation import heterogeneity_verdict
from engine.analysis.distribution import distribution, middle_range
from engine.analysis.effects import (
    patient_benefit_probabilities,
    patient_effects,
    pooled_effects,
    ranked_patients,
)
from engine.analysis.heterogeneity import differential, evidence, proportion_benefiting
from engine.analysis.measures import Measure
from engine.posterior.fit import Fit

CLEAR = "Benefit or harm is called clear where the whole interval lies on one side of no effect."
BENEFIT_BANDS = (
    "above 99%",
    "above 95%, up to 99%",
    "above 75%, up to 95%",
    "above 25%, up to 75%",
    "25% or less",
)


def variation_sentence(fit: Fit) -> str:
    """The verdict of refitting if there is one; until then, a cautious reading of this fit alone."""
    (whole,) = evidence(fit).values()
    return heterogeneity_verdict(fit) or words.variation(fit.trial, whole)


def patient_intervals(
    fit: Fit, measure: Measure, by: str | None, *, identify: bool, window: tuple[int, int] | None = None
) -> Finding:
    """`window` gives the first and last place to draw, counted from 1 along the chart."""
    trial, effects, groups = fit.trial, patient_effects(fit, measure), ranked_patients(fit, measure, by)
    first, last = window or (1, len(trial))
    if identify:
        figure = intervals(trial, measure, effects, _within(groups, first, last), first)
        reading = "Each dot is a patient's estimate, and its line the 95% interval."
        if last - first >= MOST_MARKS:
            reading += (
                f" About {MOST_MARKS:,} evenly spaced patients are marked; the pale outline covers them all."
            )
    else:
        pooled = {label: pooled_effects(fit, measure, ranked) for label, ranked in groups.items()}
        figure = pooled_intervals(trial, measure, pooled)
        reading = (
            "Neighbouring patients are pooled: the line is their typical estimate, the band its 95% interval."
        )
    return Finding(
        "patient_effects",
        "Every patient's effect",
        words.patients(trial, measure, effects),
        detail=(f"{reading} {CLEAR}", scales.meaning(trial, measure), EXPECTED_EFFECT),
        figure=figure,
        numbers=_patient_numbers(fit, measure) if identify else None,
        warnings=scales.extrapolation(trial, measure),
    )


def _within(groups: dict[str, np.ndarray], first: int, last: int) -> dict[str, np.ndarray]:
    kept, passed = {}, 0
    for label, patients in groups.items():
        kept[label] = patients[max(0, first - 1 - passed) : max(0, last - passed)]
        passed += len(patients)
    return kept


def _patient_numbers(fit: Fit, measure: Measure) -> pd.DataFrame:
    title, (d, d_star) = scales.measure_title(fit.trial, measure), differential(fit)
    return pd.DataFrame(
        {"Patient": fit.trial.ids}
        | interval_columns(title, patient_effects(fit, measure), numbers.effect_factor(measure))
        | {"Probability of benefit": patient_benefit_probabilities(fit), "D": d, "D*": d_star}
    )


def differing_effects(fit: Fit, by: str | None) -> Finding:
    groups = evidence(fit, by)
    shares = pd.DataFrame(
        [(label, group.strong, group.mild) for label, group in groups.items()],
        columns=["Group", "Strong evidence (D* > 0.95)", "At least mild evidence (D* > 0.8)"],
    )
    return Finding(
        "differing_effects",
        "Evidence that effects differ",
        variation_sentence(fit),
        detail=(
            words.NULL_FIGURES,
            "D is the probability that a patient's time ratio is above the whole trial's average. "
            "D* = |2D − 1| nears 1 when the patient is surely above it or surely below.",
            words.SCALE_MATTERS,
        ),
        figure=charts.standings(groups),
        table=_in_percent(shares),
        numbers=shares,
    )


def _in_percent(shares: pd.DataFrame) -> pd.DataFrame:
    return shares.map(lambda cell: cell if isinstance(cell, str) else numbers.percent(cell, 1))


def effect_density(fit: Fit, measure: Measure, by: str | None) -> Finding:
    groups = distribution(fit, measure, by)
    return Finding(
        "effect_density",
        "Density of effects",
        words.middle_range(fit.trial, measure, middle_range(groups)),
        detail=(
            "The bars count patients by their estimates, which are pulled towards the average. The smooth "
            "curve estimates their true effects. It is wider, as it holds what is uncertain as well as "
            "what varies, so its width alone is no evidence that patients differ.",
            scales.meaning(fit.trial, measure),
        ),
        figure=charts.density(fit.trial, measure, groups),
        warnings=scales.extrapolation(fit.trial, measure),
    )


def effect_distribution(fit: Fit, measure: Measure, by: str | None) -> Finding:
    groups, title = distribution(fit, measure, by), scales.measure_title(fit.trial, measure)
    unrounded = (
        pd.DataFrame(
            {"Group": label, title: numbers.effect_factor(measure) * measure.shown(group.grid)}
            | interval_columns("Share at or below", group.cumulative)
            | {"Density per bar": group.density_per_bar}
        )
        for label, group in groups.items()
    )
    return Finding(
        "effect_distribution",
        "Distribution of effects",
        "The share of patients whose effect is at or below each value, with its 95% band.",
        detail=("A steep curve means that effects are alike. A wide band means that the trial cannot tell.",),
        figure=charts.cumulative(fit.trial, measure, groups),
        numbers=pd.concat(unrounded, ignore_index=True),
        warnings=scales.extrapolation(fit.trial, measure),
    )


def share_benefiting(fit: Fit, measure: Measure, threshold: float | None, by: str | None) -> Finding:
    """The proportion who benefit, over the paper's Table 2."""
    trial, shares, groups = fit.trial, proportion_benefiting(fit, measure, threshold, by), evidence(fit, by)
    (whole,) = proportion_benefiting(fit, measure, threshold, None).values()
    claim = f"Expected to {words.better_than(trial, measure, threshold)}"
    bands = [f"Probability of any benefit {band}" for band in BENEFIT_BANDS]
    bands += [
        f"{strength} evidence of an effect unlike the average" for strength in ("Strong", "At least mild")
    ]
    heading, names = "Share of patients", [f"{by}: {label}" if by else label for label in groups]
    tabulated = np.transpose([[*group.benefit_bands, group.strong, group.mild] for group in groups.values()])
    table_two = pd.DataFrame(tabulated, columns=names)
    table_two.insert(0, heading, bands)
    written = [
        [f"{claim} (95% interval)", *(numbers.interval(share, numbers.percent) for share in shares.values())]
    ]
    ends = zip((claim, f"{claim}, low", f"{claim}, high"), *shares.values(), strict=True)
    return Finding(
        "share_benefiting",
        "Share who benefit",
        words.proportion(trial, measure, threshold, whole),
        detail=(
            "This is the share of patients whose expected effect is a benefit. It is not the share who "
            "would each do better, which no trial can show.",
            "The other rows count patients by how sure the model is about them (the paper's Table 2).",
        ),
        table=pd.concat(
            [pd.DataFrame(written, columns=table_two.columns), _in_percent(table_two)], ignore_index=True
        ),
        numbers=pd.concat([pd.DataFrame(ends, columns=table_two.columns), table_two], ignore_index=True),
        warnings=() if threshold in (None, measure.no_effect) else scales.extrapolation(trial, measure),
    )
