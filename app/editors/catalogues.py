"""Sizes and prices."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QApplication, QMenu, QPushButton

from wdsdesigner.base.errors import InputError
from wdsdesigner.problem.catalogue.entries import Catalogue
from wdsdesigner.problem.catalogue.reader import parse_catalogue, read_catalogue, starter_catalogues
from wdsdesigner.problem.doubts import catalogue_doubts
from wdsdesigner.reporting.spreadsheets import write_tables
from wdsdesigner.reporting.tables import Table

from .. import dialogs, edits
from ..document import Data, Document
from ..files import Files
from ..widgets.fields import Choice, TextEdit, number_text, parse_number
from ..widgets.grid import Grid
from ..widgets.parts import Label, button, column, row
from .base import Editor, store

_NUMBERS = ("diameter", "cost", "roughness")


class _Sizes(Grid):
    def put(self, sizes: Sequence[Any] | None) -> None:
        self.fill(
            [
                [*(number_text(getattr(size, key)) for key in _NUMBERS), size.label]
                for size in sizes or ()
            ]
        )

    def get(self) -> list[Data]:
        sizes = []
        for line, (*numbers, label) in enumerate(self.cells(), 1):
            size = dict(zip(_NUMBERS, map(parse_number, numbers), strict=True))
            if size["diameter"] is None or size["cost"] is None:
                raise InputError(f"Row {line} needs a bore and a price, or Delete on its bore.")
            sizes.append({**size, "label": label})
        return sizes


class CataloguesEditor(Editor):
    def __init__(self, document: Document, files: Files) -> None:
        super().__init__(document)
        self._files, self.which, self.warning = files, Choice(), Label(role="warn")
        self.which.edited.connect(self.refresh)
        self.form.add("name", "Name", TextEdit())
        self.form.add("currency", "Currency", TextEdit())
        self.form.add(
            "sizes",
            "",
            _Sizes(["", "", "", ""], most_rows=9),
            "Inside diameters. Ctrl+V pastes cells; Delete on a bore removes its row.",
        )
        header = self.form.fields["sizes"].horizontalHeader()
        for place in range(len(_NUMBERS)):  # the label gets the rest
            header.setSectionResizeMode(place, header.ResizeMode.ResizeToContents)
        more, menu = QPushButton("More"), QMenu(self)
        for starter in starter_catalogues():
            menu.addAction(
                f"Add the starter catalogue {starter}", partial(self._add_starter, starter)
            )
        menu.addAction("Add an empty catalogue", self._add_empty)
        menu.addSeparator()
        menu.addAction("Remove this catalogue", self._remove)
        more.setMenu(menu)
        buttons = row(
            None,
            button(
                "Import...", self.import_file, "Replace these sizes by those of a CSV or XLSX file."
            ),
            button("Paste", self.paste, "Replace these sizes by cells copied from a spreadsheet."),
            button("Export...", self._export),
        )
        column(
            self, row(None, (self.which, 1), more), self.warning, buttons, self.form, 1, margin=8
        )

    def refresh(self) -> None:
        problem = self.document.problem
        units = problem.network.units
        self.which.offer({name: name for name in problem.catalogues})
        name = self.which.get()
        headers = [f"Bore, {units.diameter}", f"Price/{units.length}", "Rough.", "Label"]
        self.form.fields["sizes"].setHorizontalHeaderLabels(headers)
        self.form.put(
            {"name": name, "currency": problem.currency, "sizes": problem.catalogues.get(name)}
        )
        self.warning.say(
            "\n".join(
                note
                for note in catalogue_doubts(problem.network, problem.catalogues)
                if f'"{name}"' in note
            )
        )

    def commit(self, key: str, value: Any) -> str:
        if key == "currency":
            return self.document.edit("Change the currency", lambda data: store(data, key, value))
        return (
            self._put(value, None)
            if key == "name"
            else self._put(self.which.get() or "Prices", value)
        )

    def import_file(self, path: Path | None = None) -> None:
        kinds = "Price lists (*.csv *.xlsx *.txt *.tsv)"
        if path := path or dialogs.ask_open(
            self, "Import a price list", self._files.folder(), kinds
        ):
            self._read(path.stem, partial(read_catalogue, path, self.document.problem.network))

    def paste(self) -> None:
        cells = QApplication.clipboard().text().encode()
        self._read(
            "Pasted prices",
            partial(parse_catalogue, cells, "The clipboard", self.document.problem.network),
        )

    def _read(self, name: str, read: partial[Any]) -> None:
        def done(found: Catalogue) -> None:
            others = self.document.problem.catalogues.keys() - {self.which.get()}
            self.form.error.say(
                self._put(edits.free_name(name, others), [dict(size) for size in found[0]])
            )
            for remark in found[1]:
                self.document.told.emit(remark)

        def failed(error: Exception) -> None:
            self.form.error.say(str(error)) if isinstance(
                error, InputError
            ) else self.document.background.failed.emit(error)

        self.document.background.start("catalogue", lambda _: read(), done, failed=failed)

    def _put(self, name: str | None, sizes: list[Data] | None) -> str:
        """Give the current catalogue this name and, if given, these sizes."""
        old, known = self.which.get(), self.document.problem.catalogues
        if not name or (name != old and name in known):
            return "A catalogue needs a name of its own."

        def change(data: Data) -> None:
            entry = sizes if sizes is not None else [dict(size) for size in known.get(old, ())]
            kept = data.get("catalogues", {})
            data["catalogues"] = {
                name if key == old else key: value for key, value in kept.items()
            } | {name: entry}
            for group in data.get("groups", ()):
                if old is not None and group.get("catalogue") == old:
                    group["catalogue"] = name

        reason = self.document.edit("Change a catalogue", change)
        if not reason:
            self._show(name)
        return reason

    def _show(self, name: str) -> None:
        self.refresh()
        self.which.put(name)
        self.refresh()

    def _add_starter(self, starter: str) -> None:
        if self.apply(
            "Add a catalogue", lambda data: edits.add_starter(data, self.document.problem, starter)
        ):
            self._show(list(self.document.problem.catalogues)[-1])

    def _add_empty(self) -> None:
        name = edits.free_name("Prices", self.document.problem.catalogues)
        if self.apply(
            "Add a catalogue", lambda data: data.setdefault("catalogues", {}).update({name: []})
        ):
            self._show(name)

    def _remove(self) -> None:
        name = self.which.get()
        if any(group.catalogue == name for group in self.document.problem.spec.groups):
            self.form.error.say("A group uses this catalogue. Give the group another one first.")
        elif name is not None:
            self.apply("Remove a catalogue", lambda data: data["catalogues"].pop(name))

    def _export(self) -> None:
        problem, kinds = self.document.problem, {".xlsx": "Excel workbook", ".csv": "CSV"}
        units, sizes = problem.network.units, problem.catalogues.get(self.which.get(), ())
        headers = [
            f"Inside diameter ({units.diameter})",
            f"Cost per {units.length}",
            "Roughness",
            "Label",
        ]
        table = Table(
            "Prices",
            headers,
            [[s.diameter, s.cost, s.roughness, s.label] for s in sizes],
            [None] * 4,
        )
        if path := dialogs.ask_save(
            self, "Export the price list", self._files.folder() / "prices", kinds
        ):
            self._files.write(path, lambda _: write_tables([table], path))
