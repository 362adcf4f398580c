"""What the report says."""

import datetime
from collections.abc import Iterator
from typing import NamedTuple

from ...base.version import VERSION
from ...base.wording import counted
from ...epanet.library import epanet_version
from ...problem.problem import Problem
from ...problem.spec import Case, Limits
from ...runs.result import Result, findings, headline, standing, verdict
from ...runs.tradeoff import Tradeoff
from ...verification.day import DayCheck
from ...verification.design import Design
from ..schedule import (
    bill_of_quantities,
    cost_by_group,
    group_name,
    pipe_schedule,
    pressures,
    sweep_table,
)
from ..tables import Cell, Table
from .figures import Figure, convergence, network_map

Block = str | Table | Figure
_CASES_PER_TABLE, _MOST_LISTED = 6, 200


class Section(NamedTuple):
    title: str
    blocks: list[Block]


class Report(NamedTuple):
    title: str
    subtitle: str
    headline: str
    verdict: str
    standing: str
    findings: list[str]
    sections: list[Section]


def build_report(design: Design, origin: Result | Tradeoff | None, day: DayCheck | None) -> Report:
    """`origin` is the run that the design came from, if it is unchanged since."""
    problem = design.problem
    sections = [Section("Map", [network_map(design)])]
    if design.chosen:
        sections.append(Section("Cost", [bill_of_quantities(design), cost_by_group(design)]))
    sections += [
        Section("Inputs and limits", list(_inputs(problem))),
        Section("Verification", list(_verification(design, day))),
    ]
    if design.chosen:
        sections.append(Section("Pipe schedule", [pipe_schedule(design)]))
    parts = range(0, len(design.cases), _CASES_PER_TABLE)
    sections.append(
        Section(
            "Pressures", [pressures(problem, design.cases[i : i + _CASES_PER_TABLE]) for i in parts]
        )
    )
    sections.append(Section("How to repeat it", list(_provenance(design, origin))))
    subtitle = f"Design report, {datetime.date.today().isoformat()}, wdsdesigner {VERSION}"
    summary = headline(design), verdict(design, day), standing(design, day), findings(design, day)
    return Report(problem.name, subtitle, *summary, sections)


def _plain(title: str, headers: list[str], rows: list[list[Cell]]) -> Table:
    return Table(title, headers, rows, [None] * len(headers))


def _inputs(problem: Problem) -> Iterator[Block]:
    network, spec = problem.network, problem.spec
    units, nodes, links = network.units, network.nodes, network.links
    yield (
        f"{network.path.name if network.path else 'The network'} "
        f"(fingerprint {network.fingerprint}) has "
        f"{counted(nodes.junction_count, 'junction')}, "
        f"{counted(len(nodes.ids) - nodes.junction_count, 'source')}, "
        f"{counted(len(links.pipes), 'pipe')} and "
        f"{counted(len(links.ids) - len(links.pipes), 'other link')}. "
        f"Flows are in {units.flow}, and head loss follows {network.formula_name}."
    )
    yield from problem.notes
    groups: list[list[Cell]] = [
        [
            group_name(problem, i),
            sum(len(d.pipes) for d in problem.decisions if d.group == i),
            ", ".join(group.actions) + (" (one size)" if group.same_size else ""),
            group.catalogue or "",
        ]
        for i, group in enumerate(spec.groups)
    ]
    yield _plain("Groups", ["Group", "Pipes", "Actions", "Catalogue"], groups)
    if spec.locked:
        yield f"Locked pipes: {', '.join(spec.locked)}."
    for name, sizes in problem.catalogues.items():
        headers = [
            f"Diameter ({units.diameter})",
            f"Price per {units.length}",
            "Roughness",
            "Label",
        ]
        prices: list[list[Cell]] = [[s.diameter, s.cost, s.roughness, s.label] for s in sizes]
        filled = [i for i in range(len(headers)) if any(row[i] for row in prices)]
        yield _plain(f"Catalogue {name}", headers, prices).only(filled)
    rows: list[list[Cell]] = [["All cases", "", _limits(problem, spec.limits)]]
    for scenario in problem.scenarios[: len(spec.cases)]:
        rows.append(
            [
                scenario.name,
                _loading(problem, scenario.case),
                _limits(problem, scenario.case.limits),
            ]
        )
    for _, scenario in {
        (s.kind, s.sweep): s for s in problem.scenarios if s.kind != "stated"
    }.items():
        fire = spec.fire_flows[scenario.sweep] if scenario.kind == "fire" else None
        what = (
            f"{fire.flow:g} {units.flow} at each hydrant in turn"
            if fire
            else "each pipe closed in turn"
        )
        base = _loading(problem, scenario.case.changed(extra_demands={}, closed=()))
        name = (fire or spec.pipe_failures[scenario.sweep]).name or scenario.kind.title()
        rows.append([name, f"{base}; {what}", "only " + _limits(problem, scenario.case.limits)])
    yield _plain("Loading cases and limits", ["Case", "Loading", "Limits"], rows)


