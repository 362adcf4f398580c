"""The papers' columns, from a set of runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import Any

import numpy as np

from ..base.arrays import Floats
from ..reporting.tables import Cell, Table
from .journal import Trial


@dataclass(frozen=True)
class StudyRow:
    """Costs are over the runs that EPANET confirmed, and None where there is none."""

    problem: str
    algorithm: str
    label: str
    settings: Mapping[str, Any]
    runs: int
    feasible_runs: int
    target: float | None
    best: float | None
    mean: float | None
    median: float | None
    worst: float | None
    success_rate: float
    mean_evaluations_to_target: float | None
    mean_evaluations_to_best: float | None  # to each run's own best
    mean_seconds: float
    trials: tuple[Trial, ...]

    def convergence(self, points: int = 200) -> tuple[Floats, Floats]:
        """Evaluations, and the quartiles [lower, median, upper] of the best cost; infinite until
        feasible.
        """
        grid = np.linspace(1, max((trial.evaluations for trial in self.trials), default=1), points)
        curves = np.full((max(len(self.trials), 1), points), np.inf)
        for curve, trial in zip(curves, self.trials, strict=False):
            for evaluations, cost in trial.curve:
                curve[grid >= evaluations] = cost
        return grid, np.quantile(curves, [0.25, 0.5, 0.75], axis=0, method="nearest")


def summarise(
    problem: str,
    algorithm: str,
    label: str,
    settings: Mapping[str, Any],
    trials: Sequence[Trial],
    target: float | None,
) -> StudyRow:
    good = [trial for trial in trials if trial.feasible]
    costs = [trial.cost for trial in good]
    reach = (
        -np.inf if target is None else target + (0.5 if target >= 1000 else 0.005)
    )  # targets are rounded
    arrivals = [
        next((n for n, cost in trial.curve if cost <= reach), trial.evaluations)
        for trial in good
        if trial.cost <= reach
    ]
    last_gains = [trial.curve[-1][0] for trial in good if trial.curve]
    best, mean, middle, worst = (
        float(f(costs)) if costs else None for f in (min, fmean, median, max)
    )
    return StudyRow(
        problem,
        algorithm,
        label,
        dict(settings),
        len(trials),
        len(good),
        target,
        best,
        mean,
        middle,
        worst,
        success_rate=len(arrivals) / max(len(trials), 1),
        mean_evaluations_to_target=fmean(arrivals) if arrivals else None,
        mean_evaluations_to_best=fmean(last_gains) if last_gains else None,
        mean_seconds=fmean([trial.seconds for trial in trials] or [0]),
        trials=tuple(trials),
    )


def study_table(rows: Sequence[StudyRow]) -> Table:
    headers = ["Problem", "Algorithm", "Settings", "Runs", "Feasible", "Best", "Mean", "Worst"]
    headers += ["Success (%)", "Evaluations to target", "Seconds a run"]
    cells: list[list[Cell]] = [
        [
            row.problem,
            row.algorithm,
            row.label,
            row.runs,
            row.feasible_runs,
            row.best,
            row.mean,
            row.worst,
            100 * row.success_rate,
            row.mean_evaluations_to_target,
            row.mean_seconds,
        ]
        for row in rows
    ]
    return Table("Study", headers, cells, [None, None, None, 0, 0, 0, 0, 0, 0, 0, 2])
