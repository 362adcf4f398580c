"""The first moments of `auto`: an exact answer if one is cheap, otherwise a quick feasible design."""

import numpy as np

from ...hydraulics.compiled import CompiledSolver
from ...hydraulics.reduction import TooMeshedError
from ...hydraulics.solver import Wanted
from ...problem.decomposition import find_trees
from ..archive import Candidate
from ..local_search import repair, trim
from ..methods.blp_de import BlpDeParameters, Core
from ..methods.enumeration import LARGEST_SPACE, enumerate_designs, space
from ..run import Run
from ..trees.tables import choice_tables
from .linear import Linear
from .starts import economic
from .tasks import EFFORT_PER_SECOND, Planner
from .walk import build_moves

_SMALL_CORE = 45  # decisions that DE settles within a fraction of a second
_LARGEST_EXACT_TREE = 400  # decisions in one MIP


def open_search(run: Run) -> Planner | None:
    """None where the answer is proven already."""
    problem, ladder = run.problem, run.ladder
    run.stage = "Finding a first design"
    own = run.evaluate(problem.own_design[None])
    if own.violation[0] < 0.01:  # it may lie on a limit, and EPANET decides
        run.featured.append(Candidate(0.0, float(own.cost[0]), problem.own_design))
    run.evaluate(np.array([*run.starts, ladder.options(ladder.top)]))
    run.evaluate(
        ladder.options(np.minimum(np.arange(max(ladder.top.max(), 1))[:, None], ladder.top))
    )
    if (
        space(problem) <= LARGEST_SPACE
        and 10 ** space(problem) * run.solver.effort <= EFFORT_PER_SECOND
    ):
        run.stage = "Checking every design"
        enumerate_designs(run, 20, np.inf)
        return None

    linear = _linear(run)
    planner = Planner(run.rng, linear, linear and build_moves(run, linear.solver))
    in_core = (find_trees(problem).link_tree < 0) & (problem.decision_of >= 0)
    first = economic(run, linear) if linear else None
    if (
        len(np.unique(problem.decision_of[in_core])) <= _SMALL_CORE
        and linear
        and linear.solver is run.solver
    ):
        tables = choice_tables(run.mains, "merge", run.checkpoint)
        core = Core(run, tables.tables)
        if not ladder.top[core.decisions].any():
            _solve_trees(run, core, linear)
            if run.proven:
                return None
        elif len(core.decisions) <= _SMALL_CORE and core.solver.effort < 1000:
            planner.core = core
    assert run.archive.best
    if (
        run.archive.best.violation > 0
        or len(ladder.top) * run.solver.effort < EFFORT_PER_SECOND / 50
    ):
        repair_from = (
            run.archive.best.design
            if first is None or linear and linear.solver is run.solver
            else first
        )
        if linear is None or len(ladder.top) * run.solver.effort < EFFORT_PER_SECOND / 20:
            trim(run, repair(run, ladder.rungs(repair_from)))
    planner.elites.add(run.archive.best)
    if own.violation[0] == 0:
        planner.elites.add(Candidate(0.0, float(own.cost[0]), problem.own_design))
    return planner


def _linear(run: Run) -> Linear | None:
    """Where the run is on EPANET, the compiled solver stands in, its limits moved by the difference."""
    if isinstance(run.solver, CompiledSolver):
        return Linear(run, run.solver)
    try:
        stand_in = CompiledSolver(run.solver.model, run.solver.scope)
    except TooMeshedError:
        return None
    design = economic(run, Linear(run, stand_in))[None]
    wanted = Wanted(np.arange(run.problem.network.nodes.junction_count))
    true, ours = run.evaluate(design, wanted), run.solve(stand_in, design, wanted)
    if true.converged[0] and ours.converged[0]:
        stand_in.shift_head_limits((ours.heads[0] - true.heads[0]).clip(-300, 300))
    return Linear(run, stand_in)


def _solve_trees(run: Run, core: Core, linear: Linear) -> None:
    """No flow depends on the design, so the tables are exact or, if they were thinned, one MIP is."""
    run.stage = "Sizing the trees exactly"
    core.evolve(run, BlpDeParameters())
    best = run.archive.best
    if run.proven or not best or best.violation or len(best.design) > _LARGEST_EXACT_TREE:
        return
    if run.problem.optional.any():  # a linear step cannot leave a pipe out
        return
    state = linear.settle(run, linear.whole(best.design))
    if step := linear.step(run, state, linear.exists, 0.0, nodes=200):
        linear.settle(run, step.shares)
        run.proven = step.proven and run.archive.bar[1] <= step.objective * (1 + 1e-9) + 1e-4
