"""`auto`'s stages for a day, energy or choices. They take turns, each on all the workers."""

import numpy as np

from ...base.arrays import Bools, Ints
from ...hydraulics.compiled import CompiledSolver
from ...problem.requirements import Scenario
from ..archive import Candidate
from ..run import Run
from . import tuning
from .margins import MarginSteps, Measured
from .simpler import Search, in_snapshots, search_simpler, with_pipes, worst_step
from .tasks import Planner, Task
from .walk import build_moves


class OperationPlanner(Planner):
    in_turn = True

    def __init__(self, run: Run, solver: CompiledSolver, search: Search) -> None:
        super().__init__(run)
        self._run, self._search, self._steps = run, search, MarginSteps(run, solver)
        self._moves, self._critical = build_moves(run, solver), list[Scenario]()
        self._pipes = len(run.problem.decisions)

    def begin(self) -> None:
        """From below, by the design of a few critical steps; and from above, by the best so far."""
        run = self._run
        assert run.archive.best
        first = run.archive.best.design
        self._shrink(run.ladder.rungs(first))
        run.stage = "Sizing for the critical steps"
        below = self._size_for_steps(first)
        run.stage = "Linear steps on the margins"
        for design in (*below, first):
            self._descend(run.ladder.rungs(design), tuning.FIRST_MARGIN_PENALTY)

    def _shrink(self, rungs: Ints) -> None:
        """Something to show at once: every pipe that is not among the largest, some sizes down."""
        downs, below = np.arange(1, 5)[:, None, None], np.arange(1, rungs.max() + 2, 2)[:, None]
        smaller = np.where(rungs < below + 1, np.maximum(rungs - downs, 0), rungs)
        smaller[..., self._pipes :] = rungs[self._pipes :]
        self._steps.measure(smaller.reshape(-1, len(rungs)))

    def _size_for_steps(self, design: Ints) -> list[Ints]:
        """Each round adds the step at which the last design did worst."""
        run, found = self._run, list[Ints]()
        for _ in range(tuning.CRITICAL_STEPS if self._pipes else 0):
            step = worst_step(run, found[0] if found else design)
            if found and (step is None or step in self._critical):
                break
            self._critical = [*self._critical, *filter(None, [step])][-tuning.CRITICAL_STEPS :]
            simpler = in_snapshots(run.problem, design, self._critical)
            if not simpler.requirements.has_limits:
                break
            best = search_simpler(run, simpler, self._search, tuning.SIMPLER_SECONDS)[:1]
            found = [with_pipes(design, each.design) for each in best]
            if not found:
                break
            at = self._steps.measure(run.ladder.rungs(found[0])[None])
            if not at.short[0] or self._steps.tanks_fail(at):
                break
        return found

    def _descend(
        self, rungs: Ints, penalty: float, held: Bools | None = None, to_beat: float = np.inf
    ) -> Measured:
        assert self._run.archive.best
        scale = max(self._run.archive.best.cost, 1.0)
        found = self._steps.descend(rungs, penalty * scale, held, to_beat)
        design = self._run.ladder.options(found.rungs[0])
        self.elites.add(Candidate(float(found.short[0]), float(found.cost[0]), design))
        self.elites.add(self._run.archive.best)
        return found

    def _from(self, rungs: Ints, start: Candidate, held: Bools | None = None) -> Task:
        penalty = float(np.exp(self.rng.uniform(*np.log(tuning.MARGIN_PENALTY))))
        to_beat = np.inf if start.violation else start.cost * (1 + tuning.WORTH_KEEPING)

        def task(run: Run) -> None:
            self._descend(rungs.clip(0, run.ladder.top), penalty, held, to_beat)

        return task

    def _elite(self) -> tuple[Candidate, Ints]:
        elite = self.elites.pick(self.rng, tuning.RESIZE_GREED)
        return elite, self._run.ladder.rungs(elite.design)

    def go_on(self) -> Task:
        """With other moves and another penalty, a descent often finds more."""
        elite, rungs = self._elite()
        return self._from(rungs, elite)

    def kick(self) -> Task:
        """Cut a dear main, or raise one, and let the rest adapt."""
        (elite, rungs), rng, ladder = self._elite(), self.rng, self._run.ladder
        before, rows = rungs.copy(), np.arange(len(rungs))
        spent = ladder.cost[rows, rungs] - ladder.cost.min(axis=1)
        chance = np.sqrt(spent) * (rows < self._pipes) + 1e-9
        first = rng.choice(len(rungs), p=chance / chance.sum())
        if rng.random() < tuning.CUT_CHANCE:
            rungs[first] = 0 if rng.random() < 0.5 else rungs[first] - rng.integers(1, 4)
        else:
            near = self._moves.near[first, : rng.integers(1, tuning.NEIGHBOURS)]
            rungs[near] = np.maximum(rungs[near], rungs[first] + rng.integers(-2, 2))
        return self._from(rungs, elite, rungs != before)

    def shake(self) -> Task:
        """Move all sizes toward the middle, so that the water can find other ways."""
        (elite, rungs), rng = self._elite(), self.rng
        pipes = rungs[: self._pipes]
        other = self._run.ladder.rungs(self._run.problem.own_design)[: self._pipes]
        if rng.random() < 0.5:
            other = self._elite()[1][: self._pipes]
        share = rng.uniform(0.2, 0.7)
        pipes += np.floor(share * (other - pipes) + rng.random(len(pipes))).astype(np.int64)
        return self._from(rungs, elite)

    def choose_again(self) -> Task:
        """Another pump or tank suits other pipes, so size those before judging it."""
        (elite, rungs), rng = self._elite(), self.rng
        held = np.zeros(len(rungs), bool)
        held[rng.integers(self._pipes, len(rungs), rng.integers(1, 3))] = True
        counts = self._run.ladder.counts[held]
        rungs[held] = (rungs[held] + 1 + rng.integers(np.maximum(counts - 1, 1))) % counts
        return self._from(rungs, elite, held)

    def resize_for_steps(self) -> Task:
        elite = self._elite()[0]

        def task(run: Run) -> None:
            for design in self._size_for_steps(elite.design):
                self._from(run.ladder.rungs(design), elite)(run)

        return task
