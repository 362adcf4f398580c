"""Edits of the model, made one after another off the window's thread."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from PySide6.QtCore import QCoreApplication, QEvent

from wdsdesigner.base.errors import InputError
from wdsdesigner.base.wording import sentence
from wdsdesigner.network.editing.rows import ModelEdit

from .background import Background


class Request(NamedTuple):
    text: str
    edits: Sequence[ModelEdit]
    then: Callable[[str], object]  # gets why it was refused, or nothing


Take = Callable[[], bool]  # on the window's thread; False if the work must be done again


class EditQueue:
    def __init__(
        self,
        background: Background,
        work_for: Callable[[Request], Callable[[], Take]],
        emptied: Callable[[], object],
    ) -> None:
        self._background, self._work_for, self._emptied = background, work_for, emptied
        self._requests: deque[Request] = deque()

    @property
    def busy(self) -> bool:
        return bool(self._requests)

    def add(self, request: Request) -> None:
        self._requests.append(request)
        if len(self._requests) == 1:
            self._start()

    def finish(self) -> None:
        """For a command, which must see all that the user has done before it."""
        while worker := self._background.job("edit"):
            worker.wait()
            QCoreApplication.sendPostedEvents(self._background, QEvent.Type.MetaCall)

    def clear(self) -> None:
        self._requests.clear()
        self._background.cancel("edit")

    def _start(self) -> None:
        work = self._work_for(self._requests[0])
        self._background.start("edit", lambda _: work(), self._done, failed=self._failed)

    def _done(self, take: Take) -> None:
        self._next("") if take() else self._start()

    def _failed(self, error: Exception) -> None:
        if isinstance(error, InputError):
            self._next(sentence(error.cause))
        else:
            self._next("The edit could not be made.")
            self._background.failed.emit(error)

    def _next(self, refusal: str) -> None:
        request = self._requests.popleft()
        self._start() if self._requests else self._emptied()
        request.then(refusal)
