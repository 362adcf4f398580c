"""What the commands print. Results go to standard output, and everything else to standard error."""

import contextlib
import json
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

import tomli_w
from tqdm import tqdm

from ..reporting.tables import Table
from ..runs.result import findings, headline, verdict
from ..verification.day import DayCheck
from ..verification.design import Design
from ..verification.findings import Finding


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


def print_summary(design: Design, day: DayCheck | None) -> None:
    print(f"{design.problem.name}: {headline(design)}. {verdict(design, day)}")
    print("\n".join(findings(design, day)))
    if day and day.failing_case:
        print("To design for the worst time too, add this case to the problem file:\n")
        print(tomli_w.dumps({"cases": [day.failing_case.model_dump(exclude_defaults=True)]}))


def design_json(design: Design, day: DayCheck | None, fire_flows: bool) -> dict[str, Any]:
    units = design.problem.network.units
    names = ("flow", "pressure", "diameter", "velocity")
    available = design.available_fire_flows() if fire_flows else {}
    return {
        "feasible": design.feasible,
        "resilience": design.resilience,
        "units": {"head": units.length} | {name: getattr(units, name) for name in names},
        "critical": _finding_json(design.critical),
        "violations": [_finding_json(found) for found in design.violations],
        "sweep": [
            {"name": case.name, "kind": case.kind, "id": case.id, "feasible": case.feasible}
            | {"unserved": case.unserved, "unserved_demand": case.unserved_demand}
            | {"available_flow": available.get(case.id) if case.kind == "fire" else None}
            for case in design.sweep
        ],
        "whole_day": day and _day_json(day),
    }


def _finding_json(found: Finding | None) -> dict[str, Any] | None:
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


@contextlib.contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl+C ends the search and keeps its result; a second ends the program."""
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return

    def interrupted(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, before)

    before = signal.signal(signal.SIGINT, interrupted)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)


class ProgressLine(contextlib.AbstractContextManager["ProgressLine"]):
    """Redrawn in place on a terminal; elsewhere a plain line every few seconds."""

    def __init__(self) -> None:
        tqdm.monitor_interval = 0
        self._bar: Any = None
        self._last = -5.0

    def show(self, seconds: float, fraction: float | None, text: str) -> None:
        share = "" if fraction is None else f"{fraction:4.0%}  "
        line = f"{share}{seconds:.0f} s  {text}"
        if sys.stderr.isatty():
            self._bar = self._bar or tqdm(
                total=1, bar_format="{desc}", leave=False, dynamic_ncols=True
            )
            self._bar.set_description_str(line)
        elif seconds - self._last >= 5:
            self._last = seconds
            say(line)

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
