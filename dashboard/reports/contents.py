"""What a report holds, whatever its format: the answers, then the pages' own findings in a reader's order."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import PurePath

from dashboard.questions import answers
from dashboard.questions.answers import QUESTIONS, Answer
from dashboard.questions.checks.analyses import CHECKS
from dashboard.questions.checks.concerns import concerns, faults, horizon_warnings
from dashboard.questions.finding import Finding
from dashboard.questions.patient.answer import Json
from dashboard.questions.population import enrolment, observed_chart, observed_result
from dashboard.questions.population.analyses import POPULATION
from dashboard.questions.question import Question
from dashboard.questions.refitting.analyses import REFITTING
from dashboard.questions.results import (
    average,
    competing_events,
    gain_by_risk,
    group_averages,
    over_time,
    patient_intervals,
    side_by_side,
)
from dashboard.questions.results.analyses import RESULTS
from dashboard.questions.view import View, view_of
from dashboard.questions.who_benefits import subgroups
from dashboard.questions.who_benefits.analyses import WHO_BENEFITS
from dashboard.reports import baseline_table, example_patient, methods, patients, repeat
from dashboard.reports.slides import outline
from dashboard.reports.slides.kinds import Slide
from dashboard.wording import numbers
from dashboard.wording.analyses import describe_comparison
from engine.analysis.groups import split
from engine.analysis.measures import Measure, Scale
from engine.data.trial import Trial
from engine.data.whole_trial import WholeTrial
from engine.posterior.fit import Fit

Sections = dict[str, list[Finding]]

PAGES: tuple[Question[View], ...] = (POPULATION, RESULTS, WHO_BENEFITS, CHECKS, REFITTING)
STUDIED = "Who was studied?"
BASELINE_ROWS, MOST_DRAWN_ROWS = 30, 20
# Of the checks, a short report draws the first few and gives the sentence of the others.
DRAWN_CHECKS = (
    "model_curves",
    "calibration",
    "held-out-outcome",
    "held-out-benefit",
    "held-out-studies",
    "second-trial",
)
TOLD_CHECKS = ("convergence", "null-calibration", "held-out-targeting", "tuning-log-density")
NO_PATIENTS = "This file holds no patient IDs or rows."
HOLDS_PATIENTS = (
    "This file holds patient IDs and each patient's results. Share it only as you would the trial file."
)


@dataclass(frozen=True, eq=False)
class Report:
    """All of it is plain text, which each format must escape."""

    title: str
    origin: tuple[str, ...]  # the trial in a line, then what its team has said of it
    answers: tuple[Answer, Answer, Answer]
    concerns: tuple[str, ...]  # what is wrong with this fit
    alarm: str  # in a few words for every page and slide, if its estimates cannot be relied on
    warnings: tuple[str, ...]  # about the horizon
    sections: Sections
    is_full: bool
    slides: list[Slide]
    example: Json  # a made-up patient's answer
    limits: tuple[str, ...]
    methods: str
    model: str  # the part of the methods that describes the model and its run
    record: dict[str, str]
    commands: tuple[str, ...]
    each_patient: Finding | None

    @property
    def findings(self) -> dict[str, Finding]:
        return by_key(self.sections)


def gather(
    fit: Fit, measure: Measure, *, by: str | None = None, full: bool = True, identify: bool = False
) -> Report:
    """Only with `identify` does anything in the report, drawn or hidden, describe a real patient."""
    view = report_view(fit, measure, by, identify)
    sections = every_finding(view) if full else _main_findings(view)
    found, example = by_key(sections), example_patient.answer(fit, [measure.horizon])
    slides = outline.within(
        None if full else outline.MOST_SLIDES, outline.of_comparison(view, found, example)
    )
    return Report(
        title=describe_comparison(view.trial),
        origin=origin(view.trial, view.trial),
        answers=answers.answers(fit, measure.horizon),
        concerns=concerns(fit),
        alarm=methods.in_brief(faults(fit)),
        warnings=horizon_warnings(fit, measure.horizon),
        sections=sections,
        is_full=full,
        slides=slides + (outline.the_rest(slides, found.values()) if full else []),
        example=example,
        limits=methods.limits([fit]),
        methods=methods.paragraph(fit, measure.horizon),
        model=methods.of_model(fit),
        record=repeat.record([fit], view.trial),
        commands=repeat.commands(fit, view.trial, repeat.report_flags(fit, measure, by, full, identify)),
        each_patient=patients.each_patient(fit, measure.horizon) if identify else None,
    )


def report_view(fit: Fit, measure: Measure, by: str | None, identify: bool) -> View:
    trial = fit.trial if identify else patients.without_ids(fit.trial)
    return view_of(fit, measure, trial=trial, by=by, identify=identify)


def by_key(sections: Sections) -> dict[str, Finding]:
    return {finding.key: finding for section in sections.values() for finding in section}


def origin(trial: Trial | WholeTrial, comparison: Trial) -> tuple[str, ...]:
    size, file = numbers.count(len(trial), "patient"), PurePath(trial.source.get("file") or "").name
    studied = f"A randomised trial of {size}"
    if trial.study:
        studied = f"{len(split(comparison, trial.study))} randomised studies pooled, of {size}"
    if trial.clusters is not None:
        studied += f" in {trial.clusters.max() + 1:,} clusters ({trial.cluster})"
    lines = (studied + f", from {file}" * bool(file) + ".", trial.about.audience, trial.about.source)
    return tuple(filter(None, lines))


def every_finding(view: View) -> Sections:
    return sections_of((page.title, page.findings(view)) for page in PAGES)


def sections_of(titled: Iterable[tuple[str, Iterable[Finding | None]]]) -> Sections:
    """Without what does not apply."""
    return {title: found for title, findings in titled if (found := list(filter(None, findings)))}


def forest(view: View) -> Finding | None:
    return _with_intervals_only(subgroups.find(view)) if subgroups.has_subgroups(view) else None


def studies(view: View) -> Finding | None:
    return _with_intervals_only(subgroups.studies(view)) if view.trial.study else None


def _with_intervals_only(found: Finding | None) -> Finding | None:
    """In a forest plot's table, as its chart prints the counts and the p-values."""
    if found is None or found.table is None:
        return found
    if len(found.table) > MOST_DRAWN_ROWS:  # its chart would not fit on a page
        return replace(found, figure=None, detail=found.detail[1:])
    return replace(found, table=found.table.iloc[:, [0, 3, 4]])


