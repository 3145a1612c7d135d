"""The server's visitors: one on loopback, and one for each browser when it is shared."""

import hashlib
import threading
from collections import OrderedDict
from typing import Any

from dashboard.serving.deployment import Deployment
from dashboard.work.browser_tabs import BrowserTabs
from dashboard.work.jobs import JobQueue
from dashboard.work.store import Store
from dashboard.work.workspace import Workspace
from engine.caching import RecentlyUsed
from engine.parallel import cores

MAX_VISITORS = 100  # beyond this the longest idle lose their uploads, but not their analyses


class Visitors:
    def __init__(self, deployment: Deployment) -> None:
        self.deployment = deployment
        self.queue = JobQueue(cores())
        self.first_page_drawn = threading.Event()
        self._memory: RecentlyUsed[Any] = RecentlyUsed()
        self._tabs: OrderedDict[str, BrowserTabs] = OrderedDict()
        self._lock = threading.Lock()

    def workspace(self, token: str = "") -> Workspace:
        """That of the tab which the visitor used last."""
        return self.tabs(token).latest

    def tabs(self, token: str = "") -> BrowserTabs:
        # A folder is named by a digest, so that listing the disk reveals nobody's token.
        name = hashlib.sha256(token.encode()).hexdigest()[:32] if self.deployment.shared else "local"
        with self._lock:
            if name not in self._tabs:
                idle = [other for other, tabs in self._tabs.items() if not tabs.latest.busy]
                if idle and len(self._tabs) >= MAX_VISITORS:
                    del self._tabs[idle[0]]
                store = Store(self.deployment.data_dir / "analyses" / name, self._memory)
                self._tabs[name] = BrowserTabs(Workspace(store, self.queue))
            self._tabs.move_to_end(name)
            return self._tabs[name]


_current: Visitors | None = None


def serve(deployment: Deployment) -> Visitors:
    """Make these the visitors that this process's pages serve."""
    global _current
    _current = Visitors(deployment)
    return _current


def current() -> Visitors:
    if _current is None:
        raise RuntimeError("The dashboard is started by the `benefitlens` command.")
    return _current
