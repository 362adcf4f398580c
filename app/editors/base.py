"""What the editors share: a list of entries above a form for the chosen one."""

from typing import Any

from PySide6.QtWidgets import QListWidget

from wdsdesigner.base.errors import InputError
from wdsdesigner.problem.edits import Change
from wdsdesigner.problem.values import KeyPath

from ..document import Document
from ..widgets.fields import Form, NumberEdit
from ..widgets.parts import Panel


class Editor(Panel):
    """A form for one table of the problem file.

    For another table: set `table` to its key, add fields named as its keys, fill them in
    `refresh`, and list the editor in workbench.py.
    """

    table: KeyPath = ()

    def __init__(self, document: Document) -> None:
        super().__init__(document, document.problem_changed)
        self.form = Form(self.commit)

    def key_of(self, field: str) -> KeyPath:
        return (*self.table, field)

    def commit(self, key: str, value: Any) -> str:
        return self.document.put(f"Change {key.replace('_', ' ')}", self.key_of(key), value)

    def apply(self, text: str, change: Change) -> bool:
        """For buttons: make an edit, or say why not."""
        reason = self.document.edit(text, change)
        self.form.error.say(reason)
        return not reason

    def name_units(self, units: dict[str, str]) -> None:
        for key, unit in units.items():
            label = self.form.labels[key]
            label.setText(f"{label.text().split(' (')[0]} ({unit})")

    def ids_of(self, links: bool) -> list[str]:
        document, network = self.document, self.document.problem.network
        if links:
            return [network.links.ids[pipe] for pipe in document.selected_pipes]
        return [network.nodes.ids[node] for node in document.selected_junctions]


class ListEditor(Editor):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.list = QListWidget()
        self.list.currentRowChanged.connect(self.invalidate)
        self._places: list[tuple[str, int]] = []

    def entries(self) -> dict[tuple[str, int], str]:
        """The text of each entry, by its key and index in the problem file."""
        raise NotImplementedError

    def show_entry(self, key: str, index: int) -> None:
        raise NotImplementedError

    @property
    def place(self) -> tuple[str, int] | None:
        return self._places[self.list.currentRow()] if self.list.currentRow() >= 0 else None

    def key_of(self, field: str) -> KeyPath:
        return (*(self.place or ()), field)

    def commit(self, key: str, value: Any) -> str:
        return super().commit(key, value) if self.place else ""

    def remove(self) -> None:
        if self.place:
            self.form.error.say(self.document.put("Remove", self.place, None))

    def refresh(self) -> None:
        entries, current = self.entries(), self.list.currentRow()
        added = [place for place in entries if place not in self._places]
        self._places = list(entries)
        self.list.blockSignals(True)
        self.list.clear()
        self.list.addItems(list(entries.values()))
        by_edit = 0 < len(added) <= 2 and self.document.undo_stack.count()
        current = self._places.index(added[-1]) if by_edit else max(current, 0)
        self.list.setCurrentRow(min(current, len(entries) - 1))
        self.list.blockSignals(False)
        self.list.setVisible(bool(entries))
        self.list.setFixedHeight(self.list.sizeHintForRow(0) * min(max(len(entries), 2), 5) + 6)
        for key in self.form.fields:
            self.form.reveal(key, self.place is not None)
        if self.place:
            self.show_entry(*self.place)


class PercentEdit(NumberEdit):
    """A share below 1, which is typed in per cent."""

    def put(self, value: float | None) -> None:
        super().put(None if value is None else 100 * value)

    def get(self) -> float | None:
        if (value := super().get()) is not None and not 0 <= value < 100:
            raise InputError("It must be at least 0, and below 100 per cent.")
        return None if value is None else round(value / 100, 12)
