"""The outcome of a run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ..base.files import StrPath
from ..base.wording import counted, money
from ..problem.problem import Problem
from ..search.run import Milestone
from ..verification.advice import diagnose
from ..verification.day import DayCheck, peak_hour
from ..verification.design import Design


class Progress(NamedTuple):
    """A run so far. `best` is the latest design that EPANET has solved; it may lag `cost`."""

    evaluations: int
    seconds: float
    fraction: float | None
    stage: str
    cost: float | None
    best: Design | None
    history: tuple[Milestone, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Result(Design):
    """The best design found, with how it was found."""

    algorithm: str
    settings: Mapping[str, Any]
    seed: int
    max_evaluations: int | None
    time_limit: float | None
    evaluations: int
    lp_solves: int
    mip_solves: int
    seconds: float
    stopped: bool
    optimal: bool  # proven
    alternatives: tuple[Design, ...]  # feasible and distinct, cheapest first; the best is the first
    history: tuple[Milestone, ...]
    notes: tuple[str, ...]
    day: DayCheck | None

    @property
    def advice(self) -> list[str]:
        """Where no feasible design was found: what binds, and what would help."""
        return diagnose(self)

    def write_report(self, path: StrPath) -> None:
        """As HTML or PDF, by the file's ending."""
        from ..reporting.report.writer import write_report

        write_report(self, self, self.day, path)

    def write_schedule(self, path: StrPath) -> None:
        """The pipe schedule and bill of quantities, as XLSX or CSV."""
        from ..reporting.spreadsheets import write_schedule

        write_schedule(self, path)


def has_limits(problem: Problem) -> bool:
    stated = {
        id(limits): limits for s in problem.scenarios for limits in (s.general, s.case.limits)
    }
    return any(
        limits.model_dump(exclude_defaults=True, exclude={"junctions", "exempt"})
        for limits in stated.values()
    )


def standing(design: Design, day: DayCheck | None) -> Literal["good", "warn", "bad"]:
    if not design.feasible:
        return "bad"
    doubtful = (day and not day.passes) or _cautions(design) or not has_limits(design.problem)
    return "warn" if doubtful else "good"


def verdict(design: Design, day: DayCheck | None) -> str:
    cases = len(design.problem.scenarios)
    where = f" in all {cases:,} cases" if cases > 1 else ""
    if not design.feasible:
        return "Does not meet the limits."
    if not has_limits(design.problem):
        return "No limits yet: give a minimum pressure."
    if day and not day.passes:
        return f"Meets all limits{where or ' in its one case'}, but fails over the whole day."
    proof = " Proven optimal." if isinstance(design, Result) and design.optimal else ""
    return f"Meets all limits{where}, checked by EPANET.{proof}"


def _cautions(design: Design) -> list[str]:
    """What no stated limit forbids, and no engineer would want."""
    network, said = design.problem.network, dict[str, str]()
    for case in design.cases:
        demand = design.problem.snapshot(case.index).demand.clip(0)
        pressures = np.where(demand > 0, np.nan_to_num(case.values("pressure")), 0)
        if pressures.min(initial=0) < -0.01:
            said["suction"] = (
                f"Caution: junction {network.nodes.ids[pressures.argmin()]} draws water at "
                f'{pressures.min():,.2f} {network.units.pressure} in case "{case.name}".'
            )
        delivered = np.minimum(case.reading.outflows[: len(demand)], demand).clip(0).sum()
        if network.demands.pressure_driven and delivered < 0.999 * demand.sum():
            said["short"] = (
                f"Caution: only {delivered:,.2f} of {demand.sum():,.2f} {network.units.flow} "
                f'is delivered in case "{case.name}".'
            )
    return list(said.values())


def findings(design: Design, day: DayCheck | None) -> list[str]:
    """What limits the design, in sentences."""
    problem, said = design.problem, diagnose(design)
    units = problem.network.units
    said += _cautions(design) if design.feasible else []
    if design.feasible and design.critical:
        said.append(f"Critical: {design.critical}.")
    (speed, pipe), case = max(
        ((case.fastest, case) for case in design.cases), key=lambda pair: pair[0]
    )
    said.append(f'Fastest: pipe {pipe} at {speed:.2f} {units.velocity} in case "{case.name}".')
    for kind, noun in (("fire", "Hydrants"), ("failure", "Pipe failures")):
        if swept := [case for case in design.sweep if case.kind == kind]:
            said.append(
                f"{noun} that pass: {sum(case.feasible for case in swept):,} of {len(swept):,}."
            )
    if lost := [case for case in design.sweep if case.unserved]:
        most = max(lost, key=lambda case: case.unserved_demand)
        said.append(
            f"{counted(len(lost), 'failure')} cut off demand that no sizing can serve, "
            f"at most {most.unserved_demand:,.2f} {units.flow} (pipe {most.id})."
        )
    return said + (day.sentences() if day else ["Checked at snapshots only, not over a whole day."])


def peak_advice(problem: Problem) -> str | None:
    """Where no case is at the hour of highest demand."""
    network, peak = problem.network, peak_hour(problem.network)
    if peak is None:
        return None
    hours = {problem.scenarios[case].case.hour for case in problem.stated_cases}
    totals = [network.junction_demands(round(3600 * hour)).sum() for hour in (peak, *hours)]
    if max(totals[1:]) >= totals[0] - 1e-9:
        return None
    return (
        f"Demand peaks at hour {peak:g}, which no case covers. "
        f"Consider a case with hour = {peak:g}."
    )


def headline(design: Design) -> str:
    if design.options is None:
        return "The model as it stands"
    return money(design.cost, design.problem.currency)
