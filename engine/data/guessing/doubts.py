"""A doubt about a file that only its owner can settle."""

from dataclasses import replace
from typing import Any

from engine.data.roles import Roles
from engine.data.tables.text import command_line
from engine.errors import InputError

Answer = dict[str, Any]  # roles, by name


class Doubt(InputError):
    """The command line prints each answer with its flags; the Data page offers them to click."""

    def __init__(self, problem: str, answers: dict[str, Answer]) -> None:
        self.problem, self.answers = problem, answers
        remedies = [
            f"{label} ({command_line(Roles(**answer).words())})." for label, answer in answers.items()
        ]
        others = [f"Or {remedy[0].lower()}{remedy[1:]}" for remedy in remedies[1:]]
        super().__init__(" ".join([problem, *remedies[:1], *others]))

    def answered(self, roles: Roles, label: str) -> Roles:
        answer = self.answers[label]
        added = {
            role: getattr(roles, role) + more for role, more in answer.items() if isinstance(more, tuple)
        }
        return replace(roles, **answer | added)
