"""The tabs of the Patient page, under the outlook that it opens with."""

from dashboard.questions.patient import figures, standing
from dashboard.questions.question import Analysis, Question
from dashboard.questions.results import over_time
from dashboard.questions.view import PatientView

PATIENT = Question[PatientView](
    "Patient",
    [
        Analysis(figures.figures, "Figures"),
        Analysis(over_time.for_patient, "Over time"),
        Analysis(standing.standing, "Place in the trial"),
    ],
)
