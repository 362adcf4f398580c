"""A copy of the open problem and its best design, kept up to date in case of a crash."""

import contextlib
import json
import logging
import secrets
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QLockFile, QObject, QTimer

from wdsdesigner.base.arrays import Ints
from wdsdesigner.base.errors import InputError
from wdsdesigner.base.files import write_atomically
from wdsdesigner.base.folders import state_folder
from wdsdesigner.problem.problem import Problem
from wdsdesigner.problem.problem_file import parse_problem, problem_text
from wdsdesigner.verification.design import Design

from .document import Document, carried

FORMAT = 1
log = logging.getLogger("wdsdesigner")


def _lock(path: Path) -> QLockFile:
    lock = QLockFile(str(path.with_suffix(".lock")))
    lock.setStaleLockTime(0)  # stale only once its process has gone
    return lock


def left_behind() -> list[Path]:
    """The copies of windows that did not close properly, newest first."""
    found = []
    for path in (state_folder() / "recovery").glob("*.json"):
        if (lock := _lock(path)).tryLock(0):
            lock.unlock()
            found.append(path)
    return sorted(found, key=lambda path: -path.stat().st_mtime)


def restore(path: Path, network: Path | None = None) -> tuple[Problem, Ints | None]:
    try:
        saved = json.loads(path.read_bytes())
        if saved["format"] > FORMAT:
            raise InputError("was left by a newer wdsdesigner.", path)
        text, home, options = saved["problem"], saved["path"], saved["design"]
    except (OSError, json.JSONDecodeError, KeyError, TypeError):
        raise InputError("cannot be read.", path) from None
    problem = replace(parse_problem(text, path, network=network), path=home and Path(home))
    fits = options and len(options) == len(problem.decisions) and (options < problem.counts).all()
    return problem, np.array(options) if fits else None


class Recovery(QObject):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._document = document
        self.path = state_folder() / "recovery" / f"{secrets.token_hex(6)}.json"
        self._lock = _lock(self.path)
        self._timer = QTimer(self, singleShot=True, interval=1000)
        self._timer.timeout.connect(self._save)
        document.view_changed.connect(self._soon)
        document.problem_changed.connect(self._soon)

    def discard(self) -> None:
        self._timer.stop()
        with contextlib.suppress(OSError):
            self.path.unlink(missing_ok=True)
        self._lock.unlock()

    def _soon(self) -> None:
        if not self._timer.isActive():
            self._timer.start()

    def _save(self) -> None:
        document = self._document
        if document.background.job("recovery"):
            self._timer.start()
        elif document.modified or document.best:
            state = document.problem, document.best
            document.background.start("recovery", lambda _: self._write(*state))
        else:
            self.discard()

    def _write(self, problem: Problem, design: Design | None) -> None:
        options = None
        if design:
            options = design.options if design.problem is problem else carried(design, problem)
        saved = {
            "format": FORMAT,
            "path": problem.path and str(problem.path),
            "problem": problem_text(problem, self.path.parent),
            "design": None if options is None else options.tolist(),
        }
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if not self._lock.isLocked():
                self._lock.tryLock(0)
            write_atomically(self.path, json.dumps(saved).encode())
        except (OSError, InputError) as error:
            log.warning("The recovery copy could not be written: %s", error)
