"""What the editors share: a list of entries above a form for the chosen one."""

from collections.abc import Callable
from typing import Any

from PySide6.QtWidgets import QListWidget

from ..document import Data, Document
from ..widgets.fields import Form
from ..widgets.parts import Panel


def store(entry: Data, key: str, value: Any) -> None:
    """An empty field means the key's default."""
    if value is None:
        entry.pop(key, None)
    else:
        entry[key] = value


class Editor(Panel):
    def __init__(self, document: Document) -> None:
        super().__init__(document, document.problem_changed)
        self.form = Form(self.commit)

    def commit(self, key: str, value: Any) -> str:
        raise NotImplementedError

    def apply(self, text: str, change: Callable[[Data], object]) -> bool:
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

    def change(self, entry: Data, data: Data, key: str, value: Any) -> None:
        store(entry, key, value)

    @property
    def place(self) -> tuple[str, int] | None:
        return self._places[self.list.currentRow()] if self.list.currentRow() >= 0 else None

    def commit(self, key: str, value: Any) -> str:
        if (place := self.place) is None:
            return ""
        text = f"Change {key.replace('_', ' ')}"
        return self.document.edit(
            text, lambda data: self.change(data[place[0]][place[1]], data, key, value)
        )

    def remove(self) -> None:
        if place := self.place:
            self.apply("Remove", lambda data: self.drop(data, *place))

    def drop(self, data: Data, key: str, index: int) -> None:
        data[key] = [entry for i, entry in enumerate(data[key]) if i != index]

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
