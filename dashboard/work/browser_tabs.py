"""One visitor's browser tabs. Each has a workspace of its own, so none changes what another shows."""

import re
import secrets
import threading
from collections import OrderedDict
from contextlib import suppress

from dashboard.work.workspace import Workspace
from engine import InputError

MOST_TABS = 30  # beyond this, a reload of the longest idle finds its analysis but not its upload


class BrowserTabs:
    def __init__(self, first: Workspace) -> None:
        self.latest = first  # the one last used, which a new tab carries on from
        self._known: OrderedDict[str, Workspace] = OrderedDict()
        self._lock = threading.Lock()

    def arrive(self, tab: str = "", analysis: str = "", comparison: str = "") -> tuple[str, Workspace]:
        """A name and a workspace for a page that has just loaded, given what its address says.

        A reload cannot be told from a duplicated tab, so both get a copy, under a new name.
        """
        with self._lock:
            known = self._known.get(tab)
            workspace = (known or self.latest).copy()
        if known is None and analysis.isalnum() and analysis != workspace.open_key:
            with suppress(InputError):  # deleted, or another visitor's
                workspace.open(analysis)
        if known is None and analysis == workspace.open_key:
            with suppress(InputError):
                workspace.opened()  # which would otherwise forget the comparison later, after a restart
            is_valid = re.fullmatch(r"\d-\d-\d", comparison)
            workspace.comparison = tuple(map(int, comparison.split("-"))) if is_valid else None
        return secrets.token_hex(4), workspace

    def use(self, tab: str, workspace: Workspace) -> None:
        with self._lock:
            self.latest = self._known[tab] = workspace
            self._known.move_to_end(tab)
            if len(self._known) > MOST_TABS:
                self._known.popitem(last=False)
