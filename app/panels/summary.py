"""The design on show, in a few lines."""

from PySide6.QtWidgets import QFrame

from wdsdesigner.runs.result import headline, standing, verdict

from ..document import Document
from ..widgets.parts import Label, Panel, column


class Summary(Panel):
    def __init__(self, document: Document) -> None:
        super().__init__(document, document.view_changed)
        self.note, self.cost = Label(role="muted"), Label(role="figure", selectable=True)
        self.verdict, self.stale = Label(), Label(role="warn")
        self.details, card = Label(role="muted", selectable=True), QFrame()
        card.setProperty("role", "card")
        column(
            card, self.note, self.cost, self.verdict, self.stale, self.details, margin=10, spacing=3
        )
        column(self, card)

    def refresh(self) -> None:
        shown, stale = self.document.shown, self.document.stale
        self.note.say(shown.note if shown else "")
        self.stale.say("Out of date: the problem has changed since. Run again." if stale else "")
        if shown is None:
            self.cost.say("Solving...")
            self.verdict.say("")
            self.details.say("")
            return
        design = shown.design
        self.cost.say(headline(design) if design.options is not None else "As it stands")
        role = "muted" if stale else standing(design, shown.day)
        self.verdict.say(verdict(design, shown.day), role)
        said = shown.findings
        self.details.say(
            "\n".join(
                said[:1] if shown.note == "Best so far" or design.options is None else said[:5]
            )
        )
