"""What a calculator holds, and what it must not."""

import json
import re

import numpy as np
import pytest

import engine
from dashboard.cli import main
from dashboard.questions.patient import record
from dashboard.reports.calculator import Calculator
from dashboard.work.workspace import quick_look
from engine.calculator import release
from engine.sampler.settings import RUN_LENGTHS
from engine.validation.held_out import validate
from engine.validation.refits import Runner
from tests.calculator.analyses import (
    FILE,
    RARE_LEVEL,
    SHORT,
    analysis,
    awkward_frame,
    awkward_trial,
    calculator,
)
from tests.outcome_trials import outcome_frame, outcome_trial

MODELS = ["flexible", "paper", "focused"]


def readable(name):
    return json.loads(calculator(name).readable_contents())


def fractions_in(value):
    if isinstance(value, dict | list):
        return [
            n for each in (value.values() if isinstance(value, dict) else value) for n in fractions_in(each)
        ]
    return [value] if isinstance(value, float) else []


@pytest.mark.parametrize("name", MODELS)
def test_it_names_no_patient_file_or_rare_level(name):
    for text in (calculator(name).page.decode(), calculator(name).readable_contents().decode()):
        assert "north" in text and not re.search(f"SUBJ-|{FILE[:-4]}|{RARE_LEVEL}|anonymised", text)
    assert any(RARE_LEVEL in note for note in calculator(name).notes)


@pytest.mark.parametrize("name", MODELS)
def test_it_holds_no_patients_time_or_value_nor_a_midpoint_of_two(name):
    trial, held = analysis(name).trial, np.unique(fractions_in(readable(name)))
    for values in (trial.time, *trial.x.T[:2]):
        values = np.sort(values[~np.isnan(values)])
        telling = np.r_[values, (values[1:] + values[:-1]) / 2, values.mean(), values.std()]
        assert np.abs(held[:, None] - telling).min() > 1e-9
        assert np.abs(held[:, None] / values[[0, -1]] - 1).min() > 1e-5


@pytest.mark.parametrize("name", [*MODELS, "pooled, paper"])
def test_ten_patients_are_on_each_side_of_every_rule_and_beyond_every_line(name):
    x, (model,) = analysis(name).trial.x, readable(name)["endpoints"][0]["causes"]
    assert len(model["rules"]) > 100
    for covariate, low, high, _ in model["rules"]:
        values = x[:, covariate]
        met = np.isnan(values) if low is high is None else (values >= (low or -np.inf)) & (values <= high)
        met &= values == 0 if low == 0 else True
        assert met.sum() >= 10 and np.sum(~met & ~np.isnan(values)) >= 10
    for covariate, low, high in model["lines"]:
        assert np.sum(x[:, covariate] <= low) >= 10 and np.sum(x[:, covariate] >= high) >= 10


@pytest.mark.parametrize("name", ["flexible", "competing, flexible", "events at visits"])
def test_every_period_holds_ten_events_and_ends_at_nobodys_own_time(name):
    for cause, model in zip(analysis(name).causes, readable(name)["endpoints"][0]["causes"], strict=True):
        trial, knots = cause.trial, model["knots"]
        assert len(knots) > 4 and np.sum(trial.time >= knots[-1]) >= 10
        assert np.bincount(np.searchsorted(knots[1:-1], trial.time[trial.event])).min() >= 10
        assert not any(0 < np.sum(trial.time == knot) < 10 for knot in knots)


def about_of(made):
    return " ".join(paragraph for part in made.contents["about"] for paragraph in part["paragraphs"])


def test_about_gives_the_trial_its_result_and_what_was_checked():
    frame, fit = awkward_frame(), analysis("paper")
    text = about_of(calculator("paper"))
    assert "120 on Placebo" in text and f"{frame.died.sum()} events" in text and "hazard ratio" in text
    assert "not yet been tested" in text and "not a medical device" in text and engine.__version__ in text
    checked = engine.Fit(fit.trial, fit.settings, fit.draws, {"held_out": validate(fit, Runner())})
    text = about_of(Calculator(checked))
    assert "not yet been tested" not in text and "concordance" in text


def test_about_gives_a_failed_check():
    made = Calculator(engine.fit(awkward_trial(), trees=5, warmup=2, draws=10))
    assert "Read this with care" in about_of(made) and "failed a check" in made.notes[-1]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("pooled, flexible", "pools 2 studies"),
        ("pooled, paper", "stratified by dose"),
        ("clustered", "30 groups"),
    ],
)
def test_about_states_the_design(name, words):
    assert words in about_of(calculator(name))


