"""A design problem: a network, its decisions and its loading cases."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats, Ints
from ..base.errors import InputError
from ..epanet.codes import Status
from ..network.model import Network
from ..network.writer import PipeChange, changed_inp, duplicate_ids
from .cases import Scenario, build_scenarios
from .catalogue.entries import Catalogue, Size
from .decisions import Decision, Option, build_decisions
from .snapshot import Snapshot, take_snapshot
from .spec import ProblemSpec

_CACHED_VALUES = 3_000_000  # links times cases whose snapshots are worth their memory


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    spec: ProblemSpec
    network: Network
    catalogues: Mapping[str, tuple[Size, ...]]  # with those in files read
    decisions: tuple[Decision, ...]
    scenarios: tuple[Scenario, ...]
    path: Path | None = None
    catalogue_files: Mapping[str, Path] = field(default_factory=dict)
    price_lists: Mapping[str, Catalogue] = field(default_factory=dict)  # those files, as read
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Problem {self.name!r}: {len(self.decisions)} decisions>"

    @property
    def name(self) -> str:
        return self.spec.name or (self.path.stem if self.path else self.network.name)

    @property
    def currency(self) -> str:
        return self.spec.currency

    @property
    def option_counts(self) -> list[int]:
        """One per decision, in the order of [PIPES]."""
        return [len(decision.options) for decision in self.decisions]

    @property
    def inputs(self) -> list[Path]:
        files = (self.path, self.network.path, *self.catalogue_files.values())
        return [path for path in files if path]

    @cached_property
    def counts(self) -> Ints:
        return np.array(self.option_counts, np.int64)

    @cached_property
    def costs(self) -> Floats:
        """By decision and option; infinite past a decision's last option."""
        table = np.full((len(self.decisions), self.counts.max(initial=1)), np.inf)
        lengths = self.network.links.length.tolist()
        for row, (pipes, options, _) in zip(table, self.decisions, strict=True):
            length = sum(lengths[pipe] for pipe in pipes)
            row[: len(options)] = [length * option.unit_cost for option in options]
        return table

    @cached_property
    def decision_of(self) -> Ints:
        """By link; -1 where it is not designed."""
        owner = [-1] * len(self.network.links.ids)
        for index, decision in enumerate(self.decisions):
            for pipe in decision.pipes:
                owner[pipe] = index
        return np.array(owner, np.int64)

    @cached_property
    def optional(self) -> Bools:
        return self._links_where(
            [any(o.opens and o.action == "size" for o in d) for d in self._menus]
        )

    @cached_property
    def duplicable(self) -> Bools:
        return self._links_where([options[-1].action == "duplicate" for options in self._menus])

    @cached_property
    def duplicate_ids(self) -> dict[int, str]:
        return duplicate_ids(self.network, np.flatnonzero(self.duplicable).tolist())

    @cached_property
    def stated_cases(self) -> list[int]:
        """The cases that are not part of a sweep. They come first."""
        return [i for i, scenario in enumerate(self.scenarios) if scenario.kind == "stated"]

    @cached_property
    def own_design(self) -> Ints:
        """The options nearest to the model as it stands."""
        links = self.network.links

        def distance(option: Option, pipe: int) -> tuple[float, float]:
            if option.action == "omit":
                return (0, 0) if links.status[pipe] == Status.CLOSED else (np.inf, 0)
            if option.action == "size":
                roughness = abs((option.roughness or links.roughness[pipe]) - links.roughness[pipe])
                return abs((option.diameter or 0) - links.diameter[pipe]), roughness
            return (0, 0) if option.action == "keep" else (1e9, option.unit_cost)

        nearest = [
            min(range(len(options)), key=lambda j: distance(options[j], pipes[0]))
            for pipes, options, _ in self.decisions
        ]
        return np.array(nearest, np.int64)

    def snapshot(self, case: int) -> Snapshot:
        if case in self._snapshots:
            return self._snapshots[case]
        snapshot = take_snapshot(self.network, self.scenarios[case], self.optional, self.duplicable)
        if len(self._snapshots) * len(snapshot.status) < _CACHED_VALUES:
            self._snapshots[case] = snapshot
        return snapshot

    def with_cases(self, cases: Iterable[int]) -> "Problem":
        """The same decisions under some of the cases, each standing by itself."""
        chosen = list(cases)
        part = replace(self, scenarios=tuple(self.scenarios[case] for case in chosen))
        part._snapshots.update({new: self.snapshot(old) for new, old in enumerate(chosen)})
        return part

    def checked(self, designs: ArrayLike) -> Ints:
        """Designs as a [design, decision] array of valid option numbers."""
        array = np.atleast_2d(np.asarray(designs))
        if array.ndim != 2 or array.shape[1] != len(self.decisions):
            shape = f"(designs, {len(self.decisions)})"
            raise InputError(f"Designs must have the shape {shape}, not {array.shape}.")
        if array.dtype.kind not in "iub" and not (array == np.floor(array)).all():
            raise InputError("Designs must be whole numbers: the index of each decision's option.")
        return np.ascontiguousarray(array, np.int64)

    def cost(self, designs: Ints) -> Floats:
        total: Floats = self.costs[np.arange(len(self.decisions)), designs].sum(axis=-1)
        return total

    def chosen(self, design: Ints) -> dict[int, Option]:
        """The option of each designed pipe."""
        pairs = zip(self.decisions, design.tolist(), strict=True)
        return {pipe: options[index] for (pipes, options, _), index in pairs for pipe in pipes}

    def changes(self, design: Ints) -> list[PipeChange]:
        ids, chosen = self.duplicate_ids, self.chosen(design).items()
        return [option.change(self.network, pipe, ids.get(pipe)) for pipe, option in chosen]

    def inp_bytes(self, design: Ints | None) -> bytes:
        """The export of a design, or of the model as it stands."""
        return changed_inp(self.network, [] if design is None else self.changes(design))

    @cached_property
    def _snapshots(self) -> dict[int, Snapshot]:
        return {}

    @property
    def _menus(self) -> list[tuple[Option, ...]]:
        return [decision.options for decision in self.decisions]

    def _links_where(self, by_decision: list[bool]) -> Bools:
        flags: Bools = np.array([*by_decision, False])[self.decision_of]
        return flags


def build_problem(
    spec: ProblemSpec, network: Network, price_lists: Mapping[str, Catalogue] | None = None
) -> Problem:
    """Raises SpecError. `price_lists` has the catalogues that name a file."""
    read = price_lists or {}
    catalogues = {
        name: entry if isinstance(entry, tuple) else read[name].sizes
        for name, entry in spec.catalogues.items()
    }
    decisions = build_decisions(spec, network, catalogues)
    scenarios = build_scenarios(spec, network)
    return Problem(spec, network, catalogues, decisions, scenarios, price_lists=read)
