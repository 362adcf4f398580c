"""What can be said about, and done with, the selected items."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtWidgets import QWidget

from wdsdesigner.base.wording import counted, money
from wdsdesigner.epanet.codes import LinkKind, NodeKind
from wdsdesigner.problem import edits
from wdsdesigner.reporting.schedule import group_name
from wdsdesigner.reporting.tables import format_cell

from . import dialogs
from .document import Document

Offer = tuple[str, str, Callable[[], str]]  # its text, its tip, and what it does: "" or why not
ADD_FIRE = "Add fire flow here"


def describe(document: Document, kind: str, item: int) -> str:
    """A heading, then a line for each fact."""
    return "\n".join(filter(None, (_link if kind == "link" else _node)(document, item)))


def _measures(*measures: tuple[str, float, str]) -> str:
    return ", ".join(
        f"{name}{format_cell(float(value), 2)} {unit}"
        for name, value, unit in measures
        if np.isfinite(value)
    )


def _link(document: Document, link: int) -> list[str]:
    problem, case = document.problem, document.case
    nodes, links, units = problem.network.nodes, problem.network.links, problem.network.units
    kind, name = LinkKind(links.kind[link]), links.ids[link]
    noun = "Pipe" if kind <= LinkKind.PIPE else "Pump" if kind == LinkKind.PUMP else kind.name
    lines = [f"{noun} {name}, from {nodes.ids[links.start[link]]} to {nodes.ids[links.end[link]]}"]
    if links.is_pipe[link]:
        decision = problem.decision_of[link]
        group = (
            group_name(problem, problem.decisions[decision].group)
            if decision >= 0
            else "not designed"
        )
        lines.append(
            f"{links.length[link]:,.0f} {units.length}, {links.diameter[link]:g} "
            f"{units.diameter} in the model; {group}"
        )
    if document.design and (option := document.design.chosen.get(link)):
        lines.append(
            f"{option.describe(units.diameter)}: "
            f"{money(option.unit_cost * links.length[link], problem.currency)}"
        )
    if case:
        values = (
            (case.reading.flows, units.flow),
            *((case.values(q), units.of(q)) for q in ("velocity", "gradient")),
        )
        lines.append(
            _measures(*(("", array[link], unit) for array, unit in values))
            if case.reading.passing[link]
            else "Closed"
        )
    return lines


def _node(document: Document, node: int) -> list[str]:
    nodes, units, case = (
        document.problem.network.nodes,
        document.problem.network.units,
        document.case,
    )
    lines = [
        f"{NodeKind(nodes.kind[node]).name.title()} {nodes.ids[node]}",
        _measures(("Elevation ", nodes.elevation[node], units.length)),
    ]
    if case and node >= nodes.junction_count:
        lines.append(
            _measures(
                ("Head ", case.reading.heads[node], units.length),
                ("supplies ", -case.reading.outflows[node], units.flow),
            )
        )
    elif case:
        lines[-1] += ", " + _measures(("demand ", case.reading.outflows[node], units.flow))
        pressures = (
            ("Pressure ", case.values("pressure")[node], units.pressure),
            ("margin ", case.margins[node], units.pressure),
        )
        lines.append(_measures(*pressures) or "Cut off from supply")
    if (
        document.shown
        and (flow := (document.shown.fire_flows or {}).get(nodes.ids[node])) is not None
    ):
        lines.append(_measures(("Fire flow available ", flow, units.flow)))
    return lines


def summary(document: Document) -> str:
    links, nodes = document.links, document.nodes
    if len(links) + len(nodes) == 1:
        return describe(document, "link" if links else "node", min(links | nodes))
    if not links and not nodes:
        return "Nothing selected\nClick a pipe or a junction. Shift-drag selects all in a box."
    network = document.problem.network
    length = network.links.length[list(links)].sum()
    return (
        f"{counted(len(links), 'link')} and {counted(len(nodes), 'node')}\n"
        f"{length:,.0f} {network.units.length} of pipe"
    )


def offers(document: Document, parent: QWidget) -> list[Offer]:
    pipes, junctions = document.selected_pipes, document.selected_junctions
    found: list[Offer] = []
    for offer, role in edits.ROLES.items() if pipes else ():
        change = partial(edits.assign, problem=document.problem, pipes=pipes, role=offer)
        found.append(
            (
                offer,
                role.tip,
                partial(document.edit, f"{offer} {counted(len(pipes), 'pipe')}", change),
            )
        )
    if len(junctions) == 1:
        found.append(
            (ADD_FIRE, "Adds a loading case.", partial(_add_fire, document, parent, junctions[0]))
        )
    return found


def usual_fire(document: Document) -> tuple[float, float]:
    """A flow and a residual pressure to start from: 30 L/s at 14 m, or 1,000 gpm at 20 psi."""
    units = document.problem.network.units
    flow = units.flow_per_cfs * (30 / 28.317 if units.metric else 1000 / 448.831)
    return float(f"{flow:.3g}"), float(f"{46 * units.pressure_per_foot:.2g}")


def _add_fire(document: Document, parent: QWidget, junction: int) -> str:
    network = document.problem.network
    labels = f"Fire flow ({network.units.flow})", f"Least pressure ({network.units.pressure})"
    name = network.nodes.ids[junction]
    answer = dialogs.ask_numbers(
        parent, f"Fire at {name}", dict(zip(labels, usual_fire(document), strict=True))
    )
    return (
        document.edit("Add a fire", lambda spec: edits.add_fire(spec, name, answer[0], answer[1]))
        if answer
        else ""
    )
