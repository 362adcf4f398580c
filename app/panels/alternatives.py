"""Other verified designs of the last run."""

import numpy as np

from wdsdesigner.runs.result import Result

from ..canvas.map_panel import MapPanel
from ..document import Document
from ..shown import prepared
from ..widgets.parts import Label, Panel, column, row
from ..widgets.table import Column, DataTable
from .side_by_side import Differences, cost_columns, how_it_differs, margin_columns


class AlternativesPanel(Panel):
    def __init__(self, document: Document, map_: MapPanel) -> None:
        super().__init__(document, document.view_changed)
        self._map, self.table, self.hint = map_, DataTable(), Label(role="muted")
        self._listed: Result | None = None
        self.hint.setMargin(6)
        self.table.setSelectionMode(DataTable.SelectionMode.SingleSelection)
        self.table.picked.connect(self._pick)
        self.differences = Differences(document)
        tables = row(None, (self.table, 7), (self.differences, 3), spacing=4)
        column(self, self.hint, (tables, 1), spacing=0)

    def refresh(self) -> None:
        result = self.document.result
        designs = result.alternatives if result else ()
        self.hint.say(
            "Pick one to see how it differs from the best. Export and Report take the one on show."
            if designs[1:]
            else "The run found no other design that is really different and nearly as cheap."
            if designs
            else "A run lists its other feasible designs here."
        )
        if result is not self._listed:
            self._listed = result
            self.table.set_columns(self._columns(result) if result and designs else [])
        shown = self.document.design
        on_show = [i for i, d in enumerate(designs) if shown and d.options is shown.options]
        self.table.mark(on_show)
        others = [(f"Rank {i + 1}", designs[i]) for i in on_show if i]
        self.differences.compare([("Best", designs[0]), *others] if others else [])

    def _columns(self, result: Result) -> list[Column]:
        designs, problem = result.alternatives, result.problem
        above = np.array([design.cost - result.cost for design in designs])
        return [
            Column("Rank", np.arange(1.0, len(designs) + 1), 0),
            *cost_columns(problem, designs),
            Column("Dearer (%)", 100 * above / (result.cost or np.nan), 2),
            Column("Differs in", [how_it_differs(design, result) for design in designs]),
            *margin_columns(problem, designs),
            Column("Cautions", np.array([len(design.cautions) for design in designs], float), 0),
        ]

    def _pick(self, rows: list[int]) -> None:
        if rows and (result := self.document.result):
            design = result.alternatives[rows[0]] if rows[0] else result
            self.document.show(
                prepared(design, result, f"Alternative {rows[0] + 1}" if rows[0] else "")
            )
            self._map.links.setCurrentText("Difference from best" if rows[0] else "Diameter")
