"""Starting, pausing and stopping a search, and passing on what it finds."""

from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from wdsdesigner.runs.job import Job
from wdsdesigner.runs.optimize import run_job
from wdsdesigner.runs.progress import Progress
from wdsdesigner.runs.tradeoff import FrontProgress, Tradeoff, run_tradeoff
from wdsdesigner.verification.verdict import headline

from .background import Worker
from .document import Document
from .settings import saved_workers
from .shown import BEST_SO_FAR, Shown, prepared


class Runner(QObject):
    started = Signal(str)  # the algorithm, or "tradeoff"
    progressed = Signal(object)  # Progress or FrontProgress
    finished = Signal(object)  # Result or Tradeoff

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document, self._background = document, document.background

    @property
    def running(self) -> bool:
        return self._background.job("run") is not None

    @property
    def paused(self) -> bool:
        worker = self._background.job("run")
        return worker is not None and worker.control.paused

    def optimise(self, job: Job) -> None:
        if self._document.refuses():
            return
        problem = self._document.problem

        def work(worker: Worker) -> Shown:
            latest: list[Shown | None] = [None]

            def report(progress: Progress) -> None:
                if progress.best and not (latest[0] and latest[0].design is progress.best):
                    latest[0] = prepared(progress.best, note=BEST_SO_FAR)
                worker.reported.emit((progress, latest[0]))

            result = run_job(problem, job, worker.control, report)
            return prepared(result, result)

        self._background.start("run", work, self._optimised, self._advanced)
        self.started.emit(job.algorithm)

    def find_front(self, job: Job) -> None:
        if self._document.refuses():
            return
        problem = self._document.problem
        job = replace(job, algorithm="auto", workers=job.workers or saved_workers())

        def work(worker: Worker) -> Tradeoff:
            return run_tradeoff(problem, job, worker.control, worker.reported.emit)

        self._background.start("run", work, self._front_found, self.progressed.emit)
        self.started.emit("tradeoff")

    def toggle_pause(self) -> None:
        if worker := self._background.job("run"):
            worker.control.resume() if worker.control.paused else worker.control.pause()
            self._background.changed.emit()

    def stop(self) -> None:
        for name in ("run", "study", "binding", "checks", "fire", "report"):
            if worker := self._background.job(name):
                worker.control.stop()

    def _advanced(self, news: tuple[Progress | FrontProgress, Shown | None]) -> None:
        progress, shown = news
        self.progressed.emit(progress)
        if shown and shown is not self._document.shown:
            self._document.exported = None
            self._document.show(shown)

    def _optimised(self, shown: Shown) -> None:
        document, result = self._document, shown.origin
        assert result is not None and not isinstance(result, Tradeoff)
        document.result, document.exported = result, None
        for note in result.notes:
            document.told.emit(note)
        document.told.emit(
            f"{result.algorithm}, seed {result.seed}: {headline(result)} after "
            f"{result.evaluations:,} evaluations in {result.seconds:.1f} s. "
            + result.verdict.statement
        )
        document.show(shown)
        self.finished.emit(result)

    def _front_found(self, found: Tradeoff) -> None:
        count = len(found.front)
        self._document.told.emit(
            f"The front has {count:,} designs, each checked by EPANET. Seed {found.seed}."
        )
        self.finished.emit(found)