def _main_findings(view: View) -> Sections:
    """The evidence for each answer, which prints in a dozen pages."""
    trial, fit = view.trial, view.fit
    studied = [
        enrolment.enrolment(view),
        baseline_table.of_arms([trial], BASELINE_ROWS) if trial.covariates else None,
    ]
    # A hazard ratio up to the horizon would be set against the observed one, which covers all follow-up.
    headed = (
        view.measure.on(Scale.SURVIVAL_GAIN) if view.measure.scale == Scale.HAZARD_RATIO else view.measure
    )
    worked = [
        observed_result.observed_result(view),
        observed_chart.observed_chart(view),
        studies(view),
        side_by_side.side_by_side(view),
        average.average_effect(replace(view, measure=headed)),
        competing_events.competing_events(view) if competing_events.has_competing_events(view) else None,
        over_time.for_trial(view) if trial.has_time and not fit.has_time_ratio else None,
    ]
    who = [
        forest(view),
        group_averages.group_averages(view) if view.by else None,
        gain_by_risk.risk_and_gain(replace(view, by=None)) if trial.covariates else None,
        patient_intervals.patient_intervals(view) if trial.covariates else None,
    ]
    checks = {found.key: found for page in (CHECKS, REFITTING) for found in page.findings(view)}
    drawn = (checks[key] for key in DRAWN_CHECKS if key in checks)
    trusted = [replace(found, table=None) if found.figure else found for found in drawn]
    trusted += [
        replace(checks[key], figure=None, table=None, detail=()) for key in TOLD_CHECKS if key in checks
    ]
    return sections_of(zip((STUDIED, *QUESTIONS), (studied, worked, who, trusted), strict=True))
