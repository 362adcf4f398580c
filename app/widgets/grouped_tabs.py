"""Many tabs in one row: the groups on the left, and the tabs of the chosen group beside them."""

from collections.abc import Mapping

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QTabBar, QTabWidget, QWidget

from .parts import row


class GroupedTabs(QTabWidget):
    def __init__(self, groups: Mapping[str, Mapping[str, QWidget]]) -> None:
        super().__init__(documentMode=True)
        self.tabBar().setDrawBase(False)
        self.groups, self._group_of = QTabBar(drawBase=False, usesScrollButtons=False), list[int]()
        self.groups.setProperty("role", "groups")
        self._last: list[int] = []  # by group: the tab that it was left at
        for name, pages in groups.items():
            group = self.groups.addTab(name)
            self.groups.setTabToolTip(group, ", ".join(pages))
            self._last.append(self.count())
            for title, page in pages.items():
                self.addTab(page, title)
                self._group_of.append(group)
        corner = QWidget()
        row(corner, self.groups).setContentsMargins(4, 0, 14, 0)
        self.setCornerWidget(corner, Qt.Corner.TopLeftCorner)
        self.groups.currentChanged.connect(lambda group: self.setCurrentIndex(self._last[group]))
        self.currentChanged.connect(self._follow)
        self._follow(0)

    def _follow(self, current: int) -> None:
        group = self._group_of[current]
        self._last[group] = current
        with QSignalBlocker(self.groups):
            self.groups.setCurrentIndex(group)
        bar = self.tabBar()
        with QSignalBlocker(bar):  # it moves to another tab as they come and go
            for index in range(self.count()):
                wanted = self._group_of[index] == group
                if bar.isTabVisible(index) != wanted:  # or Qt forgets to lay the others out
                    bar.setTabVisible(index, wanted)
            bar.setCurrentIndex(current)
        bar.updateGeometry()
