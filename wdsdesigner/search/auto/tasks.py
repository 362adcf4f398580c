"""The portfolio's pieces of work. Each is planned from the pools, then runs on a worker."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...base.arrays import Floats, Ints
from ...kernels.arrays import LANES
from ..archive import Candidate
from ..conforming import conformed
from ..local_search import repair, trim
from ..run import Run
from . import tuning
from .crossing import crossed
from .descent import Basin, basins_alike, descend, dive, rounded_up
from .linear import LinearSizing
from .pools import Pool
from .pricing import size_by_prices
from .starts import random_cuts, region, reroute_loops, size_at_one_price
from .walk import Walk, build_moves

Task = Callable[[Run], list[Basin] | None]


def _designs_alike(costs: Floats, a: Candidate, b: Candidate) -> bool:
    """By cost, since the large pipes make the layout."""
    each = np.arange(len(costs))
    moved = np.abs(costs[each, a.design] - costs[each, b.design]).sum()
    return bool(moved <= tuning.ALIKE_COST * costs[each, a.design].sum())


def _value(candidate: Candidate) -> float:
    return 1e18 * (1 + candidate.violation) if candidate.violation else candidate.cost


class Planner:
    """Holds what has been learnt, and turns it into tasks. Only the main thread changes it."""

    rows = 0  # of its linear programmes
    in_turn = False  # whether its tasks run one by one, on the run itself

    def __init__(self, run: Run) -> None:
        self.rng = run.rng
        self.basins = Pool[Basin](lambda basin: basin.objective, basins_alike, tuning.BASINS)
        self.elites = Pool(_value, partial(_designs_alike, run.problem.costs), tuning.ELITES)
        self.finds = Pool(_value, lambda a, b: a.rank == b.rank, tuning.FINDS)

    def perturb(self) -> Task:
        """Iterated local search, which needs nothing but evaluations."""
        design = self.elites.pick(self.rng, tuning.RESIZE_GREED).design

        def task(run: Run) -> None:
            rungs = run.ladder.rungs(design)
            some = run.rng.integers(len(rungs), size=run.rng.integers(*tuning.PERTURB_PIPES))
            steps = run.rng.choice(tuning.PERTURB_STEPS, len(some))
            rungs[some] = (rungs[some] + steps).clip(0, run.ladder.top[some])
            trim(run, repair(run, rungs))

        return task


class LinearPlanner(Planner):
    """Adds the tasks that need the compiled solver."""

    def __init__(self, run: Run, sizing: LinearSizing) -> None:
        super().__init__(run)
        self.sizing, self._moves, self._descended = sizing, build_moves(run, sizing.solver), False
        self.rows, self.affords_walks = sizing.rows, run.max_evaluations > tuning.LONG_WALKS_NEED
        self.first: Ints | None = None  # where the first descent starts, if not at the best design

    def descend(self) -> Task:
        """Linear steps from a new pattern of flows or, the first time, from the best design's."""
        sizing, best = (
            self.sizing,
            self.elites.items[0].design if self.first is None else self.first,
        )
        basis = self.basins.items[0].basis if self.basins.items else None
        early = basis is None and self.affords_walks  # no other stage has had its turn yet
        lowest = self.basins.best * (1 + tuning.NEAR_BASIN)
        anew, self._descended = self._descended, True

        def task(run: Run) -> list[Basin]:
            design = size_at_one_price(run, sizing, random_cuts(run, sizing)) if anew else best
            basin = descend(run, sizing, sizing.analyse(run, design), basis)
            if basin is None:
                return []
            if basin.objective < lowest:
                point = rounded_up(run, basin.split)
                if early and not point.violation:
                    self._anneal(run, point.rungs, tuning.FIRST_ROUND)
            return [basin]

        return task

    def move_cuts(self) -> Task:
        """Local optima differ mainly in where each loop is cut: move cuts, or graft another's."""
        if not self.basins.items:
            return self.descend()
        sizing, low = self.sizing, self.basins.items[0]
        if low.freedom:  # its descent was cut short, and one task may go on with it
            self.basins.items[0] = low._replace(freedom=0.0)
            return lambda run: [
                descend(run, sizing, low.split, low.basis, freedom=low.freedom)
                or low._replace(freedom=0.0)
            ]
        first, others = self.basins.pick(self.rng, tuning.BASIN_GREED), list(self.basins.items)

        def task(run: Run) -> list[Basin]:
            basin, rng, met = first, run.rng, list[Basin]()
            steps = np.clip(tuning.CUT_ROWS // sizing.rows, 1, tuning.CUT_STEPS)
            while run.tally["lp_solves"] < steps:
                other, design, cut = others[rng.integers(len(others))], basin.split.design, None
                if other is not first and rng.random() < tuning.GRAFT_CHANCE:
                    part = region(run, sizing, rng.uniform(*tuning.GRAFT_SHARE))
                    design = np.where(part, other.split.design, design)
                else:
                    loops = 1 + (rng.random() < tuning.SECOND_CUT)
                    design, cut = reroute_loops(run, sizing, basin.split, loops) or (design, None)
                split = sizing.analyse(run, design)
                near = basin.objective * (1 + tuning.NEAR_BASIN)  # it may yet round better
                found = descend(run, sizing, split, basin.basis, cut, near, known=others + met)
                if found is None:
                    break
                met += [found] * (found.objective < near)
                basin = min(basin, found, key=lambda b: b.objective)
            if basin.objective < first.objective * (1 - tuning.WORTH_ROUNDING):
                rounded_up(run, basin.split)
            return met

        return task

    def round_by_walk(self) -> Task:
        """Anneal from a low basin's sizes, rounded up."""
        if not self.basins.items:
            return self.descend()
        sizing, basin = self.sizing, self.basins.next_in_turn(tuning.ROUND_FAVOUR)

        def task(run: Run) -> None:
            self._anneal(run, rounded_up(run, dive(run, sizing, basin)).rungs, tuning.ROUND)

        return task

    def cross(self) -> Task:
        """Graft districts of other good designs onto one, and anneal the most promising."""
        if len(self.finds.items) < 2:
            return self.reheat()
        sizing, design = self.sizing, self.finds.pick(self.rng, tuning.CROSS_GREED).design
        mates = [find.design for find in self.finds.items]
        return lambda run: self._anneal(
            run, crossed(run, sizing, design, mates), tuning.AFTER_CROSS
        )

    def reprice(self) -> Task:
        design = self.elites.pick(self.rng, tuning.RESIZE_GREED).design
        rounds = int(self.rng.integers(*tuning.ROUNDS))

        def task(run: Run) -> None:
            priced = size_by_prices(run, self.sizing, design, rounds)
            self._anneal(run, run.ladder.rungs(priced), tuning.AFTER_PRICES)

        return task

    def reheat(self) -> Task:
        design = self.elites.pick(self.rng, tuning.REHEAT_GREED).design
        return lambda run: self._anneal(run, run.ladder.rungs(design), tuning.REHEAT)

    def remelt(self) -> Task:
        """Hot enough to move the flows, and never so cold that the walk stands still."""
        design = self.elites.next_in_turn(tuning.REMELT_FAVOUR).design
        return lambda run: self._anneal(run, run.ladder.rungs(design), tuning.REMELT)

    def melt_new_flows(self) -> Task:
        """Walks from one start keep to one layout of mains, so start from others."""
        sizing = self.sizing

        def task(run: Run) -> list[Basin]:
            split = sizing.analyse(run, size_at_one_price(run, sizing, random_cuts(run, sizing)))
            basin = descend(run, sizing, split)
            self._anneal(run, rounded_up(run, basin.split if basin else split).rungs, tuning.MELT)
            return [basin] if basin else []

        return task

    def scatter(self) -> Task:
        plan = tuning.SCATTER_UNDER_RULES if self.sizing.solver.rules else tuning.SCATTER
        return lambda run: self._anneal(run, run.ladder.random(run.rng, LANES), plan)

    def _anneal(self, run: Run, starts: Ints, plan: tuning.Anneal) -> None:
        solver, free = self.sizing.solver, len(self._moves.free)
        least, most = (tries * free * plan.seconds for tries in tuning.TRIES_PER_DECISION)
        least = min(least, tuning.WALK_EFFORT / solver.effort)
        evaluations = np.clip(plan.seconds * tuning.EFFORT_PER_SECOND / solver.effort, least, most)
        heat = float(np.exp(run.rng.uniform(*np.log(plan.heat))))
        heats = np.geomspace(heat, min(heat / 2, plan.final_heat), tuning.COOLING_STAGES)
        walk = Walk(run, solver, self._moves, conformed(run, starts))
        if (
            starts.ndim == 1 or heat < 1
        ) and evaluations > tuning.SURVEY_PAYS * run.ladder.top.sum():
            walk.look_about(heat)
        walk.cool(heats, int(evaluations / (LANES * len(heats))) + 1)
        if solver is not run.solver or run.archive.bar[0] > 0:
            trim(run, repair(run, walk.leader))
