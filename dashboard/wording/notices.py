"""Standing notices, worded once."""

DISCLAIMER = "Exploratory research software, not a medical device."
EXPECTED_EFFECT = (
    "A patient's effect is the effect expected among patients like them, not what would happen to that "
    "one person."
)
NARROW_INTERVALS = (
    "Where the effect really varies, this model's intervals for individual patients can be too narrow."
)
