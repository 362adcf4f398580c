"""The design over the model's whole duration."""

import numpy as np
from PySide6.QtWidgets import QWidget

from wdsdesigner.problem import edits
from wdsdesigner.reporting.palette import CATEGORIES

from ..document import Document
from ..theme import theme
from ..widgets.parts import Label, Panel, button, column, row, scrolling
from ..widgets.plot import Plot


class DayPanel(Panel):
    def __init__(self, document: Document) -> None:
        super().__init__(document, document.view_changed, theme().changed)
        self.plot, self.words = Plot(), Label(selectable=True)
        self.add = button(
            "Add the worst time as a case",
            self._add_case,
            "With its tank levels and pump states. Then run again.",
        )
        side = QWidget()
        column(side, self.add, self.words, 1, margin=6)
        row(self, (self.plot, 2), (scrolling(side), 1), spacing=0)

    def refresh(self) -> None:
        document, shown = self.document, self.document.shown
        day, units = shown and shown.design.day, document.problem.network.units
        self.plot.clear()
        self.plot.setVisible(document.problem.requirements.day is not None)
        self.plot.name_axes("Hours", f"Lowest pressure ({units.pressure})")
        self.add.setVisible(bool(day and day.failing_case and not document.stale))
        if not document.problem.requirements.day:
            self.words.say("This model has no duration, so designs are checked at snapshots only.")
        elif day:
            self.words.say("\n".join(day.sentences()))
            pressures = day.lowest_pressures.clip(0)  # cut-off demand reads millions below zero
            self.plot.line(day.hours, pressures, CATEGORIES[4])
            if (short := np.isin(day.hours, day.failing_hours)).any():
                self.plot.dots(day.hours[short], pressures[short], theme().colours.bad, size=5)
                self.plot.name_axes("Hours (red: limit not met)", f"Lowest ({units.pressure})")
            self.plot.enableAutoRange()
        elif document.background.job("run"):
            self.words.say("The whole day is checked when the run ends.")
        elif shown:
            self.words.say(
                next((text for text in shown.design.cautions if "whole day" in text), "")
            )

    def _add_case(self) -> None:
        shown = self.document.shown
        if shown and shown.design.day and (case := shown.design.day.failing_case):
            reason = self.document.edit("Add a case", lambda spec: edits.add_case(spec, case))
            self.document.told.emit(
                reason or f'Added the case "{case.name}". Run again to design for it.'
            )
