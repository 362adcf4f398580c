"""Find a least-cost design, and export it."""

import argparse
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..base.control import RunControl
from ..base.errors import InputError
from ..base.files import check_writable
from ..base.version import VERSION
from ..base.wording import counted, money
from ..reporting.report.writer import check_report_name
from ..reporting.schedule import bill_of_quantities, pipe_schedule, sweep_table
from ..reporting.spreadsheets import check_table_name
from ..runs.optimize import run_job
from ..runs.result import Progress, Result
from ..search.registry import ALGORITHMS
from . import arguments as shared
from .output import (
    ProgressLine,
    design_json,
    print_json,
    print_summary,
    print_table,
    say,
    stop_on_interrupt,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_input(parser)
    parser.add_argument(
        "--algorithm", metavar="NAME", help=f"{', '.join(ALGORITHMS)} (default: auto)"
    )
    shared.add_settings(parser, "a setting of the algorithm")
    shared.add_budget(parser)
    parser.add_argument("--output", metavar="OUT.inp", help="the sized network")
    parser.add_argument(
        "--overwrite-input", action="store_true", help="let --output be the input network"
    )
    parser.add_argument("--report", metavar="FILE", help="a design report, .html or .pdf")
    parser.add_argument(
        "--schedule", metavar="FILE", help="pipe schedule and quantities, .xlsx or .csv"
    )
    parser.add_argument(
        "--available-fire-flow", action="store_true", help="find it at each hydrant"
    )


def run(arguments: argparse.Namespace) -> int:
    problem = shared.problem_from(arguments.input, arguments)
    job = shared.job_from(problem, arguments.algorithm, arguments)
    if arguments.output and arguments.overwrite_input:
        check_writable(arguments.output)
    else:
        shared.check_outputs(problem, arguments.output)
    shared.check_outputs(problem, arguments.report, arguments.schedule)
    if arguments.report:
        check_report_name(arguments.report)
    if arguments.schedule:
        check_table_name(arguments.schedule)
    shared.tell_notes(problem.notes)

    with stop_on_interrupt() as stop, ProgressLine() as line:

        def show(progress: Progress) -> None:
            text = f"{progress.evaluations:,} evaluations"
            if best := progress.best:
                text += (
                    f"  {money(best.cost, problem.currency)}"
                    f"{'' if best.feasible else ' (limits not met)'}"
                )
            line.show(progress.seconds, progress.fraction, f"{text}  {progress.stage}")

        result = run_job(problem, job, RunControl(stop), show)
        output = _export(result, arguments)
    shared.tell_notes(result.notes)
    if arguments.report:
        result.write_report(arguments.report)
    if arguments.schedule:
        result.write_schedule(arguments.schedule)
    if arguments.json:
        print_json(_json(result, output, arguments.available_fire_flow))
        for sentence in result.advice:
            say(sentence)
    else:
        _print(result, output, arguments.available_fire_flow)
    return 0 if result.feasible else 1


def _export(result: Result, arguments: argparse.Namespace) -> str | None:
    """A long run is never lost: after Ctrl+C or a failed write, the design goes somewhere."""
    if not arguments.output:
        return _rescue(result, Path.cwd()) if result.stopped else None
    try:
        result.write_inp(arguments.output, overwrite_input=arguments.overwrite_input)
    except InputError:
        if _rescue(result, Path.cwd()) is None:
            say(f"The design was: {result.diameters}")
        raise
    return str(arguments.output)


def _rescue(result: Result, first: Path) -> str | None:
    def names(folder: Path) -> Iterator[Path]:
        for number in itertools.count(1):
            yield (
                folder
                / f"{result.problem.network.name}-best-so-far{f'-{number}' * (number > 1)}.inp"
            )

    for folder in (first, Path(tempfile.gettempdir())):
        path = next(name for name in names(folder) if not name.exists())
        try:
            result.write_inp(path)
        except InputError:
            continue
        say(f"The best design so far is in {path}.")
        return str(path)
    return None


def _print(result: Result, output: str | None, fire_flows: bool) -> None:
    if not output and len(result.chosen) <= 60:
        print_table(pipe_schedule(result).only([0, 4, 5, 7, 11]))
    else:
        print_table(bill_of_quantities(result))
    if fire_flows and result.sweep:
        print_table(sweep_table(result, result.available_fire_flows()))
    print_summary(result, result.day)
    solves = f", {result.lp_solves:,} LP and {result.mip_solves:,} MIP solves" * bool(
        result.lp_solves
    )
    print(
        f"{result.algorithm}, seed {result.seed}: "
        f"{counted(result.evaluations, 'evaluation')}{solves} "
        f"in {result.seconds:.1f} s{', stopped early' * result.stopped}."
    )
    if output:
        print(
            f"Wrote {output}"
            f"{'' if result.feasible else ', the design that comes nearest. It is NOT feasible'}."
        )


def _json(result: Result, output: str | None, fire_flows: bool) -> dict[str, Any]:
    keys = (
        "cost",
        "algorithm",
        "seed",
        "settings",
        "evaluations",
        "lp_solves",
        "mip_solves",
        "seconds",
    )
    keys += ("optimal", "stopped", "advice", "diameters")  # type: ignore[assignment]
    alternatives = [
        {"cost": design.cost, "resilience": design.resilience, "options": design.options.tolist()}
        for design in result.alternatives
        if design.options is not None
    ]
    return (
        {key: getattr(result, key) for key in keys}
        | design_json(result, result.day, fire_flows)
        | {"alternatives": alternatives, "currency": result.problem.currency, "output": output}
        | {"notes": [*result.problem.notes, *result.notes], "version": VERSION}
    )
