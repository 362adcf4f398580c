"""What the report says."""

import datetime
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ...base.version import VERSION
from ...base.wording import counted, listed
from ...epanet.library import epanet_version
from ...problem.problem import Problem
from ...problem.spec import Case, Limits
from ...verification.design import Design
from ...verification.verdict import Verdict, headline
from ..provenance import Provenance, overrides, repeat_command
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
    verdict: Verdict
    advice: Sequence[str]
    sections: list[Section]


def build_report(
    design: Design,
    source: Provenance | None,
    advice: Sequence[str],
    fire_flows: Mapping[str, float],
) -> Report:
    problem = design.problem
    sections = [Section("Map", [network_map(design)])]
    if design.chosen:
        sections.append(Section("Cost", [bill_of_quantities(design), cost_by_group(design)]))
    sections += [
        Section("Inputs and limits", list(_inputs(problem))),
        Section("Verification", list(_verification(design, fire_flows))),
    ]
    if design.chosen:
        sections.append(Section("Pipe schedule", [pipe_schedule(design)]))
    parts = range(0, len(design.cases), _CASES_PER_TABLE)
    sections.append(
        Section(
            "Pressures", [pressures(problem, design.cases[i : i + _CASES_PER_TABLE]) for i in parts]
        )
    )
    sections.append(Section("How to repeat it", list(_provenance(design, source))))
    subtitle = f"Design report, {datetime.date.today().isoformat()}, wdsdesigner {VERSION}"
    return Report(problem.name, subtitle, headline(design), design.verdict, advice[1:], sections)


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
            "Material",
            "Item",
        ]
        prices: list[list[Cell]] = [
            [s.diameter, s.cost, s.roughness, s.label, s.material, s.item] for s in sizes
        ]
        yield from spec.catalogue_sources.get(name, ())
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
    if limits.floor_pressure is not None:
        parts.append(f"pressure ≥ {limits.floor_pressure:g} even without demand")
    parts += ["only at junctions with demand"] * (limits.junctions == "with-demand")
    parts += [f"{name} exempt" for name in limits.exempt or ()]
    for name, own in (*limits.nodes.items(), *limits.pipes.items()):
        parts += stated(own.model_dump(exclude_none=True), f" at {name}")
    return _shortened(parts)


def _shortened(parts: list[str]) -> str:
    return "; ".join(parts[:30]) + (f"; and {len(parts) - 30} more" if len(parts) > 30 else "")


def _verification(design: Design, fire_flows: Mapping[str, float]) -> Iterator[Block]:
    units, day = design.problem.network.units, design.day
    solved = len(design.stated) + len(design.sweep)
    yield (
        f"EPANET {epanet_version()} solved the exported model in "
        f"{counted(solved, 'loading case')}{' and over the day' * bool(day)}. "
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
        yield sweep_table(design, fire_flows)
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


def _provenance(design: Design, source: Provenance | None) -> Iterator[Block]:
    if source is None:
        yield "This design did not come from a search."
        return
    run, designs = source
    rows: list[list[Cell]] = [["Version", VERSION], ["Seed", str(run.seed)]]
    rows += [["Evaluations", f"{run.evaluations:,}"], ["Seconds", f"{run.seconds:.1f}"]]
    if run.algorithm == "tradeoff":
        yield f"This design comes from a front of {len(designs)}, of cost against resilience."
        yield _plain("Run", ["Item", "Value"], rows)
        front: list[list[Cell]] = [
            [d.cost, d.resilience, "This design" * (d.cost == design.cost)]
            for i, d in enumerate(designs)
            if d.cost == design.cost or i % (len(designs) // 20 + 1) == 0
        ]
        yield Table("Cost against resilience", ["Cost", "Resilience", ""], front, [0, 4, None])
        return
    command, problem_file = repeat_command(design, source)
    solves = f"{run.lp_solves:,} and {run.mip_solves:,}"
    rows += [["Algorithm", run.algorithm], ["LP and MIP solves", solves], ["Command", command]]
    yield _plain("Run", ["Item", "Value"], rows)
    if problem_file:
        yield (
            "The problem had been changed since it was saved. Save this beside it as problem.toml."
        )
        yield _plain(
            "problem.toml", ["Text"], [[line] for line in problem_file.splitlines() if line]
        )
    if run.stopped or run.time_limit:
        yield "The clock or the user ended this run, so a repeat may end at another design."
    if changed := overrides(design, designs[0]):
        yield (
            f"This design departs from the run's best, which costs {headline(designs[0])}, "
            f"in {counted(len(changed), 'pipe')}: {listed(list(changed), 20)}."
        )
    yield from run.notes
    if figure := convergence(run):
        yield figure
