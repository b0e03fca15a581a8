"""Tabs whose pages are built when they are first shown."""

from collections.abc import Callable, Mapping

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from mgst_desktop.window.kit.layouts import column


class _Page(QWidget):
    def __init__(self, build: Callable[[], QWidget]) -> None:
        super().__init__()
        self._build = build
        self._body = column()
        self._content: QWidget | None = None
        self.setLayout(self._body)

    def content(self) -> QWidget:
        if self._content is None:
            self._content = self._build()
            self._body.addWidget(self._content)
        return self._content

    def showEvent(self, event: QShowEvent) -> None:
        self.content()


class LazyTabs(QTabWidget):
    def __init__(self) -> None:
        super().__init__()
        self._pages: dict[str, _Page] = {}

    @property
    def titles(self) -> list[str]:
        return list(self._pages)

    def set_tabs(self, builders: Mapping[str, Callable[[], QWidget]]) -> None:
        """The tab that was open stays open, if there is still one of its name."""
        before, focused = self.tabText(self.currentIndex()), self.tabBar().hasFocus()
        self.hide()  # or each tab would be built as it passes to the front
        self.clear()
        for page in self._pages.values():
            page.deleteLater()
        self._pages = {title: _Page(build) for title, build in builders.items()}
        for title, page in self._pages.items():
            self.addTab(page, title)
        if before in self._pages:
            self.setCurrentWidget(self._pages[before])
        self.show()
        if focused:
            self.tabBar().setFocus()

    def open(self, title: str) -> QWidget:
        self.setCurrentWidget(self._pages[title])
        return self._pages[title].content()
