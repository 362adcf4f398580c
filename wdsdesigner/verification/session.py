"""EPANET's solution of an .inp text in each loading case."""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, Self

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..epanet.codes import (
    FIRST_ERROR,
    NOT_CONVERGED,
    SET_CLOSED,
    SET_OPEN,
    AnalysisOption,
    LinkKind,
    LinkValue,
    NodeValue,
    Time,
    Trigger,
)
from ..epanet.project import EpanetError, Project
from ..epanet.pump_power import set_true_power
from ..network.model import Network
from ..problem.problem import Problem
from ..problem.snapshot import Snapshot, earlier_settings, held_links, last_fired, seconds_of
from ..problem.spec import Case

ACCURACY, TRIALS = 1e-6, 500.0
_FLAT = b"wdsdesigner-flat"


class Reading(NamedTuple):
    """In the model's units. Links are the network's, then the duplicates that the text has."""

    accuracy: float  # that EPANET reached; infinite if it did not converge
    heads: Floats
    pressures: Floats
    outflows: Floats  # negative where a source supplies
    flows: Floats
    velocities: Floats
    losses: Floats
    diameters: Floats
    laid: Bools  # open before the flow could shut them
    passing: Bools

    @property
    def converged(self) -> bool:
        return bool(np.isfinite(self.accuracy))


def open_model(network: Network, text: bytes) -> Project:
    """A project whose constant-power pumps have their true power."""
    project = Project(text)
    for link, pump in network.links.pumps.items():
        if pump.horsepower and network.units.metric:
            set_true_power(project, link_index(project, network, network.links.ids[link]))
    return project


def link_index(project: Project, network: Network, name: str) -> int:
    return project.integer("getlinkindex", name.encode(network.text.encoding, errors="replace"))


class Session:
    """A text held open in EPANET. One thread at a time may use it."""

    def __init__(self, problem: Problem, text: bytes, duplicated: list[int]) -> None:
        """`duplicated` are the pipes whose duplicate is in the text."""
        self.problem, self._text = problem, text
        self.origin = np.array([*range(len(problem.network.links.ids)), *duplicated], np.int64)
        self.link_ids = (
            *problem.network.links.ids,
            *(problem.duplicate_ids[i] for i in duplicated),
        )
        self._projects: dict[str, _Prepared] = {}

    @classmethod
    def of_design(cls, problem: Problem, design: Ints | None) -> Self:
        """On the export of a design, or on the model as it stands."""
        chosen = {} if design is None else problem.chosen(design)
        duplicated = [pipe for pipe, option in chosen.items() if option.action == "duplicate"]
        return cls(problem, problem.inp_bytes(design), duplicated)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        while self._projects:
            self._projects.popitem()[1].project.close()

    def solve(
        self, snapshot: Snapshot, lay: Callable[[Project, Ints], None] | None = None
    ) -> Reading:
        """`lay` may change pipes first. It gets the project and each link's index in it."""
        prepared = self._prepared(snapshot.scenario.case)
        project, index = prepared.project, prepared.index
        if lay:
            lay(project, index)
        with _loaded(prepared, self.problem.network, snapshot):
            accuracy = prepared.solve()

            def of_links(quantity: LinkValue) -> Floats:
                return project.link_values(quantity)[index - 1]

            passing, laid = of_links(LinkValue.STATUS) > 0, of_links(LinkValue.INITIAL_STATUS) > 0
            heads = project.node_values(NodeValue.HEAD)
            return Reading(
                accuracy=accuracy if np.isfinite(heads).all() else np.inf,
                heads=heads,
                pressures=project.node_values(NodeValue.PRESSURE),
                outflows=project.node_values(NodeValue.DEMAND),
                flows=of_links(LinkValue.FLOW),
                velocities=of_links(LinkValue.VELOCITY),
                losses=of_links(LinkValue.HEADLOSS),
                diameters=of_links(LinkValue.DIAMETER),
                laid=np.where(self.problem.network.links.controlled[self.origin], passing, laid),
                passing=passing,
            )

    def _prepared(self, case: Case) -> "_Prepared":
        """Cases share a project unless they differ in what cannot be undone in one."""
        network = self.problem.network
        lasting = tuple(name for name in case.closed if not _closes_simply(network, name))
        key = repr((case.hour, case.tank_levels, case.link_settings, lasting))
        if key not in self._projects:
            if len(self._projects) >= 8:
                self._projects.popitem()[1].project.close()
            setup = case.model_copy(update={"closed": lasting})
            self._projects[key] = _Prepared(network, self._text, self.link_ids, setup)
        return self._projects[key]


def _closes_simply(network: Network, name: str) -> bool:
    link = network.links.index[name]
    return bool(network.links.kind[link] == LinkKind.PIPE and not network.links.controlled[link])


