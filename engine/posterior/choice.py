"""Which of the models fitted under "auto" leads, and why."""

from typing import NamedTuple

# Reasons that lie outside the event and the two arms in hand.
ANOTHER_COMPARISON, COMPETING_EVENT = "another_comparison", "competing_event"


class Choice(NamedTuple):
    leader: str  # a model's name
    reason: str  # "trusted", or the first check that the paper's model failed
    figures: dict[str, float]  # what each check found
