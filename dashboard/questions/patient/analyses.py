"""The tabs of the Patient page, under the outlook that it opens with."""

from dashboard.questions.patient import figures, standing
from dashboard.questions.question import Analysis, Question
from dashboard.questions.view import PatientView

PATIENT = Question[PatientView](
    "Patient",
    [
        Analysis(figures.figures, "Figures"),
        Analysis(standing.standing, "Place in the trial"),
    ],
)
