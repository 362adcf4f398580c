"""A step in the undo history."""

from collections.abc import Callable

from PySide6.QtGui import QUndoCommand

Reversible = tuple[Callable[[], object], Callable[[], object]]  # redo and undo


class Step(QUndoCommand):
    def __init__(self, text: str, *parts: Reversible) -> None:
        super().__init__(text)
        self._parts = parts

    def redo(self) -> None:
        for redo, _ in self._parts:
            redo()

    def undo(self) -> None:
        for _, undo in self._parts:
            undo()
