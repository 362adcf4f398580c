"""Flows and heads in the governing cases."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...base.control import Watch
from ...epanet.codes import LinkKind
from ...problem.requirements import DAY
from ...verification.design import Design
from ...verification.session import Session
from ...verification.states import State, judged_states
from ..tables import Cell, Table, flow_decimals
from .parts import Block


def governing_cases(design: Design, watch: Watch) -> list[State]:
    """Those stated, the worst of the day and of each sweep, and the fastest if that is limited."""
    day, fastest = design.day, design.extremes.fastest
    cases = {state.name + str(state.index): state for state in design.cases}
    if day and (design.problem.requirements.binding_day or not day.passes):
        cases = {key: s for key, s in cases.items() if s.snapshot.scenario.kind != "day"}
        cases["day"] = day.worst
    states = list(cases.values())
    limited = day and np.isfinite(day.worst.snapshot.bounds.velocity.high).any()
    elsewhere = fastest and all(state.name != fastest.case for state in states)
    if day and fastest and limited and elsewhere and fastest == day.extremes.fastest:
        with Session.of_design(design.problem, design.options) as session:
            for state in judged_states(session, [DAY]):
                watch("Running the day in EPANET", state.seconds, round(3600 * day.hours[-1]))
                if state.name == fastest.case:
                    return [*states, state]
    return states


def case_results(design: Design, cases: Sequence[State]) -> Iterator[Block]:
    yield (
        "A flow is positive from a link's first node to its second. Head loss includes minor "
        "losses. The margin is the pressure above the least that is allowed."
    )
    for state in cases:
        if not state.reading.converged:
            yield f'EPANET finds no stable solution in "{state.name}", so it has no results.'
            continue
        yield _sources(state)
        yield _devices(state)
        yield _pipes(design, state)
        yield _junctions(state)


def _link_names(state: State, link: int) -> list[Cell]:
    nodes, links, own = state.problem.network.nodes, state.problem.network.links, state.origin[link]
    return [state.link_ids[link], nodes.ids[links.start[own]], nodes.ids[links.end[own]]]


def _sources(state: State) -> Table:
    nodes, units, reading = state.problem.network.nodes, state.problem.network.units, state.reading
    rows: list[list[Cell]] = [
        [
            nodes.ids[node],
            "Tank" if node in nodes.storage else "Reservoir",
            reading.heads[node],
            -reading.outflows[node],
        ]
        for node in range(nodes.junction_count, len(nodes.ids))
    ]
    headers = ["Source", "Type", f"Head ({units.length})", f"Supply ({units.flow})"]
    return Table(f"Sources: {state.name}", headers, rows, [None, None, 2, flow_decimals(units)])


def _devices(state: State) -> Table:
    links, units, reading = state.problem.network.links, state.problem.network.units, state.reading
    rows: list[list[Cell]] = [
        [
            *_link_names(state, link),
            "Pump" if link in links.pumps else LinkKind(links.kind[link]).name,
            reading.flows[link],
            reading.heads[links.end[link]] - reading.heads[links.start[link]],
            "Open" if reading.passing[link] else "Closed",
        ]
        for link in np.flatnonzero(~links.is_pipe).tolist()
    ]
    headers = ["Link", "From", "To", "Type", f"Flow ({units.flow})", f"Rise ({units.length})"]
    decimals = [*[None] * 4, flow_decimals(units), 2, None]
    return Table(f"Pumps and valves: {state.name}", [*headers, "Status"], rows, decimals)


def _pipes(design: Design, state: State) -> Table:
    links, units, reading = state.problem.network.links, state.problem.network.units, state.reading
    length, built = links.length[state.origin], design.diameters
    loss = np.where(reading.passing, np.abs(reading.losses), np.nan)
    values = np.transpose([reading.flows, reading.velocities, loss, state.values("gradient")])
    rows: list[list[Cell]] = []
    for link in np.argsort(state.origin, kind="stable").tolist():  # a duplicate follows its pipe
        pipe, name = int(state.origin[link]), state.link_ids[link]
        if name in built:
            roughness = float(links.roughness[pipe])
            if option := design.chosen.get(pipe):
                laid = option.twin if option.twin and link != pipe else option.pipe
                roughness = laid.over(links, pipe)[1]
            note = "FAILS" if state.failing[1][link] else "" if reading.passing[link] else "Closed"
            sizes = float(length[link]), round(built[name], 4), round(roughness, 6)
            rows.append([*_link_names(state, link), *sizes, *values[link].tolist(), note])
    headers = ["Pipe", "From", "To", f"Length ({units.length})", f"Diameter ({units.diameter})"]
    headers += ["Roughness", f"Flow ({units.flow})", f"Velocity ({units.velocity})"]
    headers += [f"Head loss ({units.length})", f"Gradient ({units.gradient})", "Note"]
    decimals = [None, None, None, 1, None, None, flow_decimals(units), 2, 3, 2, None]
    return Table(f"Pipes: {state.name}", headers, rows, decimals)


def _junctions(state: State) -> Table:
    nodes, units = state.problem.network.nodes, state.problem.network.units
    count, pressures = nodes.junction_count, state.values("pressure")
    columns = [nodes.elevation[:count], state.reading.outflows[:count], state.values("head")]
    columns += [pressures, pressures - state.margins, state.margins]
    notes = np.select([state.assessment.cut_off, state.failing[0]], ["Cut off", "FAILS"], "")
    rows = [
        [name, *row, note]
        for name, row, note in zip(
            nodes.ids[:count], np.transpose(columns).tolist(), notes.tolist(), strict=True
        )
    ]
    headers = ["Junction", f"Elevation ({units.length})", f"Demand ({units.flow})"]
    headers.append(f"Head ({units.length})")
    headers += [f"{name} ({units.pressure})" for name in ("Pressure", "Least allowed", "Margin")]
    decimals = [None, 2, flow_decimals(units), 2, 2, 2, 2, None]
    return Table(f"Junctions: {state.name}", [*headers, "Note"], rows, decimals)
