"""Opening, saving and exporting."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QWidget

from wdsdesigner.base.errors import InputError
from wdsdesigner.base.files import write_atomically
from wdsdesigner.base.folders import shipped
from wdsdesigner.problem.problem import Problem
from wdsdesigner.problem.problem_file import MissingNetworkError, load_problem, save_problem
from wdsdesigner.reporting.report.writer import write_report
from wdsdesigner.reporting.spreadsheets import write_schedule
from wdsdesigner.verification.design import Design
from wdsdesigner.verification.fire_flow import available_fire_flows
from wdsdesigner.verification.verdict import headline
from wdsdesigner.verification.verifier import fully_checked

from . import dialogs, recovery
from .background import Worker
from .document import Document, Opened
from .settings import recent_files, remember
from .widgets.pictures import Picture, picture_bytes


def _is_example(path: Path | None) -> bool:
    return path is not None and path.is_relative_to(shipped("resources"))


class Files:
    def __init__(self, window: QWidget, document: Document) -> None:
        self.recovery = recovery.Recovery(document)
        self._window, self._document, self._background = window, document, document.background

    def open(self, path: Path | None = None) -> None:
        if not self.may_discard():
            return
        kinds = "Models and problems (*.inp *.INP *.toml)"
        if path := path or dialogs.ask_open(self._window, "Open", self.folder(), kinds):
            self.load(str(path), lambda: load_problem(path))

    def load(self, name: str, read: Callable[[], Problem]) -> None:
        def done(opened: Opened) -> None:
            source = opened.problem.path or opened.problem.network.path
            if source and not _is_example(source):
                remember(source)
            self._document.open(opened)

        def failed(error: Exception) -> None:
            if found := self._moved_network(error, Path(name).parent):
                self.load(name, lambda: load_problem(name, network=found))

        self._background.start("open", lambda _: Opened.of(read()), done, failed=failed)

    def _moved_network(self, error: Exception, folder: Path) -> Path | None:
        """Tells the error and, if it is that, asks where the network has gone."""
        self._background.failed.emit(error)
        if not isinstance(error, MissingNetworkError):
            return None
        kinds = "EPANET models (*.inp *.INP)"
        return dialogs.ask_open(self._window, "Where is the network now?", folder, kinds)

    def recover(self, path: Path, network: Path | None = None) -> None:
        def work(_: Worker) -> Callable[[], None]:
            problem, design = recovery.restore(path, network)
            opened = Opened.of(problem)
            return lambda: self._document.open(opened, design, saved=False)

        def done(show: Callable[[], None]) -> None:
            show()
            with contextlib.suppress(OSError):  # it becomes this window's copy
                path.replace(self.recovery.path)

        def failed(error: Exception) -> None:
            if found := self._moved_network(error, self.folder()):
                self.recover(path, found)

        self._background.start("open", work, done, failed=failed)

    def may_discard(self) -> bool:
        """Asks about each kind of unsaved work. False if the user would rather not go on."""
        document = self._document
        if document.modified:
            question = f"Save the changes to {document.problem.name}?"
            answer = dialogs.ask_choice(self._window, question, ("Save", "Discard"))
            if answer is None or (answer == "Save" and not self.save()):
                return False
        if (best := document.best) and document.exported is None:
            question = "The design has not been exported. Export it now?"
            answer = dialogs.ask_choice(self._window, question, ("Export", "Discard"))
            return answer == "Discard" or (answer == "Export" and self.export_inp(best))
        return True

    def save(self, ask: bool = False) -> bool:
        problem = self._document.problem
        path = problem.path
        if ask or path is None or _is_example(path):
            path = self._ask("Save the problem", "", {".toml": "Problem file"})
        if path is None:
            return False
        try:
            save_problem(self._with_own_network(problem, path), path)
        except InputError as error:
            self._background.failed.emit(error)
            return False
        remember(path)
        self._document.mark_saved(path.absolute(), problem.spec)
        self._document.told.emit(f"Saved {path}.")
        return True

    def export_inp(self, design: Design | None = None) -> bool:
        document = self._document
        design = design or document.best or document.design
        if design is None or not self._confirm(design):
            return False
        path = self._ask("Export the sized network", "-sized", {".inp": "EPANET model"})
        if path is None:
            return False
        try:
            design.write_inp(path)
        except InputError as error:
            self._background.failed.emit(error)
            return False
        document.exported = design
        document.told.emit(f"Exported {path}.")
        return True

    def export_schedule(self) -> None:
        kinds, design = {".xlsx": "Excel workbook", ".csv": "CSV"}, self._document.best
        if (
            design
            and self._confirm(design)
            and (path := self._ask("Export the schedule", "-schedule", kinds))
        ):
            self.write(path, lambda _: write_schedule(design, path))

    def export_report(self) -> None:
        kinds, shown = {".html": "Web page", ".pdf": "PDF"}, self._document.shown
        if shown is None or (self._document.stale and not self._confirm(shown.design)):
            return
        if path := self._ask("Write the report", "-report", kinds):
            design = shown.design

            def work(worker: Worker) -> None:
                checked = fully_checked(design, worker.watch)
                flows = shown.fire_flows or available_fire_flows(
                    design.problem, design.options, worker.watch
                )
                write_report(
                    checked,
                    path,
                    shown.origin.provenance if shown.origin else None,
                    shown.advice,
                    flows,
                )

            self.write(path, work, "report")

    def export_picture(self, source: Picture, name: str) -> None:
        if path := self._ask(
            "Export a picture", f"-{name}", {".png": "PNG image", ".svg": "SVG drawing"}
        ):
            data = picture_bytes(source, path)
            self.write(path, lambda _: write_atomically(path, data))

    def folder(self) -> Path:
        problem = self._document.problem if self._document.is_open else None
        own = problem and (problem.path or problem.network.path)
        known = [*([own] if own and not _is_example(own) else []), *recent_files()]
        return known[0].parent if known else Path.home()

    def _confirm(self, design: Design) -> bool:
        if not design.feasible:
            doubt = design.verdict.statement
        elif self._document.outdates(design):
            doubt = "The problem has changed since this design was checked."
        elif design is not self._document.design:
            doubt = f"This is the last design, at {headline(design)}, not the model now on show."
        else:
            return True
        return dialogs.ask_choice(self._window, doubt, ("Export anyway",)) is not None

    def _ask(self, title: str, suffix: str, kinds: dict[str, str]) -> Path | None:
        name = self._document.problem.network.name + suffix
        return dialogs.ask_save(self._window, title, self.folder() / name, kinds)

    def write(self, path: Path, work: Callable[[Worker], object], name: str = "") -> None:
        self._document.told.emit(f"Writing {path.name}...")
        self._background.start(
            name or f"write {path}",
            work,
            lambda _: self._document.told.emit(f"Wrote {path}."),
            self._document.checking.emit,
        )

    def _with_own_network(self, problem: Problem, path: Path) -> Problem:
        """A saved example must not point into the installation, which an upgrade replaces."""
        network = problem.network
        if not _is_example(network.path):
            return problem
        copy, data = path.with_suffix(".inp"), network.text.to_bytes()
        while copy.exists() and copy.read_bytes() != data:
            copy = copy.with_stem(copy.stem + "-network")
        write_atomically(copy, data)
        return replace(problem, network=replace(network, path=copy))
