"""How quick the window and the command line feel."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import wdsdesigner as wds
from tests.generated import town

from .common import header, row

APPEAR = """
from PySide6.QtWidgets import QMainWindow
import os
QMainWindow.paintEvent = lambda *_: os._exit(0)
from wdsdesigner.cli.main import main
main([])
"""


def timed(action):
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def start(options):
    header("From a new process, once compiled", "Median of five, s")
    for name, words in (
        ("BLP-DE on Hanoi", ["-m", "wdsdesigner", "optimize", "hanoi", "--preset", "zheng"]),
        ("The window is drawn", ["-c", APPEAR]),
    ):
        command = [sys.executable, *words]
        times = [
            timed(lambda c=command: subprocess.run(c, capture_output=True, check=True))
            for _ in range(6)
        ]
        row(name, f"{statistics.median(times[1:]):.2f}")


def window(options):
    from PySide6.QtCore import QEventLoop, QPointF, QTimer
    from PySide6.QtWidgets import QApplication
    from wdsdesigner.app import main
    from wdsdesigner.app.canvas.colouring import LINK_MODES, NODE_MODES
    from wdsdesigner.app.window import Window

    def until(condition):
        """Runs the event loop. Returns the longest time between its turns."""
        loop, timer, turns = QEventLoop(), QTimer(interval=2), [time.perf_counter()]
        timer.timeout.connect(
            lambda: (turns.append(time.perf_counter()), condition() and loop.quit())
        )
        timer.start()
        loop.exec()
        timer.stop()
        return np.diff(turns).max()

    def frames(changes):
        times = [
            1000 * timed(lambda change=change: (change(), view.repaint())) for change in changes
        ]
        return f"median {statistics.median(times):.0f} ms, longest {max(times):.0f} ms"

    with tempfile.TemporaryDirectory() as folder:
        os.environ["WDSDESIGNER_STATE"] = folder
        (path := Path(folder) / "town.inp").write_text(town(10_000))
        main.prepare(QApplication([]))
        shown = Window()
        shown.showMaximized()
        until(lambda: shown.background.idle)
        header(f"10,000 pipes at {shown.width()} x {shown.height()}", "Time")
        shown.files.load("town", lambda: wds.load_problem(path, min_pressure=20))
        opening = timed(
            lambda: (until(lambda: shown.document.design), QApplication.processEvents())
        )
        row("Open, solve and draw", f"{opening:.1f} s")

        panel, view = shown.bench.map, shown.bench.map.view
        shown.bench.run_panel.budget.fields["time_limit"].put(options.seconds or 30)
        shown.bench.run_panel.start()
        row(
            "Longest stall during a run", f"{1000 * until(lambda: not shown.runner.running):.0f} ms"
        )
        until(lambda: shown.background.idle)
        modes = [(panel.links, m) for m in LINK_MODES[::-1]] + [
            (panel.nodes, m) for m in NODE_MODES[1:5]
        ]
        row("Recolour", frames([lambda b=box, m=mode: b.setCurrentText(m) for box, mode in modes]))
        row("Pan", frames([lambda: view.pan(QPointF(4, 2))] * 30))
        centre = QPointF(view.rect().center())
        row("Zoom", frames([lambda: view.zoom(1.15, centre)] * 30))
        shown.background.shut_down()
