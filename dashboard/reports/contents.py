"""What a report holds, whatever its format: the pages' own findings, in a reader's order."""

from dataclasses import dataclass

from dashboard.questions.checks.analyses import CHECKS
from dashboard.questions.checks.concerns import concerns, horizon_warnings, overall_verdict
from dashboard.questions.finding import Finding
from dashboard.questions.population.analyses import POPULATION
from dashboard.questions.question import Question
from dashboard.questions.refitting.analyses import REFITTING
from dashboard.questions.results.analyses import RESULTS
from dashboard.questions.results.average import answer
from dashboard.questions.slide import Slide
from dashboard.questions.view import View, view_of
from dashboard.questions.who_benefits.analyses import WHO_BENEFITS
from dashboard.reports import methods, patients, repeat
from dashboard.wording.analyses import describe_comparison, describe_settings, describe_trial
from dashboard.wording.models import why_it_leads
from engine.analysis.measures import Measure
from engine.posterior.fit import Fit

QUESTIONS: tuple[Question[View], ...] = (POPULATION, RESULTS, WHO_BENEFITS, CHECKS, REFITTING)
NO_PATIENTS = "This file holds no patient IDs or rows."
HOLDS_PATIENTS = (
    "This file holds patient IDs and each patient's results. Share it only as you would the trial file."
)


@dataclass(frozen=True, eq=False)
class Report:
    """All of it is plain text, which each format must escape."""

    title: str
    origin: str  # the data and the settings, in a line
    answer: str
    key_findings: dict[str, str]  # a question, and its answer
    concerns: tuple[str, ...]  # what is wrong with this fit
    warnings: tuple[str, ...]  # about the horizon
    sections: dict[str, list[Finding]]
    slides: list[Slide]
    limits: tuple[str, ...]
    methods: str
    model: str  # the part of the methods that describes the model and its run
    record: dict[str, str]
    commands: tuple[str, ...]
    each_patient: Finding | None

    @property
    def findings(self) -> dict[str, Finding]:
        return {finding.key: finding for section in self.sections.values() for finding in section}

    @property
    def alarm(self) -> str:
        """The concerns in a few words, for every page, slide and sheet. Empty for a sound fit."""
        return methods.in_brief(self.concerns)


def gather(fit: Fit, measure: Measure, *, by: str | None = None, identify: bool = False) -> Report:
    """Only with `identify` does anything in the report, drawn or hidden, describe one patient."""
    trial = fit.trial if identify else patients.without_ids(fit.trial)
    view = view_of(fit, measure, trial=trial, by=by, identify=identify)
    found = [
        (question, each, each.findings(view)) for question in QUESTIONS for each in question.applying(view)
    ]
    found = [entry for entry in found if entry[-1]]
    sections: dict[str, list[Finding]] = {}
    key_findings = {}
    for question, analysis, findings in found:
        sections.setdefault(question.title, []).extend(findings)
        if analysis.answers:
            key_findings[analysis.answers] = findings[0].short_answer or findings[0].headline
    if fit.choice is not None:
        key_findings["Which model?"] = why_it_leads(fit)
    key_findings["Can the fit be believed?"] = overall_verdict(fit, concerns(fit))
    slides = (analysis.slide(view, findings) for _, analysis, findings in found if analysis.slide)
    return Report(
        title=describe_comparison(trial),
        origin=f"{describe_trial(trial)} · {describe_settings(fit.settings)}",
        answer=answer(fit, measure.horizon),
        key_findings=key_findings,
        concerns=concerns(fit),
        warnings=horizon_warnings(fit, measure.horizon),
        sections=sections,
        slides=[slide for slide in slides if slide],
        limits=methods.limits(fit),
        methods=methods.paragraph(fit, measure.horizon),
        model=f"{methods.model(fit)} {methods.sampling(fit)}",
        record=repeat.record(fit, trial),
        commands=repeat.commands(fit, trial, measure, by, identify),
        each_patient=patients.each_patient(fit, measure.horizon) if identify else None,
    )
