"""Why a design fails, and what would help."""

import numpy as np

from ..base.wording import counted
from ..epanet.codes import LinkKind
from .design import Design
from .findings import CaseResult, Finding


def supply_path(case: CaseResult, junction: int) -> tuple[list[int], list[int]]:
    """Nodes and links from a source to the junction, along the largest inflow at each node."""
    network, flows = case.problem.network, case.reading.flows
    start, end = network.links.start[case.origin], network.links.end[case.origin]
    nodes, links = [junction], []
    while nodes[-1] < network.nodes.junction_count:
        touching = np.flatnonzero(
            ((start == nodes[-1]) | (end == nodes[-1])) & case.reading.passing
        )
        other = start[touching] + end[touching] - nodes[-1]
        inflow = np.where(end[touching] == nodes[-1], 1, -1) * flows[touching]
        inflow[np.isin(other, nodes)] = -np.inf
        if not np.isfinite(inflow).any():
            break
        links.append(int(touching[inflow.argmax()]))
        nodes.append(int(other[inflow.argmax()]))
    return nodes[::-1], links[::-1]


def diagnose(design: Design) -> list[str]:
    """Sentences on what binds and what would help; none for a feasible design."""
    if design.feasible:
        return []
    worst, count = design.violations[0], len(design.violations)
    said = [f"{counted(count, 'limit')} not met. The worst: {worst}."]
    case = next((case for case in design.cases if case.name == worst.case), design.cases[0])
    if worst.quantity == "convergence":
        return [*said, "Open the model in EPANET and look for valves or controls that conflict."]
    if worst.quantity == "supply":
        said.append(
            "No pipe size can help: open or add a link to it or, without demand, exempt it."
        )
        if (design.problem.network.links.kind == LinkKind.FCV).any():
            said.append("A flow control valve set below the demand beyond it has this effect too.")
        return said
    if worst.at_junction and worst.value < worst.limit:
        said += _low_head(design, case, worst)
    elif worst.at_junction:
        said.append("A lower source head or a pressure-reducing valve would help.")
    elif worst.value > worst.limit:
        pipe = int(case.origin[case.link_ids.index(worst.id)])
        said.append(_widen(design, [pipe]) or f"A larger pipe {worst.id} would help.")
    else:
        said.append(f"Pipe {worst.id} carries too little: a smaller size would help.")
    end = "min" if worst.value < worst.limit else "max"
    eased = (np.floor if end == "min" else np.ceil)(worst.value * 100) / 100
    if eased > 0 or worst.quantity == "head":
        said.append(f"Or ease the limit there to {eased:g} {worst.unit}.")
    return said


def _low_head(design: Design, case: CaseResult, worst: Finding) -> list[str]:
    network = design.problem.network
    junction, unit = network.nodes.index[worst.id], network.units.length
    nodes, links = supply_path(case, junction)
    heads = case.reading.heads
    said = [
        f"Raising the head at source {network.nodes.ids[nodes[0]]} by about "
        f"{worst.severity:,.2f} {unit} would help."
    ]
    highest = heads[network.nodes.junction_count :].max()
    if heads[junction] + worst.severity > highest and not network.links.pumps:
        need = f"{heads[junction] + worst.severity:,.2f} {unit}"
        return [f"No pipe size can help: it needs a head of {need}, above every source.", *said]
    losses = np.where(
        network.links.kind[case.origin[links]] <= LinkKind.PIPE, -np.diff(heads[nodes]), 0
    )
    steepest = [
        int(case.origin[links[i]])
        for i in np.argsort(-losses)[:3]
        if losses[i] > 0.1 * losses.sum()
    ]
    return [*said, *filter(None, [_widen(design, steepest)])]


def _widen(design: Design, pipes: list[int]) -> str | None:
    problem, ids = design.problem, design.problem.network.links.ids
    if design.options is None:
        return None
    fixed = [ids[pipe] for pipe in pipes if problem.decision_of[pipe] < 0]
    largest = [
        ids[pipe]
        for pipe in pipes
        if (decision := problem.decision_of[pipe]) >= 0
        and design.options[decision] == problem.counts[decision] - 1
    ]
    parts = [f"offer a larger size or a duplicate for pipe {', '.join(largest)}"] if largest else []
    parts += [f"let the design change pipe {', '.join(fixed)}"] if fixed else []
    return f"It would help to {', and to '.join(parts)}." if parts else None
