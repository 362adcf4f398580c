"""The hydraulic grade line from a source to a junction."""

import numpy as np

from wdsdesigner.reporting.palette import CATEGORIES
from wdsdesigner.verification.routes import supply_path

from ..document import Document
from ..theme import theme
from ..widgets.parts import Label, Panel, button, column, row
from ..widgets.plot import Plot


class ProfilePanel(Panel):
    def __init__(self, document: Document) -> None:
        super().__init__(
            document, document.view_changed, document.selection_changed, theme().changed
        )
        self.plot, self.words = Plot(), Label(role="muted")
        self.words.setFixedWidth(170)
        self._path: tuple[list[int], list[int]] = [], []
        side = column(
            None,
            self.words,
            button("Show the path", lambda: document.select(*self._path)),
            1,
            margin=6,
        )
        row(self, (self.plot, 1), side, spacing=0)

    def refresh(self) -> None:
        case, network, chosen = (
            self.document.case,
            self.document.problem.network,
            self.document.selected_junctions,
        )
        self.plot.clear()
        if case is None or not (chosen or case.critical):
            self.words.say("Select a junction.")
            return
        junction = (
            chosen[0] if chosen or not case.critical else network.nodes.index[case.critical.id]
        )
        nodes, links = supply_path(case, junction)
        self._path = case.origin[links].tolist(), [junction]
        ids, units = network.nodes.ids, network.units
        which = "" if chosen else " This is the critical junction; select another on the map."
        self.words.say(
            f'From {ids[nodes[0]]} to {ids[junction]} in case "{case.name}", '
            f"along the largest flows.{which}"
        )
        distance = np.append(0, np.cumsum(network.links.length[case.origin[links]]))
        heads, at_junction = (
            case.reading.heads[nodes],
            np.array(nodes) < network.nodes.junction_count,
        )
        junctions = np.array(nodes)[at_junction]
        required = heads[at_junction] - case.margins[junctions] / units.pressure_per_head
        limited = np.isfinite(required)
        self.plot.name_axes(
            f"Distance from {ids[nodes[0]]} ({units.length})", f"Head ({units.length})"
        )
        self.plot.line(distance, heads, CATEGORIES[4], "Grade line")
        self.plot.line(
            distance[at_junction][limited],
            required[limited],
            theme().colours.bad,
            "Required",
            dashed=True,
            width=1.5,
        )
        self.plot.line(
            distance[at_junction], network.nodes.elevation[junctions], "#a07a4a", "Ground"
        )
        self.plot.dots(distance, heads, CATEGORIES[4], size=5)
        self.plot.enableAutoRange()
        self.plot.setXRange(0, 1.17 * max(distance[-1], 1), padding=0.01)  # room for the key
