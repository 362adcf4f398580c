"""What EPANET checked, and how each case came out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ...base.control import Watch
from ...base.wording import counted
from ...epanet.library import epanet_version
from ...verification.design import Design
from ...verification.fire_flow import available_fire_flows
from ...verification.session import Session
from ...verification.states import State, judged_states
from ..schedule import sweep_table
from ..tables import Cell, Table, plain
from .parts import Block

_MOST_LISTED = 200


def checks(
    design: Design, cases: Sequence[State], fire_flows: Mapping[str, float] | None, watch: Watch
) -> Iterator[Block]:
    units, day = design.problem.network.units, design.day
    solved = sum(s.snapshot.scenario.kind != "day" for s in design.stated) + len(design.sweep)
    where = [f"in {counted(solved, 'loading case')}"] * bool(solved) + ["over the day"] * bool(day)
    yield (
        f"EPANET {epanet_version()} solved the exported model {' and '.join(where)}. "
        f"Network resilience (Prasad and Park) is {design.resilience:.3f}."
    )
    rows: list[list[Cell]] = []
    for case in cases:
        outcome = "Passes" if case.feasible else f"FAILS ({len(case.violations)})"
        margin = -case.critical.severity * units.pressure_per_head if case.critical else None
        rows.append(
            [case.name, outcome, case.critical and case.critical.id, margin, *case.fastest[::-1]]
        )
    headers = ["Case", "Outcome", "Critical junction", f"Margin ({units.pressure})", "Fastest pipe"]
    yield Table(
        "Cases", [*headers, f"Velocity ({units.velocity})"], rows, [None, None, None, 2, None, 2]
    )
    if design.violations:
        listed: list[list[Cell]] = [[str(found)] for found in design.violations[:_MOST_LISTED]]
        yield plain(
            f"Limits not met ({len(design.violations):,})",
            [f"The worst {len(listed)}, in order"],
            listed,
        )
    if any(case.kind == "fire" for case in design.sweep):
        if fire_flows is None:
            fire_flows = available_fire_flows(design.problem, design.options, watch)
        yield _fire_table(design, fire_flows, watch)
        yield (
            "The residual pressure is the hydrant's own, at the required flow. At the available "
            "flow the first junction reaches its limit; it is sought up to 20 times the required."
        )
    if failures := [case for case in design.sweep if case.kind == "failure"]:
        yield sweep_table(replace(design, sweep=tuple(failures)))._replace(title="Pipe failures")


def _fire_table(design: Design, available: Mapping[str, float], watch: Watch) -> Table:
    problem, units = design.problem, design.problem.network.units
    skipped = set(design.unchecked)
    fires = [i for i, s in enumerate(problem.scenarios) if s.kind == "fire" and i not in skipped]
    rows: list[list[Cell]] = []
    with Session.of_design(problem, design.options) as session:
        for state in judged_states(session, fires):
            watch("Finding the residual pressures", len(rows), len(fires))
            scenario, critical = state.snapshot.scenario, state.critical
            ((hydrant, required),) = scenario.case.extra_demands.items()
            pressures = state.values("pressure")
            rows.append(
                [
                    state.name,
                    required,
                    float(pressures[scenario.item]),
                    critical and critical.id,
                    critical and float(pressures[critical.item]),
                    scenario.case.limits.min_pressure,
                    available.get(hydrant),
                    "Passes" if state.feasible else f"FAILS ({state.violations[0].quantity})",
                ]
            )
    headers = ["Case", f"Required ({units.flow})", f"Residual ({units.pressure})"]
    headers += [
        "Critical junction",
        f"Its pressure ({units.pressure})",
        f"Limit ({units.pressure})",
    ]
    headers += [f"Available ({units.flow})", "Outcome"]
    return Table("Fire flows", headers, rows, [None, None, 2, None, 2, None, 1, None])
