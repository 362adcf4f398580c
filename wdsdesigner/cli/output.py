"""What the commands print. Results go to standard output, and everything else to standard error."""

import json
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from ..base.decoding import decode
from ..problem.problem import Problem
from ..problem.spec import Case
from ..reporting.tables import Table
from ..verification.day import DayCheck
from ..verification.design import Design
from ..verification.findings import Finding
from ..verification.verdict import headline


def say(text: str) -> None:
    print(text, file=sys.stderr)


def print_json(data: dict[str, Any]) -> None:
    print(json.dumps(data, allow_nan=False))


def print_table(table: Table) -> None:
    """As Markdown, which reads well in a terminal too."""
    rows, numeric = [table.headers, *table.texts()], table.numeric_columns()
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(
        1,
        ["-" * (width - right) + ":" * right for width, right in zip(widths, numeric, strict=True)],
    )
    for row in rows:
        cells = (
            t.rjust(w) if right else t.ljust(w)
            for t, w, right in zip(row, widths, numeric, strict=True)
        )
        print(f"| {' | '.join(cells)} |")
    print()


def print_summary(design: Design, advice: Sequence[str] = ()) -> None:
    verdict, day = design.verdict, design.day
    print(f"{design.problem.name}: {headline(design)}. {verdict.statement}")
    print(
        "\n".join(
            [*(f"Caution: {text}" for text in verdict.cautions), *verdict.findings, *advice[1:]]
        )
    )
    if day and day.failing_case and design.problem.path:
        print(_to_paste(design.problem, design.problem.path, day.failing_case))


def _to_paste(problem: Problem, file: Path, case: Case) -> str:
    """With the base case, which a first stated case would otherwise replace."""

    def pairs(table: dict[str, Any]) -> list[str]:
        return [
            tomli_w.dumps({key: 0})[:-2] + "{ " + ", ".join(pairs(value)) + " }"
            if isinstance(value, dict)
            else re.sub(r"\s*\n\s*", " ", tomli_w.dumps({key: value}).strip())
            for key, value in table.items()
        ]

    cases = [case] if problem.spec.cases else [Case(name="Base"), case]
    entries = [pairs(each.model_dump(exclude_defaults=True)) for each in cases]
    if re.search(r"(?m)^\s*cases\s*=", decode(file.read_bytes()).text):
        lines = "\n".join("{ " + ", ".join(entry) + " }," for entry in entries)
        return f"To design for the worst time alone, add this to the list of cases:\n\n{lines}\n"
    lines = "\n\n".join("\n".join(["[[cases]]", *entry]) for entry in entries)
    return (
        f"To design for the worst time alone, add this to the end of the problem file:\n\n{lines}\n"
    )


def design_json(design: Design, available: Mapping[str, float]) -> dict[str, Any]:
    units = design.problem.network.units
    names = ("flow", "pressure", "diameter", "velocity")
    return {
        "feasible": design.verdict.feasible,
        "verdict": design.verdict.statement,
        "cautions": design.cautions,
        "resilience": design.resilience,
        "units": {"head": units.length} | {name: getattr(units, name) for name in names},
        "critical": finding_json(design.critical),
        "violations": [finding_json(found) for found in design.violations],
        "sweep": [
            {"name": case.name, "kind": case.kind, "id": case.id, "feasible": case.feasible}
            | {"unserved": case.unserved, "unserved_demand": case.unserved_demand}
            | {"available_flow": available.get(case.id) if case.kind == "fire" else None}
            for case in design.sweep
        ],
        "pumps": [
            {
                key: getattr(pump, key)
                for key in ("id", "hours", "starts", "kwh", "yearly_kwh", "yearly_cost")
            }
            for pump in design.pumps
        ],
        "energy_cost": design.energy_cost,
        "whole_day": design.day and _day_json(design.day),
    }


def finding_json(found: Finding | None) -> dict[str, Any] | None:
    if found is None:
        return None
    keys = ("case", "quantity", "id", "value", "limit", "unit")
    return {key: getattr(found, key) for key in keys} | {"message": str(found)}


def _day_json(day: DayCheck) -> dict[str, Any]:
    keys = (
        "passes",
        "lowest_pressure",
        "lowest_junction",
        "lowest_hour",
        "failing_hours",
        "unsolved_hours",
    )
    return {key: getattr(day, key) for key in keys} | {
        "tanks": [tank._asdict() for tank in day.tanks],
        "failing_case": day.failing_case and day.failing_case.model_dump(exclude_defaults=True),
    }
