"""What each single change of size does to the tightest limits.

Near one design those effects nearly add up. A walk sums them for each move that it draws, and
solves only the few moves that stand a chance.
"""

import numpy as np

from ...base.arrays import Floats, Ints
from ...hydraulics.compiled import CompiledSolver
from ...hydraulics.solver import Wanted
from ...kernels.arrays import LANES, UNSOLVED, aligned
from ...kernels.walk_arrays import Screen
from ..run import Run
from . import tuning

_VALUES_PER_BATCH = 1_000_000
_LARGEST_EFFECT = 1e3  # ft; a design without a solution must not swamp the sums' digits

NO_SCREEN = Screen(np.zeros(0, np.int64), aligned(0), aligned(0), 0.0, 0.0)


def measure_screen(run: Run, solver: CompiledSolver, rungs: Ints, heat: float) -> Screen:
    """Takes one evaluation for each option of each decision."""
    ladder, design = run.ladder, run.ladder.options(rungs)
    base = run.solve(solver, design[None], Wanted(flows=True, margins=np.arange(solver.margin_count)))
    margins = base.margins[0]
    rows = np.argsort(margins, kind="stable")[: tuning.SCREEN_CANDIDATES]
    rows = rows[np.abs(margins[rows]) < UNSOLVED / 2]
    if not (len(rows) and base.converged[0]):
        return NO_SCREEN
    steps = np.arange(ladder.option.shape[1]) - rungs[:, None]
    decision, rung = np.nonzero((steps != 0) & (steps <= (ladder.top - rungs)[:, None]))
    after = np.zeros((len(decision), len(rows)))
    wanted = Wanted(near=base.flows[0], margins=rows)
    batch = max(_VALUES_PER_BATCH // len(design), LANES)
    for first in range(0, len(decision), batch):
        part = slice(first, first + batch)
        designs = np.tile(design, (len(decision[part]), 1))
        designs[np.arange(len(designs)), decision[part]] = ladder.option[decision[part], rung[part]]
        after[part] = run.solve(solver, designs, wanted).margins
    watched = _telling(after[np.abs(steps[decision, rung]) <= 2])
    blocks = -(-len(watched) // LANES)
    effects = aligned(steps.size * blocks)
    change = np.nan_to_num(after[:, watched] - margins[rows[watched]], nan=-np.inf)
    effects.reshape(*steps.shape, -1)[decision, rung, : len(watched)] = change.clip(
        -_LARGEST_EFFECT, _LARGEST_EFFECT
    )
    tries_per_solve = solver.effort / tuning.TRY_EFFORT
    return Screen(
        rows[watched], effects, aligned(LANES * blocks), float(np.interp(heat, *tuning.SCREEN_DOUBT)), tries_per_solve
    )


def _telling(margins: Floats) -> Ints:
    """The columns that are most often a design's least: neighbours of those tell little more."""
    counts = np.bincount(margins.argmin(axis=1), minlength=margins.shape[1])
    most = -(-np.count_nonzero(counts) // LANES) * LANES
    return np.argsort(-counts, kind="stable")[: min(most, tuning.SCREEN_ROWS)]
