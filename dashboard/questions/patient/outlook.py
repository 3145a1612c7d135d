"""A patient's opening sentences as findings."""

from dashboard.questions.finding import Finding
from dashboard.questions.patient import record
from dashboard.questions.patient.answer import compose
from dashboard.questions.patient.figures import effect_sentence
from engine.analysis.measures import Measure
from engine.analysis.patient import Patient, as_subgroup
from engine.posterior.fit import Fit


def outlook(fit: Fit, patient: Patient) -> list[Finding]:
    figures = record.figures(fit, patient.x, patient.unknown, [patient.horizon])
    (answer,) = compose(record.facts(fit), figures)["endpoints"]
    return [Finding("patient", "", text) for text in (answer["headline"], answer["verdicts"][0]["claim"])]


def on_scale(fit: Fit, measure: Measure, patient: Patient) -> Finding:
    return Finding("patient", "", effect_sentence(fit.trial, measure, as_subgroup(measure, patient).effect))
