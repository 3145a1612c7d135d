"""Claims that hold for one comparison must be weaker among many."""

import pandas as pd

import engine
from dashboard.questions.answers import did_it_work
from tests.trials import SHORT


def test_a_result_that_only_the_allowance_for_other_comparisons_undoes_says_so():
    """60 of 100 against 45 of 100 gives p = 0.034 by the chi-squared test, and twice that by Holm's rule."""
    arms = {"Placebo": 60, "Drug": 45, "Other": 60}
    frame = pd.DataFrame(
        [(arm, int(at < events)) for arm, events in arms.items() for at in range(100)],
        columns=["arm", "bleed"],
    )
    roles = engine.data.Roles(
        outcome="bleed", better=("lower",), arm="arm", control=("Placebo",), compare=("Drug", "Other")
    )
    whole = engine.data.read_any_trial(
        engine.data.Upload("trial.csv", frame.to_csv(index=False).encode()), roles
    )
    among = engine.fit(whole, **SHORT).comparison(0, "Placebo", "Drug")
    assert did_it_work(among, 1.0).headline.endswith("once its 2 comparisons are allowed for.")
    assert "did better on Drug" in did_it_work(engine.fit(among.trial, **SHORT), 1.0).headline
