"""What a report holds, whatever its format: the pages' own findings, in a reader's order."""

from dataclasses import dataclass

from dashboard.findings import checks, population, results, validation, who_benefits
from dashboard.findings.finding import Finding
from dashboard.reports import methods, patients, repeat
from dashboard.wording.analyses import describe_settings, describe_trial
from dashboard.wording.checks import overall
from engine.analysis.goodness_of_fit import agreement
from engine.analysis.measures import Measure
from engine.posterior.fit import Fit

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
    sections = {
        "Population": population.findings(trial),
        "Results": results.findings(fit, measure, identify=identify, by=by),
        "Who benefits": who_benefits.findings(fit, measure) if trial.covariates else [],
        "Checks": checks.findings(fit, identify=identify),
        "Checks by refitting": validation.findings(fit),
    }
    found = {finding.key: finding for section in sections.values() for finding in section}
    if not trial.covariates:  # charts of how one number varies say nothing
        kept = ("average_effect", "absolute_benefit")
        sections["Results"] = [found[key] for key in kept]
    concerns = checks.concerns(fit)
    key_findings = {
        "Who was studied?": found["patients"].headline,
        "How large is the effect?": " ".join(results.average_sentences(fit, measure)),
        "Does it vary?": found["differing_effects"].headline,
    }
    if trial.covariates:
        key_findings["How many benefit?"] = found["share_benefiting"].headline
        key_findings["Who benefits most?"] = found["modifiers"].headline
        key_findings["Does risk matter?"] = found["gain_by_risk"].headline
    key_findings["Can the fit be believed?"] = overall(concerns, agreement(fit))
    return Report(
        title=f"{trial.treated_label} against {trial.control_label}",
        origin=f"{describe_trial(trial)} · {describe_settings(fit.settings)}",
        answer=results.answer(fit, measure.horizon),
        key_findings=key_findings,
        concerns=concerns,
        warnings=checks.horizon_warnings(fit, measure.horizon),
        sections={title: section for title, section in sections.items() if section},
        limits=methods.limits(fit),
        methods=methods.paragraph(fit, measure.horizon),
        model=f"{methods.model(fit)} {methods.sampling(fit)}",
        record=repeat.record(fit, trial),
        commands=repeat.commands(fit, trial, measure, by, identify),
        each_patient=patients.each_patient(fit, measure.horizon) if identify else None,
    )
