"""File -> table -> Trial: formats, column roles, validation and covariate encoding."""

from engine.data.files import read_any_trial, read_patients, read_trial
from engine.data.formats import EXTENSIONS, open_file
from engine.data.roles import Roles, Upload
from engine.data.whole_trial import WholeTrial

__all__ = [
    "EXTENSIONS",
    "Roles",
    "Upload",
    "WholeTrial",
    "open_file",
    "read_any_trial",
    "read_patients",
    "read_trial",
]
