"""All the tabs. Their state lives here, so that a reload loses nothing."""

import threading
from pathlib import Path

from .describe import thumbnail
from .saving import Saver
from .tab import Tab
from .workspace import Stamp, Workspace, stamp_of

MOST_TABS = 4  # whose pixels are held, since a tab does not say when it is closed


class Session:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self._saver = workspace, Saver(workspace)
        self._tabs: dict[str, Tab] = {}  # the one heard from latest last
        self._thumbnails: dict[tuple[int, Stamp], bytes] = {}
        self._lock, self._reading = threading.Lock(), threading.Lock()

    def tab(self, name: str) -> Tab:
        with self._lock:
            tab = self._tabs.pop(name) if name in self._tabs else Tab(self.workspace, self._saver)
            self._tabs[name] = tab
            idle = list(self._tabs.values())[:-MOST_TABS]
        for each in idle:
            each.release()
        return tab

    def thumbnail(self, file: int) -> bytes:
        key = file, stamp_of(Path(self.workspace.files[self.workspace.check(file)]))
        with self._reading:
            if key not in self._thumbnails:
                contents = self.workspace.contents(file, self.workspace.first_choices)
                self._thumbnails[key] = thumbnail(contents.members[0].image)
        return self._thumbnails[key]

    def close(self) -> None:
        for tab in list(self._tabs.values()):
            tab.close()
