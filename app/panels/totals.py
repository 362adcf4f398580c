"""The design's checks, and its cost by size and by group."""

import numpy as np
from PySide6.QtCore import Qt

from wdsdesigner._workbench import bill_of_quantities, cost_by_group, findings, sweep_table, verdict

from ..document import Document
from ..widgets.parts import Label, Panel, column, row, scrolling
from ..widgets.table import Column, DataTable, columns_of

_MOST_LISTED = 500


class ChecksPanel(Panel):
    def __init__(self, document: Document) -> None:
        super().__init__(document, document.view_changed)
        self.words, self.table = Label(selectable=True), DataTable()
        self.words.setMargin(8)
        self.words.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.table.picked.connect(self._go_to)
        row(self, (scrolling(self.words), 2), (self.table, 3), spacing=0)

    def refresh(self) -> None:
        shown = self.document.shown
        self.table.setVisible(bool(shown and (shown.design.sweep or shown.design.violations)))
        if shown is None:
            self.words.say("")
            return
        design = shown.design
        said = [
            verdict(design),
            *findings(design, shown.day),
            f"Network resilience is {design.resilience:.3f}.",
        ]
        self.words.say("\n".join(said))
        if design.sweep:
            failing = np.array([not case.feasible for case in design.sweep])
            self.table.set_columns(columns_of(sweep_table(design, shown.fire_flows)), failing)
            return
        found = design.violations[:_MOST_LISTED]
        columns = [
            Column(
                "Not met at", [f"{'Junction' if f.at_junction else 'Pipe'} {f.id}" for f in found]
            )
        ]
        columns += [Column("Case", [f.case for f in found])]
        columns += [
            Column(
                "Quantity", [f"{f.quantity} ({f.unit})" if f.unit else f.quantity for f in found]
            )
        ]
        values = np.array(
            [(f.value, f.limit) if f.unit else (np.nan, np.nan) for f in found]
        ).reshape(-1, 2)
        self.table.set_columns(
            [*columns, Column("Value", values[:, 0], 2), Column("Limit", values[:, 1], 2)]
        )

    def _go_to(self, rows: list[int]) -> None:
        document, design = self.document, self.document.design
        if not design or not rows:
            return
        network = design.problem.network
        if design.sweep:
            places = [(design.sweep[i].kind == "fire", design.sweep[i].id) for i in rows]
        else:
            places = [(design.violations[i].at_junction, design.violations[i].id) for i in rows]
        links = [
            network.links.index[name]
            for at_node, name in places
            if not at_node and name in network.links.index
        ]
        document.select(
            links,
            [
                network.nodes.index[name]
                for at_node, name in places
                if at_node and name in network.nodes.index
            ],
        )
        if not design.sweep:
            document.choose_case(
                [case.name for case in design.cases].index(design.violations[rows[0]].case)
            )


class CostsPanel(Panel):
    def __init__(self, document: Document) -> None:
        super().__init__(document, document.view_changed)
        self.by_size, self.by_group, self.hint = DataTable(), DataTable(), Label(role="muted")
        self.hint.setMargin(8)
        column(self, self.hint, (row(None, (self.by_size, 5), (self.by_group, 3)), 1), spacing=0)

    def refresh(self) -> None:
        design = self.document.design
        priced = design is not None and design.options is not None
        self.hint.say("" if priced else "Costs appear here once there is a design.")
        self.by_size.set_columns(
            columns_of(bill_of_quantities(design)) if design and priced else []
        )
        self.by_group.set_columns(columns_of(cost_by_group(design)) if design and priced else [])
