"""The strips above and below the workbench: errors, and progress."""

import numpy as np
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QFrame, QProgressBar, QSizePolicy, QStatusBar, QWidget

from wdsdesigner.base.wording import counted
from wdsdesigner.runs.progress import Progress
from wdsdesigner.runs.tradeoff import FrontProgress

from .document import Document
from .runner import Runner
from .widgets.parts import Label, button, row


class Banner(QFrame):
    def __init__(self, *buttons: QWidget) -> None:
        super().__init__()
        self.setProperty("role", "banner")
        self.label = Label(selectable=True)
        row(self, (self.label, 1), *buttons, button("Dismiss", self.hide), margin=8)
        self.hide()

    def say(self, text: str) -> None:
        self.label.say(text)
        self.show()


class StatusBar(QStatusBar):
    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__()
        self._document, self._runner = document, runner
        self.facts, self.activity, self._bar = (
            Label(wraps=False),
            Label(wraps=False),
            QProgressBar(),
        )
        self._bar.setFixedSize(140, 12)
        self._bar.setTextVisible(False)
        self._bar.hide()
        self.setSizeGripEnabled(False)
        self.message, self._fade = (
            Label(" ", "muted", wraps=False),
            QTimer(self, singleShot=True, interval=10_000),
        )
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.message.setIndent(24)
        self._fade.timeout.connect(self.message.clear)
        self.addWidget(self.facts)
        self.addWidget(self.message, 1)
        self.addPermanentWidget(self.activity)
        self.addPermanentWidget(self._bar)
        document.opened.connect(self.message.clear)
        document.told.connect(self._tell)
        document.view_changed.connect(self._describe)
        document.background.changed.connect(self._show_activity)
        runner.progressed.connect(self._advance)
        document.checking.connect(self._check)

    def _tell(self, text: str) -> None:
        self.message.setText(text)
        self._fade.start()

    def _describe(self) -> None:
        network, trees = self._document.problem.network, self._document.trees
        pipes, in_trees = len(network.links.pipes), int(np.count_nonzero(trees.link_tree >= 0))
        rest = f"{in_trees:,} in {counted(len(trees.trees), 'tree')}" if in_trees else "no trees"
        self.facts.say(
            f" {counted(pipes, 'pipe')}: {pipes - in_trees:,} in the core, {rest}"
            f"     {network.units.flow_keyword}, {network.formula_name}"
        )

    def _show_activity(self) -> None:
        jobs = {
            "open": "Opening",
            "edit": "Solving in EPANET",
            "run": "Preparing the solver",
            "verify": "Solving in EPANET",
        }
        jobs |= {"checks": "Checking in EPANET", "fire": "Finding fire flows", "report": "Writing"}
        doing = next(
            (text for name, text in jobs.items() if self._document.background.job(name)), ""
        )
        if self._runner.paused:
            self.activity.say("Paused")
        elif not (self._runner.running and "evaluations" in self.activity.text()):
            self.activity.say(doing)
            self._bar.setRange(0, 0)
        self._bar.setVisible(bool(doing) and not self._runner.paused)

    def _check(self, news: tuple[str, float]) -> None:
        if not self._runner.running:
            self.activity.say(f"{news[0]}: {news[1]:.0%}")
            self._bar.setRange(0, 1000)
            self._bar.setValue(round(1000 * news[1]))

    def _advance(self, progress: Progress | FrontProgress) -> None:
        if not self._runner.paused:
            stage = f"{progress.stage}     " if progress.stage else ""
            self.activity.say(
                f"{stage}{progress.evaluations:,} evaluations     {progress.seconds:.0f} s"
            )
            self._bar.setRange(0, 0 if progress.fraction is None else 1000)
            self._bar.setValue(round(1000 * (progress.fraction or 0)))
