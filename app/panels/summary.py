"""The design on show, in a few lines."""

from functools import partial

from PySide6.QtWidgets import QFrame, QWidget

from wdsdesigner.verification.easing import spec_allowing
from wdsdesigner.verification.verdict import headline

from ..document import Document
from ..shown import BEST_SO_FAR
from ..widgets.parts import Label, Panel, button, column, row


class Summary(Panel):
    def __init__(self, document: Document) -> None:
        super().__init__(document, document.view_changed)
        self.note, self.cost = Label(role="muted"), Label(role="figure", selectable=True)
        self.verdict, self.stale = Label(), Label(role="warn")
        self.details, card = Label(role="muted", selectable=True), QFrame()
        self.cautions, self.mending = Label(role="warn", selectable=True), QWidget()
        self.exempt = button(
            "Exempt them", partial(self._allow, True), "Lift the limits that are out of reach."
        )
        self.ease = button(
            "Ease them",
            partial(self._allow, False),
            "Set those limits to what this design reaches.",
        )
        row(self.mending, self.exempt, self.ease)
        card.setProperty("role", "card")
        column(
            card,
            self.note,
            self.cost,
            self.verdict,
            self.stale,
            self.cautions,
            self.details,
            self.mending,
            margin=10,
            spacing=3,
        )
        column(self, card)

    def refresh(self) -> None:
        shown, stale = self.document.shown, self.document.stale
        self.note.say(shown.note if shown else "")
        why = "the problem has changed since. Run again."
        if self.document.changed_outside:
            why = "another program has changed the model's file. Reload it."
        gaps = self.document.draft.gaps.sentences()
        self.stale.say("\n".join([*[f"Out of date: {why}"] * stale, *gaps]))
        self.mending.setVisible(bool(shown and shown.design.out_of_reach and not stale))
        if shown is None:
            self.cautions.say("")
            self.cost.say("Half drawn" if gaps else "Solving...")
            self.verdict.say("")
            self.details.say("")
            return
        design = shown.design
        self.cost.say(headline(design) if design.options is not None else "As it stands")
        verdict = design.verdict
        statement = "Not checked until the drawing is whole." if gaps else verdict.statement
        self.verdict.say(statement, "muted" if stale or gaps else verdict.level)
        self.cautions.say("\n".join([*shown.misfits, *(() if gaps else verdict.cautions)]))
        brief = shown.note == BEST_SO_FAR or design.options is None
        self.details.say(
            "\n".join(verdict.findings[:1] if brief else [*verdict.findings[:4], *shown.advice[1:]])
        )

    def _allow(self, exempt: bool) -> None:
        if design := self.document.design:
            spec = spec_allowing(design.problem, design.out_of_reach, exempt)
            self.document.told.emit(
                self.document.edit(
                    "Exempt" if exempt else "Ease limits", lambda _: spec, carry_design=True
                )
            )
