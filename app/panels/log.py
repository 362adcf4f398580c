"""What has been repaired, run and written."""

import logging
import time

from PySide6.QtWidgets import QPlainTextEdit

from ..document import Document


class LogPanel(QPlainTextEdit):
    def __init__(self, document: Document) -> None:
        super().__init__(readOnly=True, maximumBlockCount=2000)
        document.told.connect(self._add)

    def _add(self, text: str) -> None:
        if text:
            self.appendPlainText(f"{time.strftime('%H:%M:%S')}  {text}")


class Relay(logging.Handler):
    """Passes the engine's warnings, from any thread, to the window."""

    def __init__(self, document: Document) -> None:
        super().__init__(logging.WARNING)
        self._document = document

    def emit(self, record: logging.LogRecord) -> None:
        self._document.told.emit(record.getMessage())
