"""Reports of outcomes that are not a time, of mixed endpoints, and of each design."""

import re
from functools import cache

import numpy as np
import pytest

import engine
from dashboard.questions.compare.together import together
from dashboard.reports import formats
from engine.analysis.measures import Measure, Scale, relative_measure
from engine.data import Roles, Upload, read_any_trial
from tests.outcome_trials import outcome_fit, outcome_frame
from tests.reports import files
from tests.trials import SHORT, read, reversing, simulate

OF_TIME = r"(?i).{0,30}(?:surviv|horizon|kaplan|hazard|censor|follow-up|time unit|time ratio|\bnan\b)"


def saved(fit, folder, suffix, **options):
    formats.save(fit, folder / f"report{suffix}", **options)
    return (folder / f"report{suffix}").read_bytes()


@cache
def mixed_fit():
    frame = simulate(lambda frame: 0.5, patients=300).astype({"event": int})
    frame["score"], frame["bleed"] = (outcome_frame(kind, 300).outcome for kind in ("measured", "binary"))
    roles = Roles(
        arm="arm",
        control=("Placebo",),
        endpoint=("score=score", "death=time,event", "bleed=bleed"),
        better=("score=lower", "bleed=lower"),
        harm_endpoint=("bleed",),
        covariates=("age", "marker"),
        time_unit="days",
    )
    return engine.fit(read_any_trial(Upload("mixed.csv", frame.to_csv(index=False).encode()), roles), **SHORT)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["binary", "measured"])
@pytest.mark.parametrize(
    ("suffix", "full"), [(".html", True), (".pptx", False), (".pptx", True), (".xlsx", True)]
)
def test_a_report_gives_each_arm_s_outcome_and_no_word_of_time(kind, suffix, full, tmp_path):
    text = files.readable_text(suffix, saved(outcome_fit(kind), tmp_path, suffix, full=full))
    for arm, mean in outcome_frame(kind).groupby("arm").outcome.mean().items():
        assert (f"{mean:.1%}" if kind == "binary" else f"{mean:.1f}") + f" on {arm}" in text
    assert not re.findall(OF_TIME, text.replace("censored data via", ""))  # the citation's title


def test_a_threshold_is_reported_and_repeated(tmp_path):
    fit = outcome_fit("measured")
    text = files.readable_text(".html", saved(fit, tmp_path, ".html", scale="threshold_gain", threshold=91))
    assert "score at 91 mmHg or lower" in text and "--scale threshold_gain --threshold 91 --out" in text
    with pytest.raises(engine.InputError, match="only for the scale threshold_gain"):
        formats.save(fit, tmp_path / "other.html", threshold=91)


@pytest.mark.slow
def test_mixed_endpoints_each_keep_their_scale_and_only_the_time_has_the_horizon(tmp_path):
    deck = files.slides(saved(mixed_fit(), tmp_path, ".pptx", horizon=200))
    text = "\n".join(map(files.slide_text, deck))
    assert len(deck) <= 12 and len({slide.shapes.title.text for slide in deck}) == len(deck)
    assert "alive at 200 days" in text and not re.search(r"(bleed|score)[^.\n]{0,12} (at|by) \d", text)
    sheets = files.workbook(saved(mixed_fit(), tmp_path, ".xlsx", scale="survival_gain"))
    averages = [files.sheet_text(sheet) for sheet in sheets if "Average effect" in sheet.title]
    for own, scale in zip(averages, ("mean difference", "survival gain", "odds ratio"), strict=True):
        assert f"Estimated {scale}" in own


def test_comparisons_of_different_kinds_do_not_share_an_axis():
    fits = formats.fits_of(mixed_fit())
    axes = [found.figure.layout.xaxis.title.text for found in together(fits, relative_measure(fits[1]))]
    assert axes == ["Mean difference", "Time ratio", "Odds ratio"]


def test_an_estimated_hazard_ratio_beside_cox_s_does_not_move_with_the_horizon():
    tables = [together([reversing()], Measure(Scale.HAZARD_RATIO, at))[0].table for at in (180, 540)]
    assert tables[0].equals(tables[1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "shown", "method"),
    [
        ({"strata": ["site"]}, "Stratified by site", "re-randomisations within strata"),
        ({"study": "site"}, "site: south", "pooled from 3 studies (site)"),
        ({"cluster": "ward"}, "40 clusters (ward)", "cluster-robust variance"),
    ],
)
def test_the_slides_and_the_methods_carry_the_design(design, shown, method, tmp_path):
    frame = simulate(lambda frame: 0.5)
    if "cluster" in design:
        frame["ward"] = np.arange(len(frame)) % 20 + 20 * (frame.arm == "Drug")
    fit = engine.fit(read(frame, covariates=("age", "marker"), **design), **SHORT)
    assert shown in files.readable_text(".pptx", saved(fit, tmp_path, ".pptx"))
    assert method in files.readable_text(".html", saved(fit, tmp_path, ".html"))
