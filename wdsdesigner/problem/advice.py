"""Warnings about a problem that is valid, but probably not what was meant."""

import numpy as np

from ..epanet.codes import Formula, Status
from .problem import Problem

_ROUGHNESS = {
    Formula.HAZEN_WILLIAMS: (20.0, 200.0),
    Formula.DARCY_WEISBACH: (0.0, 50.0),
    Formula.CHEZY_MANNING: (0.005, 0.1),
}


def advise(problem: Problem) -> list[str]:
    network, notes = problem.network, []
    units, links = network.units, network.links
    low, high = _ROUGHNESS[network.formula]
    for name, sizes in problem.catalogues.items():
        diameters = [size.diameter for size in sizes]
        if sizes and (max(diameters) <= 50 if units.metric else min(diameters) >= 40):
            looks = "mm" if not units.metric else "metres" if max(diameters) < 4 else "inches"
            notes.append(
                f'The diameters of catalogue "{name}" look like {looks}, '
                f"but this model's are in {units.diameter}."
            )
        if any(size.roughness and not low <= size.roughness <= high for size in sizes):
            notes.append(
                f'The roughness in catalogue "{name}" does not look right for '
                f"{network.formula_name}, which this model uses."
            )
    closed = (problem.decision_of >= 0) & (links.status == Status.CLOSED)
    idle = np.flatnonzero(closed & ~problem.optional & ~problem.duplicable & ~links.controlled)
    if len(idle):
        notes.append(
            f"{len(idle)} of the designed pipes, such as {links.ids[idle[0]]}, are closed in the "
            'model and stay closed. Add the action "omit" to let a design open them.'
        )
    return notes
