"""The first moments of `auto`: an exact answer if one is cheap, otherwise a quick feasible
design.
"""

import numpy as np

from ...hydraulics.compiled import CompiledSolver
from ...hydraulics.reduction import TooMeshedError
from ...hydraulics.solver import Wanted
from ..archive import Candidate
from ..local_search import repair, trim
from ..methods.blp_de import BlpDeParameters, Core
from ..methods.enumeration import enumerate_designs, space
from ..run import Run
from ..trees.tables import choice_tables
from .linear import LinearSizing
from .pricing import size_by_prices
from .starts import size_at_one_price
from .tasks import EFFORT_PER_SECOND, Planner
from .walk import build_moves

_SMALL_CORE = 45  # decisions that DE settles within a fraction of a second
_LARGEST_EXACT_TREE = 400  # decisions in one MIP


def open_search(run: Run) -> Planner | None:
    """None where the answer is proven already."""
    problem, ladder = run.problem, run.ladder
    run.stage = "Finding a first design"
    own = _own_design(run)
    uniform = np.minimum(np.arange(ladder.top.max(), -1, -1)[:, None], ladder.top)
    run.evaluate(np.array([*run.starts, *ladder.options(uniform)]))
    if space(problem) <= np.log10(
        max(min(EFFORT_PER_SECOND / run.solver.effort, run.remaining), 1)
    ):
        assert run.archive.best  # the cheapest designs come first and fail, so have one to show
        trim(run, repair(run, ladder.rungs(run.archive.best.design)))
        run.stage = "Checking every design"
        enumerate_designs(run, 20, np.inf)
        return None

    linear = _linear(run)
    planner = Planner(run.rng, linear, build_moves(run, linear.solver) if linear else None)
    if linear and not run.starts:
        first = size_at_one_price(run, linear)
        if linear.is_large:
            first = size_by_prices(run, linear, first, 100)
        run.evaluate(first[None])
    if linear and linear.solver is run.solver:
        planner.core = _use_trees(run, linear)
    if run.proven:
        return None
    assert run.archive.best
    if len(ladder.top) * run.solver.effort < EFFORT_PER_SECOND / 50 or linear is None:
        trim(run, repair(run, ladder.rungs(run.archive.best.design)))
    planner.elites.add(run.archive.best)
    if own.violation == 0:
        planner.elites.add(own)
    return planner


def _own_design(run: Run) -> Candidate:
    """Tried whatever the budget, so that no run returns anything dearer."""
    design = run.problem.own_design
    solved = run.solver.solve(design[None])
    run.record(solved.cost, solved.violation, design[None].__getitem__)
    own = Candidate(float(solved.violation[0]), float(solved.cost[0]), design)
    if own.violation < 0.01:  # it may lie on a limit, and then EPANET decides
        run.featured.append(own._replace(violation=0.0))
    return own


def _linear(run: Run) -> LinearSizing | None:
    """Where the run is on EPANET, the compiled solver stands in, its limits moved by the
    difference.
    """
    if isinstance(run.solver, CompiledSolver):
        return LinearSizing(run, run.solver)
    try:
        stand_in = CompiledSolver(run.solver.model, run.solver.scope)
    except TooMeshedError:
        return None
    design = size_at_one_price(run, LinearSizing(run, stand_in))[None]
    wanted = Wanted(np.arange(run.problem.network.nodes.junction_count))
    true, ours = run.evaluate(design, wanted), run.solve(stand_in, design, wanted)
    if true.converged[0] and ours.converged[0]:
        stand_in.shift_head_limits((ours.heads[0] - true.heads[0]).clip(-300, 300))
    return LinearSizing(run, stand_in)


def _use_trees(run: Run, linear: LinearSizing) -> Core | None:
    """Solves the problem if only trees have choices. Returns the core if BLP-DE would be quick."""
    choices = int((linear.in_loop & (run.ladder.top > 0)).sum())
    if choices > _SMALL_CORE:
        return None
    core = Core(run, choice_tables(run.mains, "merge", run.checkpoint).tables)
    left = int((run.ladder.top[core.decisions] > 0).sum())
    if not choices:
        run.stage = "Sizing the trees exactly"
        if not left:
            core.evolve(run, BlpDeParameters())
        if not run.proven:
            _one_programme(run, linear)
    return core if 0 < left <= _SMALL_CORE and core.solver.effort < 1000 else None


def _one_programme(run: Run, linear: LinearSizing) -> None:
    """No flow depends on the design, so one MIP is exact. It cannot leave a pipe out, though."""
    best = run.archive.best
    if not best or len(best.design) > _LARGEST_EXACT_TREE or run.problem.optional.any():
        return
    state = linear.state_of(run, best.design)
    if step := linear.step(run, state, linear.exists, 0.0, nodes=200):
        linear.settle(run, step.shares)
        run.proven = step.proven and run.archive.bar <= (0, step.objective * (1 + 1e-9) + 1e-3)
