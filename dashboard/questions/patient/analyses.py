"""The doctor's tabs, which are folded away under a patient's answer."""

from dashboard.questions.patient import figures, standing
from dashboard.questions.question import Analysis, Question
from dashboard.questions.results import over_time
from dashboard.questions.view import PatientView

PATIENT = Question[PatientView](
    "Patient",
    [
        Analysis(figures.figures, "Figures"),
        Analysis(figures.curves, "Curves", applies=lambda view: view.trial.has_time),
        Analysis(over_time.for_patient, "Over time", applies=lambda view: view.trial.has_time),
        Analysis(standing.standing, "Place in the trial"),
    ],
)
