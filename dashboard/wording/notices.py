"""Standing notices, worded once."""

DISCLAIMER = "Exploratory research software, not a medical device."
EXPECTED_EFFECT = (
    "A patient's effect is the effect expected among patients like them, not what would happen to that "
    "one person."
)
NOT_PROOF_OF_NONE = (
    "No evidence of a difference is not evidence of none: trials are sized to show the average effect, not "
    "who benefits more."
)
SCALE_MATTERS = (
    "Whether effects vary depends on the scale: one relative effect for everyone still gives patients at "
    "different risk different absolute gains."
)
NARROW_INTERVALS = "Where the effect varies, this model's intervals for single patients can be too narrow."
