"""File -> table -> Trial: formats, column roles, validation and covariate encoding."""

from engine.data.files import read_patients, read_trial
from engine.data.formats import EXTENSIONS, open_file
from engine.data.roles import Roles, Upload

__all__ = ["EXTENSIONS", "Roles", "Upload", "open_file", "read_patients", "read_trial"]
