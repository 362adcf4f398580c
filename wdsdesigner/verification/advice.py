"""What would mend a design that fails. Only what has worked in EPANET is advised."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..base.control import Finished, Watch, unwatched
from ..base.wording import counted, listed
from ..network.edits import Edit, PipeValues, SetElevation, SetPipe
from ..problem.requirements import RULES
from .easing import LimitKey, every_finding, limit_key, rounded_limit
from .evidence import Evidence
from .findings import Finding
from .routes import supply_path
from .session import Session
from .states import State

_WIDER = (1.25, 1.6, 2.5)  # the factors on diameter that are tried
_TRIES = 4  # at a source's head


def advise(design: Evidence, watch: Watch = unwatched) -> list[str]:
    """On the worst finding; nothing for a design that meets its limits."""
    if not design.violations:
        return []
    worst = design.violations[0]
    said = [f"{counted(len(design.violations), 'limit')} not met. The worst: {worst}."]
    with contextlib.suppress(Finished):
        for remedy in _remedies(design, worst, watch):
            said.append(remedy)  # those found before a stop are kept
    return said


def _remedies(design: Evidence, worst: Finding, watch: Watch) -> Iterator[str]:
    if worst.quantity == "convergence":
        yield "Its controls or valves never settle. EPANET's status report shows which."
        return
    if worst.quantity == "supply":
        yield (
            "No open link brings it water, or a flow control "
            "valve withholds it, so no size can help."
        )
        return
    if worst.scenario == RULES or worst.quantity == "rating":
        return
    network = design.problem.as_built(design.options).network
    if worst.at_junction and _is_suction(design, worst.item):
        yield f"Junction {worst.id} is a pump's suction, and serves nobody: exempt it."
        return
    trial = _Trial(design, worst, watch)
    if worst.at_junction or worst.at_tank:
        state = next((state for state in design.cases if state.name == worst.case), design.cases[0])
        nodes, links = supply_path(state, worst.item) if worst.at_junction else ([], [])
        reservoirs = [n for n in network.nodes.head_pattern if n not in nodes[:1]]
        sources = [n for n in nodes[:1] if n != worst.item] + reservoirs
        yield from itertools.islice(filter(None, map(trial.move_source, sources[:3])), 1)
        if not worst.is_upper:
            yield from trial.resize(_steepest(state, nodes, links), _WIDER)
    elif worst.id == network.links.ids[worst.item]:
        yield from trial.resize([worst.item], _WIDER if worst.is_upper else [1 / f for f in _WIDER])
    if worst.at_tank:
        yield f"If tank {worst.id} need not meet this, exempt it."
    elif (limit := rounded_limit(worst, worst.value)) > 0 or worst.quantity == "head":
        yield f"It meets a limit of {limit:g} {worst.unit} there."


def _is_suction(design: Evidence, junction: int) -> bool:
    network = design.problem.network
    draws = network.demands.base[network.demands.junction == junction].any()
    return not draws and junction in network.links.start[list(network.links.pumps)]


def _steepest(state: State, nodes: list[int], links: list[int]) -> list[int]:
    pipes = state.origin[links]
    losses = np.where(
        state.problem.network.links.is_pipe[pipes], -np.diff(state.reading.heads[nodes]), 0
    )
    return [int(pipes[i]) for i in np.argsort(-losses)[:3] if losses[i] > 0.1 * losses.sum()]


class _Trial:
    """The design with one more change, in the case where it fails."""

    def __init__(self, design: Evidence, finding: Finding, watch: Watch) -> None:
        self._design, self._finding, self._watch = design, finding, watch
        self._network = design.problem.as_built(design.options).network
        self._before = self._broken([])

    def move_source(self, source: int) -> str | None:
        finding, nodes, unit = self._finding, self._network.nodes, self._network.units.length
        sign, change, last = -1 if finding.is_upper else 1, 0.0, (0.0, finding.severity)
        short, slope = finding.severity, 1.0
        for _ in range(_TRIES):
            change = math.ceil(100 * (change + 1.01 * short / slope)) / 100
            broken = self._broken(
                [SetElevation(nodes.ids[source], nodes.elevation[source] + sign * change)]
            )
            if (key := limit_key(finding)) not in broken:
                verb = "Lowering" if finding.is_upper else "Raising"
                return self._tried(
                    f"{verb} source {nodes.ids[source]} by {change:,.2f} {unit}", broken
                )
            short = broken[key].severity
            slope, last = (last[1] - short) / (change - last[0]), (change, short)
            if slope < 0.2:  # something else sets the head there
                break
        return None

    def resize(self, pipes: list[int], factors: Sequence[float]) -> Iterator[str]:
        links, unit = self._network.links, self._network.units.diameter
        now = self._design.cases[0].reading.diameters
        for factor in factors if pipes else ():
            sizes = {links.ids[pipe]: float(f"{factor * now[pipe]:.2g}") for pipe in pipes}
            broken = self._broken([SetPipe(name, PipeValues(size)) for name, size in sizes.items()])
            if limit_key(self._finding) not in broken:
                laid = listed([f"pipe {name} at {size:g} {unit}" for name, size in sizes.items()])
                yield from filter(None, [self._tried(f"Laying {laid}", broken)])
                return

    def _tried(self, change: str, broken: Mapping[LimitKey, Finding]) -> str | None:
        if not broken.keys() <= self._before.keys():  # it would break another limit
            return None
        return f"{change} mends that, as tried in EPANET."

    def _broken(self, edits: Sequence[Edit]) -> dict[LimitKey, Finding]:
        design, case = self._design, self._finding.scenario
        self._watch("Trying remedies in EPANET", 0, 1)
        with Session.of_design(design.problem, design.options, edits) as session:
            return {
                limit_key(found): found for found in every_finding(session, [case], self._watch)
            }
