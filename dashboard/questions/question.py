"""A question is a list of analyses. Its page, the workbook and the full report follow from it."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Generic, TypeVar

from dashboard.questions.finding import Finding
from dashboard.questions.view import TrialView
from dashboard.wording.observed import estimator

Given = TypeVar("Given", bound=TrialView, contravariant=True)


def always(view: TrialView) -> bool:
    return True


def has_covariates(view: TrialView) -> bool:
    return bool(view.trial.covariates)


def has_time(view: TrialView) -> bool:
    return view.trial.has_time


@dataclass(frozen=True)
class Analysis(Generic[Given]):
    find: Callable[[Given], Finding | Sequence[Finding] | None]
    tab: str = ""
    _: KW_ONLY
    applies: Callable[[Given], bool] = always
    specialist: str = ""  # the title under which it is folded away at the foot of its tab

    def findings(self, view: Given) -> list[Finding]:
        found = self.find(view)
        return [found] if isinstance(found, Finding) else list(found or ())


@dataclass(frozen=True)
class Question(Generic[Given]):
    title: str
    analyses: Sequence[Analysis[Given]]  # in a report's order, and in the order of each tab
    tabs: Sequence[str] = ()  # those that come first, in order; the rest follow the analyses

    def applying(self, view: Given) -> list[Analysis[Given]]:
        return [analysis for analysis in self.analyses if analysis.applies(view)]

    def findings(self, view: Given) -> list[Finding]:
        return [finding for analysis in self.applying(view) for finding in analysis.findings(view)]

    def by_tab(self, view: Given) -> dict[str, list[Analysis[Given]]]:
        tabs: dict[str, list[Analysis[Given]]] = {tab: [] for tab in self.tabs}
        for analysis in self.applying(view):
            tabs.setdefault(analysis.tab, []).append(analysis)
        method = estimator(view.trial)  # with competing events it is not Kaplan-Meier
        return {tab.replace("Kaplan-Meier", method): analyses for tab, analyses in tabs.items() if analyses}
