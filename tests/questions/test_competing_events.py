import re

import numpy as np
import pytest
from lifelines import AalenJohansenFitter

from dashboard.questions.results.competing_events import trial_explanation
from dashboard.questions.results.share_benefiting import share_benefiting
from dashboard.questions.view import view_of
from dashboard.reports.contents import gather
from engine.analysis.measures import Measure, Scale
from tests.whole_trials import HORIZON, competing_fit, competing_frame


@pytest.fixture(scope="module")
def report():
    return gather(competing_fit(), Measure(Scale.SURVIVAL_GAIN, HORIZON))


@pytest.mark.parametrize("model", ["paper", "flexible"])
def test_incidence_that_moves_only_through_the_competing_cause_is_explained(model):
    said = trial_explanation(competing_fit(model))
    assert "does not clearly change the rate of relapse" in said and "lowers the rate of death" in said
    assert said.endswith("more patients stay at risk of relapse, which by itself raises its incidence.")


def test_a_report_speaks_of_incidence_and_checks_it_against_aalen_johansen(report):
    assert re.fullmatch(
        r".* the trial shows no clear difference in the rate of relapse .*", report.answers[0].headline
    )
    assert "more patients stay at risk" in str(report.answers[0])
    assert "Aalen-Johansen" in report.findings["model_curves"].headline and not any(
        "miss" in c for c in report.concerns
    )
    words = " ".join(text for each in report.findings.values() for text in (each.headline, *each.detail))
    assert "free of" not in words and "Kaplan-Meier" not in words.replace("reverse Kaplan-Meier", "")

    table, frame = report.findings["competing_events"].numbers, competing_frame().query("arm == 1")
    assert table["On Arm 1: estimated"].sum() == pytest.approx(1, abs=1e-5)
    for row, cause in enumerate((1, 2)):
        curve = AalenJohansenFitter(calculate_variance=False).fit(frame.days, frame.cause, cause)
        assert table["On Arm 1: observed"][row] == pytest.approx(curve.predict(HORIZON))
    drawn = next(trace for trace in report.findings["kaplan-meier"].figure.data if trace.name == "Arm 1")
    assert drawn.y[0] == 0 and (np.diff(drawn.y) >= 0).all()


def test_a_lower_rate_or_incidence_of_one_cause_is_not_called_a_benefit():
    for scale, words in (
        (Scale.HAZARD_RATIO, "rate of relapse"),
        (Scale.SURVIVAL_GAIN, "incidence of relapse"),
    ):
        said = share_benefiting(view_of(competing_fit(), Measure(scale, HORIZON))).detail[0]
        assert f"gives the lower {words}" in said and "benefit" not in said