@pytest.mark.parametrize(
    ("trial", "message"),
    [
        (lambda: awkward_trial(awkward_frame(99)), "at least 100 patients, but this trial has 99"),
        (
            lambda: awkward_trial(awkward_frame().assign(died=lambda f: 1 * (f.index < 29))),
            "30 events, but .* 29",
        ),
        (
            lambda: outcome_trial(outcome_frame("binary").assign(outcome=lambda f: 1 * (f.index > 11))),
            "has 12",
        ),
    ],
)
def test_a_small_trial_is_refused(trial, message):
    with pytest.raises(engine.InputError, match=message):
        Calculator(engine.fit(trial(), trees=5, warmup=5, draws=20))


@pytest.mark.parametrize(
    "settings", [quick_look(engine.Settings()), engine.Settings(**RUN_LENGTHS["quick"]._asdict())]
)
def test_a_quick_look_is_refused(settings):
    fit = analysis("paper")
    with pytest.raises(engine.InputError, match="quick look"):
        Calculator(engine.Fit(fit.trial, settings, fit.draws))


def test_a_file_that_is_too_large_is_made_coarser_and_then_reported(monkeypatch):
    fit, usual = analysis("flexible"), calculator("flexible")
    for module in ("engine.calculator.release", "dashboard.reports.calculator"):
        monkeypatch.setattr(f"{module}.size_limit", lambda _: 1000)
    made = Calculator(engine.Fit(fit.trial, fit.settings, fit.draws))
    assert len(made.page) < len(usual.page) and "over the usual" in made.notes[-1]
    assert made.contents["endpoints"][0]["causes"][0]["step"] == release.PRECISIONS[-1]


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    analysis("paper").save("trial.lens")
    return tmp_path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_command_writes_the_page_and_its_contents(saved, capsys, encoding):
    (saved / "about.txt").write_bytes("Médecins,\r\nask us.".encode(encoding))
    assert (
        main(
            [
                "calculator",
                "trial.lens",
                "--out",
                "c.html",
                "--title",
                "Ours",
                "--about",
                "about.txt",
                "--contents",
                "c.json",
            ]
        )
        == 0
    )
    contents = json.loads((saved / "c.json").read_bytes())
    assert contents["title"] == "Ours" and contents["about"][0]["paragraphs"] == ["Médecins,\nask us."]
    assert "It is not anonymous." in " ".join(contents["summary"])
    assert "<title>Ours</title>" in (saved / "c.html").read_text("utf-8")
    assert RARE_LEVEL in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--out trial.lens", "must end in .html"),
        ("--out c.html --contents c.html", "must end in .json"),
        ("--out c.html --contents absent/c.json", "folder does not exist"),
        ("--out c.html --about absent.txt", "Cannot read absent.txt"),
        ("--out c.html --about trial.lens", "plain text"),
    ],
)
def test_the_command_refuses_a_slip_and_writes_nothing(saved, capsys, words, message):
    assert main(f"calculator trial.lens {words}".split()) == 2
    assert message in capsys.readouterr().err and not (saved / "c.html").exists()


def test_the_team_is_told_where_the_cuts_list_sparse_values():
    frame = awkward_frame(130).assign(age=lambda f: f.age.round(), marker=lambda f: f.marker.round(1))
    (note,) = (each for each in Calculator(engine.fit(awkward_trial(frame), **SHORT)).notes if "cuts" in each)
    assert "values of marker occurred" in note


def test_a_competing_event_that_few_had_is_declared_and_not_counted():
    frame = awkward_frame().assign(died=lambda f: f.died.mask(f.index < 6, 2))
    made = Calculator(engine.fit(awkward_trial(frame, competing_value=("2",)), model="flexible", **SHORT))
    (declared,) = set(made.summary) & set(made.notes)
    assert "fewer than 10 patients" in declared and "fewer than 10 with" in about_of(made)


def test_one_comparison_of_a_whole_trial_counts_its_own_patients():
    text = about_of(Calculator(analysis("three arms, paper").comparison()))
    assert "A randomised trial of 300 patients" in text and "300 patients followed" in text


def test_the_blank_that_matters_most_is_judged_on_every_endpoint():
    """Nothing predicts the first endpoint, a bleed. The marker predicts the others."""
    fit, x = analysis("mixed"), np.array([54, np.nan, 0, np.nan])
    assert record.figures(fit, x, np.isnan(x), [1.0, 730.0, 1.0])["most_telling"] == "marker"
