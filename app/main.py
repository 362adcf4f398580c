"""Starting the application."""

import gc
import logging
import logging.handlers
import signal
import sys
import threading
from collections.abc import Callable

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from wdsdesigner.base.folders import shipped, state_folder
from wdsdesigner.base.processes import switch_threads_often
from wdsdesigner.base.version import VERSION
from wdsdesigner.problem.problem import Problem
from wdsdesigner.runs.job import compile_ahead

from .theme import theme
from .window import Window

log = logging.getLogger("wdsdesigner")


def show_window(name: str | None, load: Callable[[], Problem], screenshot: str | None) -> int:
    application = QApplication(sys.argv[:1])
    prepare(application)
    _log_to_file()
    window = Window()
    report_exceptions_in(window)
    window.show()
    if not screenshot:
        QTimer.singleShot(300, compile_ahead)
        window.document.opened.connect(lambda: compile_ahead(window.document.problem))
    if name:
        window.files.load(name, load)
    signal.signal(signal.SIGINT, lambda *_: window.close())

    def beat() -> None:
        """Also lets Python see that signal."""
        if screenshot and window.background.idle:
            saved = window.grab().save(screenshot)
            application.exit(0 if saved and not window.banner.isVisible() else 2)

    heartbeat = QTimer(application, interval=100)
    heartbeat.timeout.connect(beat)
    heartbeat.start()
    status = application.exec()
    window.background.shut_down()
    return status


def prepare(application: QApplication) -> None:
    application.setApplicationName("wdsdesigner")
    application.setApplicationVersion(VERSION)
    application.setWindowIcon(QIcon(str(shipped("resources") / "icon.svg")))
    theme().follow(application)
    gc.set_threshold(10_000, 10, 100)  # a full collection stops every thread for 50 ms
    switch_threads_often()  # so that a busy search never keeps the window waiting


def report_exceptions_in(window: Window) -> None:
    """A fault in one handler must not end the program, or lose the work."""

    def hook(kind: type[BaseException], error: BaseException, trace: object) -> None:
        window.background.failed.emit(error)

    sys.excepthook = hook
    threading.excepthook = lambda found: window.background.failed.emit(found.exc_value)


def _log_to_file() -> None:
    try:
        state_folder().mkdir(parents=True, exist_ok=True)
        path = state_folder() / "window.log"
        handler = logging.handlers.RotatingFileHandler(path, "a", 1_000_000, 1, "utf-8")
    except OSError:
        return
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log.addHandler(handler)
