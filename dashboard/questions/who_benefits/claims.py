"""Where `reports/methods.py` still looks for a notice."""

from dashboard.wording.notices import NOT_PROOF_OF_NONE as NOT_PROOF_OF_NONE
