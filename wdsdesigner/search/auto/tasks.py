"""The portfolio's pieces of work. Each is planned from the pools, then runs by itself on a
worker.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...base.arrays import Bools, Ints
from ...kernels.walk_arrays import Moves
from ..archive import Candidate
from ..local_search import repair, trim
from ..methods.blp_de import Core
from ..methods.de import DeParameters
from ..run import Run
from .descent import Basin, descend, make_whole, rounded_up
from .linear import LinearSizing
from .pools import Pool
from .pricing import size_by_prices
from .starts import random_cuts, region, reroute_loops, size_at_one_price
from .walk import Walk

Task = Callable[[Run], Basin | None]
EFFORT_PER_SECOND = 8e7  # nominal; it sets the tasks' sizes, and is never measured


def _basins_alike(a: Basin, b: Basin) -> bool:
    return bool(np.abs(a.state.flows - b.state.flows).sum() < 0.06 * np.abs(a.state.flows).sum())


def _designs_alike(a: Candidate, b: Candidate) -> bool:
    return bool((a.design != b.design).sum() < max(0.08 * len(a.design), 2))


def _value(candidate: Candidate) -> float:
    return 1e18 * (1 + candidate.violation) if candidate.violation else candidate.cost


@dataclass
class Planner:
    """Holds what has been learnt, and turns it into tasks. Only the main thread touches it."""

    rng: np.random.Generator
    linear: LinearSizing | None
    moves: Moves | None
    core: Core | None = None
    basins: Pool[Basin] = field(
        default_factory=lambda: Pool(8, lambda b: b.objective, _basins_alike)
    )
    elites: Pool[Candidate] = field(default_factory=lambda: Pool(8, _value, _designs_alike))
    _rounded: dict[tuple[str, int], int] = field(default_factory=dict)
    _starts: int = 0

    def start(self) -> Task:
        """A descent from a new pattern of flows. The first ones keep the flows of known designs."""
        linear, self._starts = self.linear, self._starts + 1
        assert linear
        known = self.elites.items[0].design if self._starts == 1 else None
        basis = self.basins.items[0].basis if self.basins.items else None

        def task(run: Run) -> Basin | None:
            design = (
                size_at_one_price(run, linear, random_cuts(run, linear), 2)
                if known is None
                else known
            )
            if basin := descend(run, linear, linear.state_of(run, design), basis):
                rounded_up(run, basin.state)
            return basin

        return task

    def kick(self) -> Task:
        """Local optima differ mainly in where each loop is cut: move cuts, or take another
        basin's.
        """
        linear = self.linear
        assert linear
        if not self.basins.items:
            return self.start()
        lowest = self.basins.items[0]
        if lowest.freedom:  # its descent was cut short, and one task may go on with it
            self.basins.items[0] = lowest._replace(freedom=0.0)
            return lambda run: descend(
                run, linear, lowest.state, lowest.basis, freedom=lowest.freedom
            )
        first, others = self.basins.pick(self.rng), list(self.basins.items)
        steps = max(int(30_000 / linear.size), 1)

        def task(run: Run) -> Basin | None:
            basin = first
            while run.tally["lp_solves"] < min(steps, 60):
                other, cut = others[run.rng.integers(len(others))], None
                if other is not first and run.rng.random() < 0.3:
                    part = region(run, linear, run.rng.uniform(0.15, 0.6))
                    design = np.where(part, other.state.design, basin.state.design)
                elif moved := reroute_loops(run, linear, basin.state, 1 + (run.rng.random() < 0.3)):
                    design, cut = moved
                else:
                    design = basin.state.design
                state = linear.state_of(run, design)
                found = descend(run, linear, state, basin.basis, cut, basin.objective)
                if found is None:
                    break
                basin = min(basin, found, key=lambda b: b.objective)
            if basin.objective < first.objective * (1 - 1e-4):
                rounded_up(run, basin.state)
            return basin

        return task

    def round_by_walk(self) -> Task:
        if not self.basins.items:
            return self.start()
        basin, heat = self._promising("walk"), self.rng.uniform(0.06, 0.2)

        def task(run: Run) -> None:
            self._anneal(run, rounded_up(run, basin.state).rungs, heat, 0.6)

        return task

    def round_by_mip(self) -> Task:
        linear = self.linear
        assert linear
        if not self.basins.items:
            return self.start()
        state = self._promising("mip").state

        def task(run: Run) -> None:
            if whole := make_whole(run, linear, state, linear.around(state, 1), 1, 1e-3):
                self._anneal(
                    run, trim(run, repair(run, run.ladder.rungs(whole.design))).rungs, 0.03, 0.1
                )

        return task

    def improve_by_mip(self) -> Task:
        """Free some pipes around a few random nodes, and solve that small MIP."""
        linear, elite = self.linear, self.elites.pick(self.rng, 6)
        assert linear

        def task(run: Run) -> None:
            state = linear.state_of(run, elite.design)
            free: Bools = np.zeros(len(elite.design), bool)
            for _ in range(3):
                free |= region(run, linear, min(35 / len(free), 0.25))
            allowed = np.where(free[:, None], linear.around(state, 1), state.shares > 0)
            bar = np.inf if elite.violation else elite.cost - 1e-6
            if whole := make_whole(run, linear, state, allowed, 30, 2e-6, bar):
                self._anneal(
                    run, trim(run, repair(run, run.ladder.rungs(whole.design))).rungs, 0.02, 0.05
                )

        return task

    def reprice(self) -> Task:
        linear, design = self.linear, self.elites.pick(self.rng, 4).design
        assert linear
        rounds = int(self.rng.integers(80, 300))

        def task(run: Run) -> None:
            priced = size_by_prices(run, linear, design, rounds)
            self._anneal(run, run.ladder.rungs(priced), 0.02, 0.2)

        return task

    def rewalk(self) -> Task:
        """Reheat a good design, at times with a part of another."""
        design, other = self.elites.pick(self.rng, 3).design, self.elites.pick(self.rng, 1).design
        heat, mixes = (
            float(np.exp(self.rng.uniform(np.log(0.03), np.log(0.3)))),
            self.rng.random() < 0.4,
        )

        def task(run: Run) -> None:
            part = (
                region(run, self.linear, run.rng.uniform(0.1, 0.5))
                if self.linear and mixes
                else False
            )
            self._anneal(run, run.ladder.rungs(np.where(part, other, design)), heat, 0.6)

        return task

    def hot_walk(self) -> Task:
        return lambda run: self._anneal(run, run.ladder.random(run.rng, 8), 2.0, 0.3)

    def evolve(self) -> Task:
        core, crossover = self.core, self.rng.uniform(0.5, 0.9)
        assert core

        def task(run: Run) -> None:
            settings = DeParameters(population=96, weight=0.65, crossover=crossover)
            core.evolve(run, settings, generations=700)

        return task

    def perturb(self) -> Task:
        """Iterated local search, which needs nothing but evaluations."""
        design = self.elites.pick(self.rng, 4).design

        def task(run: Run) -> None:
            rungs = run.ladder.rungs(design)
            some = run.rng.integers(len(rungs), size=run.rng.integers(2, 6))
            rungs[some] = (rungs[some] + run.rng.choice([-2, -1, 1], len(some))).clip(
                0, run.ladder.top[some]
            )
            trim(run, repair(run, rungs))

        return task

    def _promising(self, way: str) -> Basin:
        """The lowest basin, unless it has been rounded in this way far more often than the next."""
        gap = max(
            min(self.elites.best, 2 * self.basins.best) - self.basins.best, 1e-3 * self.basins.best
        )

        def key(basin: Basin) -> tuple[str, int]:
            return way, round(np.log1p(max(basin.objective, 0)) / 2e-4)

        basin = min(
            self.basins.items, key=lambda b: b.objective + 0.3 * gap * self._rounded.get(key(b), 0)
        )
        self._rounded[key(basin)] = self._rounded.get(key(basin), 0) + 1
        return basin

    def _anneal(self, run: Run, starts: Ints, heat: float, seconds: float) -> None:
        assert self.linear and self.moves
        solver, free = self.linear.solver, len(self.moves.free)
        evaluations = max(
            seconds * EFFORT_PER_SECOND / solver.effort,
            min(150 * free * seconds, 5e8 / solver.effort),
        )
        evaluations = min(evaluations, 5000 * free * seconds)
        walk = Walk(run, solver, self.moves, starts)
        walk.cool(np.geomspace(heat, min(heat / 2, 0.015), 25), int(evaluations / 200) + 1)
        if solver is not run.solver or run.archive.bar[0] > 0:
            trim(run, repair(run, walk.leader))
