"""The trial's own result, in words and charts."""

import json
from dataclasses import replace

import numpy as np
import pytest

from dashboard.charts.survival import survival_chart
from dashboard.questions.population import observed_result
from dashboard.questions.population.analyses import POPULATION
from dashboard.questions.view import TrialView
from dashboard.wording import numbers
from engine import Trial

# Of four patients an arm, three controls die by day 800 and one treated; the rest are censored later.
TRIAL = Trial(
    np.array([100.0, 300, 700, 900, 500, 800, 1000, 1200]),
    np.array([1, 1, 1, 0, 1, 0, 0, 0], bool),
    np.arange(8) >= 4,
    np.empty((8, 0)),
    (),
    tuple("abcdefgh"),
    time_unit="days",
    event_name="death",
)


def test_figures_worked_by_hand():
    found = json.loads(json.dumps(observed_result.figures(TRIAL, 730.0)))
    assert (found["survival_control"], found["survival_treated"]) == pytest.approx((0.25, 0.75))
    assert (found["restricted_mean_control"], found["restricted_mean_treated"]) == pytest.approx(
        (457.5, 672.5)
    )
    assert found["median_follow_up"] == 950  # the reverse curve rests at a half from 900 to 1,000
    assert "75.0% on Treated and 25.0% on Control are alive at 2" in observed_result.at_horizon(TRIAL, 730.0)
    recovery = replace(TRIAL, event_is_good=True, event_name="recovery")
    assert "25.0% on Treated and 75.0% on Control have" in observed_result.at_horizon(recovery, 730.0)


def test_nothing_is_shown_that_was_not_observed():
    spared = replace(TRIAL, event=TRIAL.event & ~TRIAL.arm)
    found = observed_result.figures(spared, 1100.0)
    assert (found["hazard_ratio"], found["survival_control"], found["survival_gain"]) == (None, None, None)
    _, result, curves = POPULATION.findings(TrialView(trial=spared, horizon=1100.0))
    assert result.headline.startswith("No hazard ratio")
    assert "ends before 1,100 days" in curves.headline


def test_curves_mark_censoring_and_count_those_at_risk_in_the_horizons_unit():
    chart = survival_chart(TRIAL, 730.0)
    assert chart.layout.xaxis.title.text == "Time (years)"
    control, treated = (trace for trace in chart.data if trace.name == "Censored")
    assert (*control.x * 365.25, *treated.x * 365.25) == pytest.approx((900, 800, 1000, 1200))
    assert [note.text for note in chart.layout.annotations if note.x == 2] == ["1", "3"]
    assert survival_chart(TRIAL, 548.0).layout.xaxis.title.text == "Time (months)"
    assert survival_chart(TRIAL, 30.0).layout.xaxis.title.text == "Time (days)"


@pytest.mark.parametrize(
    ("p", "text"), [(0.0004, "p < 0.001"), (0.04367, "p = 0.044"), (0.0503, "p = 0.0503"), (1, "p > 0.99")]
)
def test_p_values(p, text):
    assert numbers.p_value(p) == text
