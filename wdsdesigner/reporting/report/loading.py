"""The loading cases and their limits, in words."""

import math

from ...problem.problem import Problem
from ...problem.spec import Case, Limits
from ..tables import Cell, Table, plain


def loading_table(problem: Problem) -> Table:
    spec, nodes, units = problem.spec, problem.network.nodes, problem.network.units
    rows: list[list[Cell]] = [["All cases", "", _limits(problem, spec.limits)]]
    for scenario in (s for s in problem.scenarios if s.kind == "stated"):
        rows.append(
            [
                scenario.name,
                _loading(problem, scenario.case),
                _limits(problem, scenario.case.limits),
            ]
        )
    for _, scenario in {(s.kind, s.sweep): s for s in problem.scenarios if s.swept}.items():
        fire = spec.fire_flows[scenario.sweep] if scenario.kind == "fire" else None
        what = (
            f"{fire.flow:g} {units.flow} at each hydrant in turn"
            if fire
            else "each pipe closed in turn"
        )
        base = _loading(problem, scenario.case.changed(extra_demands={}, closed=()))
        name = (fire or spec.pipe_failures[scenario.sweep]).name or scenario.kind.title()
        rows.append([name, f"{base}; {what}", "only " + _limits(problem, scenario.case.limits)])
    if day := problem.requirements.binding_day:
        loading = (
            f"{day.seconds / 3600:g} hours, demands times {day.scenario.case.demand_multiplier:g}"
        )
        tanks = [
            f"tank {nodes.ids[node]} above {least:.2f} {units.length}"
            + f" and ending at {last:.2f} or more" * math.isfinite(last)
            for node, tank in day.tanks.items()
            for least, last in [tank.levels(nodes.tanks[node])]
        ]
        rows.append(
            [
                "Day",
                loading,
                "; ".join(filter(None, [_limits(problem, day.scenario.case.limits), *tanks])),
            ]
        )
    return plain("Loading cases and limits", ["Case", "Loading", "Limits"], rows)


def _loading(problem: Problem, case: Case) -> str:
    flow = problem.network.units.flow
    parts = [f"hour {case.hour:g}", f"demands times {case.demand_multiplier:g}"][
        : 1 + (case.demand_multiplier != 1)
    ]
    parts += [f"{value:+g} {flow} at {name}" for name, value in case.extra_demands.items()]
    parts += [f"{case.hours_per_year:g} hours a year"] * bool(case.hours_per_year)
    parts += [f"{name} closed" for name in case.closed]
    parts += [f"tank {name} at {level:g}" for name, level in case.tank_levels.items()]
    return "; ".join(parts + [f"link {name} {value}" for name, value in case.link_settings.items()])


def _limits(problem: Problem, limits: Limits) -> str:
    def stated(values: dict[str, float], place: str = "") -> list[str]:
        sign, unit = {"min": "≥", "max": "≤"}, problem.network.units.of
        pairs = ((key[:3], key[4:], value) for key, value in values.items() if key[:3] in sign)
        return [f"{name} {sign[end]} {value:g} {unit(name)}{place}" for end, name, value in pairs]

    parts = stated(limits.model_dump(exclude_none=True))
    if limits.floor_pressure is not None:
        parts.append(
            f"pressure ≥ {limits.floor_pressure:g} "
            f"{problem.network.units.pressure} even without demand"
        )
    parts += ["only at junctions with demand"] * (limits.junctions == "with-demand")
    parts += ["velocity and gradient only in pipes that are laid"] * (limits.mains == "laid")
    parts += [f"{name} exempt" for name in limits.exempt or ()]
    for name, own in (*limits.nodes.items(), *limits.pipes.items()):
        parts += stated(own.model_dump(exclude_none=True), f" at {name}")
    return "; ".join(parts)