class _Prepared:
    """A project set to a case's hour, tank levels and link settings."""

    def __init__(self, network: Network, text: bytes, names: tuple[str, ...], case: Case) -> None:
        self.project = project = open_model(network, text)
        self.index = np.array([link_index(project, network, name) for name in names], np.int64)
        self.flat_category: dict[int, int] = {}
        self._own = [
            project.number("getoption", key)
            for key in (AnalysisOption.ACCURACY, AnalysisOption.TRIALS)
        ]
        project.call("addpattern", _FLAT)
        now, held = seconds_of(case), held_links(network, case)
        project.call("settimeparam", Time.PATTERN_START, network.schedule.pattern_start + now)
        for name, level in case.tank_levels.items():
            self._set_level(network, network.nodes.index[name], level)
        for control in network.schedule.controls:
            timed = control.trigger in (Trigger.TIMER, Trigger.CLOCK)
            if control.link in held or (timed and last_fired(network, control, now) != now):
                project.call("setcontrolenabled", control.number, 0)
            elif timed and now:
                link = int(self.index[control.link])
                project.call(
                    "setcontrol", control.number, Trigger.TIMER, link, control.setting, 0, 0.0
                )
        for link, value in earlier_settings(network, case).items():
            self._set(network, link, value, link in held)
        project.open_solver()

    def _set_level(self, network: Network, node: int, level: float) -> None:
        try:
            self.project.call("setnodevalue", node + 1, NodeValue.TANK_LEVEL, float(level))
        except EpanetError:  # full or empty, and a rounding beyond that in EPANET's feet
            inward = 1e-9 if level <= network.nodes.tanks[node].min_level else -1e-9
            self.project.call("setnodevalue", node + 1, NodeValue.TANK_LEVEL, level + inward)

    def _set(self, network: Network, link: int, value: float, held: bool) -> None:
        project, index, kind = self.project, int(self.index[link]), network.links.kind[link]
        if kind == LinkKind.CHECK_VALVE:  # EPANET will not close one
            project.call("setlinktype", ctypes.byref(ctypes.c_int(index)), LinkKind.PIPE, 0)
        if kind == LinkKind.PUMP:
            if held:
                project.call("setlinkvalue", index, LinkValue.PATTERN, 0.0)
            speed = 1.0 if value == SET_OPEN else max(value, 0.0)
            project.call("setlinkvalue", index, LinkValue.INITIAL_STATUS, float(speed > 0))
            project.call("setlinkvalue", index, LinkValue.INITIAL_SETTING, speed)
        elif value in (SET_OPEN, SET_CLOSED) or network.links.is_pipe[link]:
            project.call("setlinkvalue", index, LinkValue.INITIAL_STATUS, float(value > 0))
        else:
            project.call("setlinkvalue", index, LinkValue.INITIAL_SETTING, float(value))

    def solve(self) -> float:
        """As tightly as EPANET can, and at worst to the model's own accuracy."""
        steps = [
            (accuracy, TRIALS / 5) for accuracy in (1e-5, 1e-4, 1e-3) if accuracy < self._own[0]
        ]
        for accuracy, trials in ((ACCURACY, TRIALS), *steps, self._own):
            self.project.call("setoption", AnalysisOption.ACCURACY, accuracy)
            self.project.call("setoption", AnalysisOption.TRIALS, trials)
            code = self.project.solve()
            if code != NOT_CONVERGED and code < FIRST_ERROR:
                return accuracy
        return np.inf


@contextmanager
def _loaded(prepared: _Prepared, network: Network, snapshot: Snapshot) -> Iterator[None]:
    """The case's demands and closures, undone afterwards."""
    project, case = prepared.project, snapshot.scenario.case
    undo: list[tuple[str, int, int, float]] = []

    def change(kind: str, item: int, key: int, value: float) -> None:
        undo.append((f"set{kind}", item, key, project.number(f"get{kind}", item, key)))
        project.call(f"set{kind}", item, key, value)

    multiplier = max(network.demands.multiplier * case.demand_multiplier, 1e-30)
    project.call("setoption", AnalysisOption.DEMAND_MULTIPLIER, multiplier)
    for name, flow in case.extra_demands.items():
        node = network.nodes.index[name] + 1
        if node not in prepared.flat_category:
            project.call("adddemand", node, 0.0, _FLAT, b"")
            prepared.flat_category[node] = project.integer("getnumdemands", node)
        change("basedemand", node, prepared.flat_category[node], flow / multiplier)
    if snapshot.scenario.kind == "failure":
        for node in (np.flatnonzero(snapshot.lost_demand) + 1).tolist():
            for category in range(project.integer("getnumdemands", node)):
                change("basedemand", node, category + 1, 0.0)
    for name in case.closed:
        if _closes_simply(network, name):
            index = int(prepared.index[network.links.index[name]])
            change("linkvalue", index, LinkValue.INITIAL_STATUS, 0.0)
    try:
        yield
    finally:
        for call in reversed(undo):
            project.call(*call)
