"""Outcomes with no time: yes or no, and measured."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dashboard.cli import main
from dashboard.work.examples import EXAMPLES
from engine import InputError, Trial, WholeTrial
from engine.data import Roles, open_file, read_trial
from engine.data.building.outcome_proposals import has_no_time
from engine.data.description import describe, outcome_loss
from engine.data.guessing.doubts import Doubt
from engine.data.roles import Stated
from engine.data.tables.table import Table
from tests.data.trials import changed, patients, read, read_whole

_rng = np.random.default_rng(5)
TIMED = patients(120)
PLAIN = TIMED.drop(columns=["time", "status"])
YES, SCORE, WEIGHT = _rng.integers(0, 2, 120), _rng.integers(0, 6, 120), _rng.normal(80, 9, 120).round(2)
BINARY, MEASURED = PLAIN.assign(outcome=YES), PLAIN.assign(outcome=WEIGHT)
MIXED = TIMED.assign(bleed=YES, score=SCORE, weight=WEIGHT, weight0=WEIGHT + _rng.normal(0, 5, 120).round(2))
LOWER = {"outcome": "outcome", "better": ("lower",)}


@pytest.mark.parametrize(("frame", "kind"), [(BINARY, "binary"), (MEASURED, "measured")])
@pytest.mark.parametrize("better", ["higher", "lower"])
def test_an_outcome_keeps_its_values_through_a_record_and_a_subset(frame, kind, better):
    trial = read(frame, outcome="outcome", better=(better,))
    meta, arrays = trial.to_record()
    again = Trial.from_record(json.loads(json.dumps(meta)), arrays).take(np.arange(10, 50))
    assert (again.kind, again.better, again.has_time) == (kind, better, False)
    assert again.event_is_good == ((kind, better) in (("binary", "higher"), ("measured", "lower")))
    assert again.outcome.tolist() == frame.outcome[10:50].tolist()
    assert [covariate.name for covariate in trial.covariates] == ["age", "urea", "city"]
    with pytest.raises(InputError, match="damaged"):
        Trial.from_record(meta, arrays | {"outcome": np.full(120, np.nan)})


def test_an_outcome_is_proposed_but_taken_only_once_its_direction_is_given():
    with pytest.raises(InputError, match=r"--outcome COL.*candidates are 'outcome'"):
        read(MEASURED)
    assert read(MEASURED, better=("lower",)).source["outcome"] == "outcome"


@pytest.mark.parametrize(("time", "expected"), [("weight", True), ("duration", False), ("Tiempo", False)])
def test_a_death_beside_what_may_be_its_time_is_not_proposed_as_yes_or_no(time, expected):
    frame = TIMED.rename(columns={"status": "death", "time": time})
    assert has_no_time(Table.from_frame(frame)) == expected


def test_a_follow_up_time_is_no_measured_outcome_unasked():
    with pytest.raises(InputError) as refusal:
        read(TIMED, better=("higher",))
    assert "'time'" not in str(refusal.value).partition("Otherwise")[0]
    assert (
        "looks like a follow-up time" in read(TIMED, outcome="time", better=("higher",)).source["warnings"][0]
    )
    assert (
        "followed for different times"
        in read(TIMED, outcome="status", better=("lower",)).source["warnings"][0]
    )
    assert read(TIMED.rename(columns={"status": "outcome"}), event="outcome", event_value=("1",)).has_time


@pytest.mark.parametrize(
    ("heading", "values", "better"),
    [
        ("died", YES, "lower"),
        ("Major bleeding", np.where(YES, "Yes", "No"), "lower"),
        ("cured", YES, "higher"),
        ("outcome", np.where(YES, "Dead", "Alive"), "lower"),
        ("Score (higher is better)", WEIGHT, "higher"),
        ("Score (higher = worse)", WEIGHT, "lower"),
        ("outcome", YES, None),
        ("relapse_free", YES, None),
        ("no infection", YES, None),
        ("response or death", YES, None),
        ("bleeding", WEIGHT, None),
    ],
)
def test_which_way_is_better_is_asked_unless_the_words_say(heading, values, better):
    frame = PLAIN.assign(**{heading: values})
    if better:
        trial = read(frame, outcome=heading)
        assert (trial.better, trial.outcome.tolist()) == (
            better,
            (WEIGHT if values is WEIGHT else YES).tolist(),
        )
    else:
        with pytest.raises(Doubt, match="--better lower"):
            read(frame, outcome=heading)


@pytest.mark.parametrize(
    ("yes", "expected", "name"),
    [
        ((">=3",), SCORE >= 3, "mRS of 3 or more"),
        (("<2",), SCORE < 2, "mRS below 2"),
        (("0", "5"), SCORE % 5 == 0, "mRS of 0 or 5"),
    ],
)
def test_a_score_is_measured_unless_it_is_cut_and_the_notes_say_which(yes, expected, name):
    frame, roles = PLAIN.assign(mRS=SCORE), {"outcome": "mRS", "better": ("lower",)}
    whole, cut = read(frame, **roles), read(frame, **roles, event_value=yes)
    assert whole.kind == "measured" and "taken as measured" in whole.source["notes"][0]
    assert (cut.event.tolist(), cut.event_name) == (expected.tolist(), name)
    assert "cut into yes or no" in cut.source["notes"][0]


@pytest.mark.parametrize(
    ("control", "treated", "words"), [(2, 3, ""), (8, 8, "a large loss"), (0, 6, "an uneven loss")]
)
def test_missing_outcomes_are_counted_by_arm(control, treated, words):
    blank = [*range(1, 2 * control, 2), *range(2, 2 * treated + 1, 2)]
    trial = read(changed("outcome", dict.fromkeys(blank), MEASURED), **LOWER)
    assert (len(trial), trial.source["missing_outcomes"]) == (120 - len(blank), [control, treated])
    assert trial.source["warnings"] == [outcome_loss(trial)] * bool(words) and words in outcome_loss(trial)


def test_a_frame_warns_of_the_rows_that_it_leaves_out_and_asks_in_keywords():
    with pytest.warns(UserWarning, match="Left out 1 row with no outcome"):
        trial = Trial.from_frame(
            changed("outcome", {4: None}, BINARY), outcome="outcome", better="lower", arm="arm"
        )
    assert "4" not in trial.ids and "P003" not in trial.ids and len(trial) == 119
    with pytest.raises(InputError, match=re.escape("(better='lower')")):
        Trial.from_frame(MEASURED, outcome="outcome", arm="arm")


@pytest.mark.parametrize(
    ("frame", "roles", "message"),
    [
        (PLAIN.assign(outcome=0), {}, "there are no events"),
        (PLAIN.assign(outcome=7.5), {}, "Every patient analysed has '7.5'"),
        (PLAIN.assign(outcome=SCORE), {"event_value": (">9",)}, "No patient analysed has '>9'"),
        (PLAIN.assign(outcome=YES + 1), {}, "Which is to be counted"),
        (PLAIN.assign(outcome=PLAIN.city), {}, "neither a number nor yes or no"),
        (changed("outcome", {7: "heavy"}, MEASURED), {}, "'heavy' in row 7"),
        (
            MEASURED.assign(outcome=np.where(PLAIN.arm == "Drug", WEIGHT, np.nan)),
            {},
            "arm 'Placebo' has an outcome",
        ),
        (MEASURED, {"better": ("more",)}, "'higher' or 'lower', not 'more'"),
        (MEASURED, {"covariates": ("outcome",)}, "is the outcome"),
        (TIMED.assign(outcome=YES), {"time": "time"}, "one or the other"),
    ],
)
def test_an_outcome_that_cannot_be_analysed_is_explained(frame, roles, message):
    with pytest.raises(InputError, match=message):
        read(frame, **LOWER | roles)


def test_what_restates_a_measurement_is_no_covariate_but_its_baseline_value_is():
    frame = MIXED.assign(pounds=WEIGHT * 2.2, heavy=WEIGHT > 85).rename(columns={"weight": "Weight (kg)"})
    trial = read(frame, outcome="Weight (kg)", better=("lower",), baseline_value=("weight0",))
    assert {trial.source["left_out"][name] for name in ("pounds", "heavy")} == {"restates the outcome"}
    assert "time" in trial.source["left_out"] and trial.column("weight0")[0] in trial.covariates
    assert (trial.event_name, trial.outcome_unit, trial.baseline_value) == ("Weight", "kg", "weight0")


@pytest.mark.parametrize("first", ["--time time --event status", "--endpoint status=time,status"])
def test_endpoints_of_every_kind_and_their_printed_roles(first, tmp_path, capsys):
    MIXED.to_csv(file := tmp_path / "trial.csv", index=False)
    flags = f"{first} --event-value 1 --endpoint bleed=bleed --harm-endpoint bleed --endpoint pain=score "
    flags += "--endpoint weight=weight --better lower --better weight=higher --baseline-value weight=weight0"

    def inspect(*words):
        assert main(["inspect", str(file), *words]) == 0
        return capsys.readouterr().out

    facts = json.loads(inspect(*shlex.split(flags), "--json"))
    assert [(e.get("kind"), e.get("better"), e["is_harm"]) for e in facts["endpoints"]] == [
        (None, None, False),
        ("binary", "lower", True),
        ("measured", "lower", False),  # though it has the value 1
        ("measured", "higher", False),
    ]
    assert facts["endpoints"][2]["arms"][1]["mean"] == pytest.approx(SCORE[1::2].mean())
    assert [c["name"] for c in facts["covariates"]] == ["age", "urea", "city", "weight0"]
    printed = inspect(*shlex.split(flags)).rpartition("Roles: ")[2]
    assert json.loads(inspect(*shlex.split(printed), "--json")) == facts


def test_a_harm_in_a_column_joins_endpoints_in_rows():
    frame = TIMED.assign(bleed=YES)
    rows = pd.concat([frame.assign(endpoint="death"), frame.assign(endpoint="relapse").iloc[::-1]])
    whole = read_whole(rows, endpoints="endpoint", endpoint=("bleeding=bleed",))
    meta, arrays = whole.to_record()
    bleeding = WholeTrial.from_record(json.loads(json.dumps(meta)), arrays).comparison("bleeding")
    assert dict(zip(bleeding.ids, bleeding.outcome, strict=True)) == dict(zip(frame.id, YES, strict=True))


@settings(derandomize=True, deadline=None, max_examples=12)
@given(
    st.sampled_from(["Grade >=3 toxicity", "a=b", "x, y=1", "1=1"]),
    st.sampled_from(["tox", "G>=3, any"]),
    st.booleans(),
)
def test_an_endpoints_name_and_column_may_hold_any_sign(name, column, as_values):
    state = Stated if as_values else lambda name, *values: f"{name}={','.join(values)}"
    whole = read_whole(
        TIMED.assign(**{column: YES}),
        endpoint=(
            state("death", "time", "status"),
            state(name, column),
            state(f"{name} time", "time", column),
        ),
        event_value=("1", state(name, "0"), state(f"{name} time", "0")),
        better=(state(name, "higher"),),
    )
    assert whole.comparison(name).event.tolist() == whole.comparison(2).event.tolist() == (YES == 0).tolist()
    assert whole.comparison(name).better == "higher"


def test_the_yes_or_no_example_has_its_papers_counts():
    facts = describe(EXAMPLES[2].read())
    assert [(facts[arm]["events"], facts[arm]["patients"]) for arm in ("control", "treated")] == [
        (52, 307),
        (27, 295),
    ]
    assert len(facts["covariates"]) == 12 and not facts["warnings"]


@pytest.mark.slow
def test_real_trials_give_their_published_counts(reference_file):
    for row in pd.read_csv(reference_file("real/outcomes/index.csv")).itertuples():
        roles = Roles(better=(row.better,), control=(row.control,), treated=(row.treated,))
        facts = describe(read_trial(open_file(reference_file(f"real/outcomes/{row.name}.csv.gz")), roles))
        found = [facts[arm][key] for key in ("patients", "mean") for arm in ("control", "treated")]
        assert found == pytest.approx(
            [row.n_control, row.n_treated, row.mean_control, row.mean_treated], rel=1e-4
        )
