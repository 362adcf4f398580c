"""Other verified designs of the last run."""

import numpy as np

from wdsdesigner.reporting.schedule import cost_header
from wdsdesigner.runs.result import Result

from ..canvas.map_panel import MapPanel
from ..document import Document
from ..shown import prepared
from ..widgets.parts import Label, Panel, column
from ..widgets.table import Column, DataTable


class AlternativesPanel(Panel):
    def __init__(self, document: Document, map_: MapPanel) -> None:
        super().__init__(document, document.view_changed)
        self._map, self.table, self.hint = map_, DataTable(), Label(role="muted")
        self._listed: Result | None = None
        self.hint.setMargin(6)
        self.table.setSelectionMode(DataTable.SelectionMode.SingleSelection)
        self.table.picked.connect(self._pick)
        column(self, self.hint, (self.table, 1), spacing=0)

    def refresh(self) -> None:
        result = self.document.result
        designs = result.alternatives if result else ()
        self.hint.say(
            "Pick one to see how it differs from the best. Export and Report take the one on show."
            if designs
            else "A run lists its other feasible designs here."
        )
        if result is not self._listed:
            self._listed = result
            self.table.set_columns(self._columns(result) if result and designs else [])
        shown = self.document.design
        self.table.mark(
            i for i, design in enumerate(designs) if shown and design.options is shown.options
        )

    def _columns(self, result: Result) -> list[Column]:
        designs, units = result.alternatives, result.problem.network.units
        costs = np.array([design.cost for design in designs])
        margins = [
            -d.critical.severity * units.pressure_per_head if d.critical else np.nan
            for d in designs
        ]
        return [
            Column("Rank", np.arange(1.0, len(designs) + 1), 0),
            Column(cost_header(result.problem), costs, 0),
            Column("Above the best", costs - result.cost, 0),
            Column(
                "Pipes that differ",
                np.array([np.sum(d.options != result.options) for d in designs], float),
                0,
            ),
            Column("Resilience", np.array([design.resilience for design in designs]), 4),
            Column(f"Least margin ({units.pressure})", np.array(margins), 3),
            Column("Cautions", np.array([len(design.cautions) for design in designs], float), 0),
            Column("Critical junction", [d.critical.id if d.critical else "" for d in designs]),
        ]

    def _pick(self, rows: list[int]) -> None:
        if rows and (result := self.document.result):
            design = result.alternatives[rows[0]] if rows[0] else result
            self.document.show(
                prepared(design, result, f"Alternative {rows[0] + 1}" if rows[0] else "")
            )
            self._map.links.setCurrentText("Difference from best" if rows[0] else "Diameter")
