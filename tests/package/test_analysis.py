"""`import benefitlens` gives what the commands give, as data frames."""

import doctest
import json
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter

import benefitlens
from benefitlens import CheckWarning, InputError, fitting
from dashboard.cli import main
from dashboard.work.examples import asset

pytestmark = pytest.mark.filterwarnings("ignore::benefitlens.CheckWarning")

FILE = asset("examples/colon.csv")
COLON = pd.read_csv(FILE)
SHORT = {"trees": 10, "warmup": 50, "draws": 100, "clusters": 10, "quiet": True}
DEATH = {"time": "Days", "event": "Status", "event_value": "Dead"}
ARMS = {"arm": "Treatment", "control": "Observation", "covariates": ["Age", "Sex", "Positive nodes"]}
WOMEN = pd.DataFrame({"Positive nodes": [6, 1], "Sex": "Female", "Age": [70, 45]}, index=["a", "b"])


@pytest.fixture(scope="module")
def analysis():
    return benefitlens.fit(COLON, **DEATH, **ARMS, treated="Levamisole + 5-FU", **SHORT)


@pytest.fixture(scope="module")
def whole():
    return benefitlens.fit(COLON, **DEATH, **ARMS, **SHORT)


@pytest.mark.parametrize("which", ["analysis", "whole"])
def test_it_says_and_predicts_what_the_commands_do(which, request, tmp_path, monkeypatch, capsys):
    fitted = request.getfixturevalue(which)
    monkeypatch.chdir(tmp_path)
    fitted.save("trial.lens")
    WOMEN.to_csv("women.csv", index=False)
    assert main(["summary", "trial.lens"]) == 0
    assert capsys.readouterr().out.startswith(repr(fitted.summary()))
    assert main(["summary", "trial.lens", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(json.dumps(fitted.summary().figures))
    assert main(["predict", "trial.lens", "women.csv", "--horizon", "1000", "--out", "out.csv"]) == 0
    printed, table = pd.read_csv("out.csv"), fitted.patients(WOMEN, horizon=1000)
    assert list(table) == list(printed) and list(table.index.unique()) == ["a", "b"]
    assert table["survival_gain"].to_numpy() == pytest.approx(printed["survival_gain"], abs=1e-4)


def test_a_file_and_its_frame_give_the_same_fit(analysis):
    from_file = benefitlens.fit(FILE, **DEATH, **ARMS, treated="Levamisole + 5-FU", **SHORT)
    assert from_file.fit.requested.model == "auto"
    pd.testing.assert_frame_equal(from_file.patients(WOMEN), analysis.patients(WOMEN))


def test_with_only_a_control_every_arm_is_compared(whole):
    counts = COLON["Treatment"].value_counts()
    rows = whole.patients()["treated"].value_counts()
    assert rows.to_dict() == (counts.drop("Observation") + counts["Observation"]).to_dict()


def test_endpoints_of_two_kinds_come_as_a_dict():
    fitted = benefitlens.fit(
        COLON,
        **ARMS,
        treated="Levamisole",
        endpoint={"death": ("Days", "Status"), "grade >=3, or back": "Recurrence"},
        event_value={"death": "Dead", "grade >=3, or back": "Yes"},
        better={"grade >=3, or back": "lower"},
        **SHORT,
    )
    risks = (COLON["Recurrence"] == "Yes").groupby(COLON["Treatment"]).mean()
    observed = fitted.comparison("grade >=3, or back").summary().figures["observed"]
    assert observed["difference"]["mean"] == pytest.approx(risks["Levamisole"] - risks["Observation"])


def test_a_subgroups_observed_gain_is_kaplan_meiers(analysis):
    men = COLON[COLON["Sex"] == "Male"].groupby("Treatment")
    alive = {
        arm: KaplanMeierFitter().fit(own["Days"], own["Status"] == "Dead").predict(1826) for arm, own in men
    }
    table = analysis.subgroups("Sex", horizon=1826).set_index("Subgroup")
    (observed,) = table.filter(regex="observed$").filter(regex="Male", axis=0).to_numpy().ravel()
    assert observed == pytest.approx(100 * (alive["Levamisole + 5-FU"] - alive["Observation"]))


def test_arviz_finds_the_same_effective_draws(analysis):
    import arviz_stats

    ours = analysis.diagnostics().set_index("quantity").loc["Average gain", "bulk_ess"]
    posterior = analysis.to_arviz().posterior
    assert float(arviz_stats.ess(posterior.dataset[["average_gain"]])["average_gain"]) == pytest.approx(
        ours, rel=0.01
    )
    assert np.allclose(posterior["difference"].mean("patient"), posterior["average_gain"], atol=1e-5)


@pytest.mark.parametrize("name", benefitlens.plots.PLOTS)
def test_each_plot_draws_its_comparison(name, whole):
    figure = whole.plot(name, "Sex")
    assert figure.data and "Observation" in figure.layout.title.text


def test_a_short_run_warns_at_the_callers_line():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        benefitlens.fit(COLON, **DEATH, **ARMS, treated="Levamisole", **SHORT | {"draws": 20})
    (warning,) = (each for each in caught if "not converged" in str(each.message))
    assert warning.category is CheckWarning and warning.filename == __file__


def test_a_long_fit_shows_its_progress_and_the_covariates_that_it_took(monkeypatch, capsys):
    monkeypatch.setattr(fitting, "QUIET_SECONDS", 0)
    roles = {"arm": "Treatment", "control": "Observation", "treated": "Levamisole"}
    benefitlens.fit(COLON, **DEATH, **roles, **SHORT | {"quiet": False})
    said = capsys.readouterr().err
    assert "Fitting: 100%" in said and "Took the covariates Sex, Age" in said


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda _: benefitlens.fit(COLON, covariate=["Age"]), "Did you mean covariates="),
        (
            lambda _: benefitlens.fit(COLON, time="Days", event="Status", arm="Treatment"),
            r"(control|event_value)=",
        ),
        (lambda _: benefitlens.fit(COLON.to_numpy()), "DataFrame or a path"),
        (lambda fitted: fitted.patients(1826), "horizon="),
        (lambda fitted: fitted.patients(WOMEN.assign(Age=-5)), "Age"),
        (lambda fitted: fitted.subgroups("Sx"), "Sex"),
        (lambda fitted: fitted.plot("forest"), "subgroups"),
        (lambda fitted: fitted.plot(scale="odds"), "hazard_ratio"),
        (lambda fitted: fitted.report("team.doc"), "pptx"),
    ],
)
def test_bad_input_names_the_remedy_in_pythons_terms(call, remedy, analysis):
    with pytest.raises(InputError, match=remedy) as raised:
        call(analysis)
    assert "--" not in str(raised.value)


