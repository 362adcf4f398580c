"""The manual's pages, in a window."""

import re

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QTextCursor, QTextTable
from PySide6.QtWidgets import QListWidget, QTextBrowser, QWidget

from wdsdesigner.base.folders import shipped

from .widgets.parts import row


class Manual(QWidget):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("wdsdesigner manual")
        self.resize(1000, 660)
        self._folder = shipped("docs")
        pages = re.findall(
            r"\[(.+?)\]\((.+?\.md)\)", (self._folder / "index.md").read_text("utf-8")
        )
        self._files = [name for _, name in pages]
        self.contents, self.page = QListWidget(), QTextBrowser()
        self.contents.addItems([title for title, _ in pages])
        self.contents.setFixedWidth(200)
        self.page.setOpenLinks(False)
        self.page.document().setDocumentMargin(18)
        self.page.anchorClicked.connect(self._follow)
        self.contents.currentRowChanged.connect(self._show_page)
        row(self, self.contents, (self.page, 1))
        self.contents.setCurrentRow(0)

    def _follow(self, link: QUrl) -> None:
        if link.fileName() in self._files:
            self.contents.setCurrentRow(self._files.index(link.fileName()))
        block = self.page.document().begin()
        while link.fragment() and block.isValid():
            anchor = re.sub(r"[^\w -]", "", block.text().lower()).replace(" ", "-")
            if block.blockFormat().headingLevel() and anchor == link.fragment():
                top = self.page.document().documentLayout().blockBoundingRect(block).top()
                self.page.verticalScrollBar().setValue(int(top))
                break
            block = block.next()

    def _show_page(self, index: int) -> None:
        self.page.setSource(QUrl.fromLocalFile(self._folder / self._files[index]))
        document = self.page.document()
        for table in document.rootFrame().childFrames():  # Qt's own Markdown style is cramped
            if isinstance(table, QTextTable):
                look = table.format()
                look.setCellPadding(4)
                table.setFormat(look)
        block = document.begin()
        while block.isValid():
            if block.blockFormat().headingLevel():
                spacing = block.blockFormat()
                spacing.setTopMargin(16)
                spacing.setBottomMargin(6)
                QTextCursor(block).setBlockFormat(spacing)
            block = block.next()