def _loading(problem: Problem, case: Case) -> str:
    flow = problem.network.units.flow
    parts = [f"hour {case.hour:g}", f"demands times {case.demand_multiplier:g}"][
        : 1 + (case.demand_multiplier != 1)
    ]
    parts += [f"{value:+g} {flow} at {name}" for name, value in case.extra_demands.items()]
    parts += [f"{name} closed" for name in case.closed]
    parts += [f"tank {name} at {level:g}" for name, level in case.tank_levels.items()]
    return _shortened(
        parts + [f"link {name} {value}" for name, value in case.link_settings.items()]
    )


def _limits(problem: Problem, limits: Limits) -> str:
    def stated(values: dict[str, float], place: str = "") -> list[str]:
        sign, unit = {"min": "≥", "max": "≤"}, problem.network.units.of
        pairs = ((key[:3], key[4:], value) for key, value in values.items() if key[:3] in sign)
        return [f"{name} {sign[end]} {value:g} {unit(name)}{place}" for end, name, value in pairs]

    parts = stated(limits.model_dump(exclude_none=True))
    parts += ["only at junctions with demand"] * (limits.junctions == "with-demand")
    parts += [f"{name} exempt" for name in limits.exempt or ()]
    for name, own in (*limits.nodes.items(), *limits.pipes.items()):
        parts += stated(own.model_dump(exclude_none=True), f" at {name}")
    return _shortened(parts)


def _shortened(parts: list[str]) -> str:
    return "; ".join(parts[:30]) + (f"; and {len(parts) - 30} more" if len(parts) > 30 else "")


def _verification(design: Design, day: DayCheck | None) -> Iterator[Block]:
    units = design.problem.network.units
    yield (
        f"EPANET {epanet_version()} solved the exported model in "
        f"{counted(len(design.problem.scenarios), 'loading case')}. "
        f"Network resilience (Prasad and Park) is {design.resilience:.3f}."
    )
    rows: list[list[Cell]] = []
    for case in design.cases:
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
        yield _plain(f"Limits not met ({len(design.violations):,})", ["The worst first"], listed)
    if design.sweep:
        yield sweep_table(design, design.available_fire_flows())
    if day and day.tanks:
        headers = [
            "Tank",
            *(f"{when} level ({units.length})" for when in ("First", "Lowest", "Last")),
            "Outcome",
        ]
        tanks: list[list[Cell]] = [
            [
                *tank[:4],
                "EMPTIES"
                if tank.empty_at is not None
                else "Refills"
                if tank.refills
                else "Does not refill",
            ]
            for tank in day.tanks
        ]
        yield Table("Tanks over the whole run", headers, tanks, [None, 2, 2, 2, None])


def _provenance(design: Design, origin: Result | Tradeoff | None) -> Iterator[Block]:
    if origin is None:
        yield "This design did not come from a search, or was changed by hand after one."
        return
    rows: list[list[Cell]] = [["Version", VERSION], ["Seed", str(origin.seed)]]
    rows += [["Evaluations", f"{origin.evaluations:,}"], ["Seconds", f"{origin.seconds:.1f}"]]
    if isinstance(origin, Tradeoff):
        yield f"This design is one of {len(origin.front)} on a front of cost against resilience."
        yield _plain("Run", ["Item", "Value"], rows)
        front: list[list[Cell]] = [
            [d.cost, d.resilience, "This design" * (d.cost == design.cost)]
            for i, d in enumerate(origin.front)
            if d.cost == design.cost or i % (len(origin.front) // 20 + 1) == 0
        ]
        yield Table("Cost against resilience", ["Cost", "Resilience", ""], front, [0, 4, None])
        return
    settings = " ".join(f"--set {key}={value}" for key, value in origin.settings.items())
    limits = (("--max-evaluations", origin.max_evaluations), ("--time-limit", origin.time_limit))
    flags = " ".join(f"{flag} {value:.10g}" for flag, value in limits if value)
    name = origin.problem.path.name if origin.problem.path else "PROBLEM.toml"
    command = (
        f'wdsdesigner optimize "{name}" --algorithm {origin.algorithm} '
        f"--seed {origin.seed} {settings} {flags}"
    )
    rows += [
        ["Algorithm", origin.algorithm],
        ["LP and MIP solves", f"{origin.lp_solves:,} and {origin.mip_solves:,}"],
    ]
    yield _plain("Run", ["Item", "Value"], [*rows, ["Command", command.strip()]])
    if origin.stopped or origin.time_limit:
        yield "The clock or the user ended this run, so a repeat may end at another design."
    if design.cost != origin.cost:
        yield f"This design is an alternative; the run's best costs {headline(origin)}."
    yield from origin.notes
    if figure := convergence(origin):
        yield figure