def test_reprs_are_short_and_keep_text_as_text():
    marked = COLON.replace({"Levamisole": "<b>Lev</b>"})
    fitted = benefitlens.fit(marked, **DEATH, **ARMS, treated="<b>Lev</b>", **SHORT)
    assert max(len(repr(each)) for each in (fitted, fitted.fit, fitted.fit.trial)) < 200
    for shown in (fitted._repr_html_(), fitted.summary()._repr_html_()):
        assert "&lt;b&gt;Lev" in shown and "<b>Lev" not in shown


def test_it_imports_no_streamlit():
    code = "import sys, benefitlens; sys.exit('streamlit' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.slow
def test_every_public_docstring_has_an_example_that_runs(analysis, whole, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    known = {"benefitlens": benefitlens, "pd": pd, "colon": COLON, "analysis": analysis, "whole": whole}
    runner, finder = doctest.DocTestRunner(), doctest.DocTestFinder()
    tests = [
        test
        for name in set(benefitlens.__all__) - {"InputError", "__version__"}
        for test in finder.find(getattr(benefitlens, name), globs=known)
    ]
    for test in [*tests, *finder.find(benefitlens, globs=known)]:
        assert test.examples or test.name.endswith(".scales") or "._" in test.name, test.name
        runner.run(test)
    assert runner.tries > 15 and runner.failures == 0
