"""Compare algorithms and settings over many seeds."""

import argparse
import contextlib
import time
from collections.abc import Callable, Sequence
from dataclasses import fields, replace

from ..reporting.spreadsheets import check_table_name
from ..runs.executors import dask_executor
from ..runs.study import Entry, Study, default_journal, plan_study, run_study
from ..runs.study_rows import study_table
from . import arguments as shared
from .output import print_json, print_table, say
from .progress import ProgressLine, stop_on_interrupt
from .saving import Outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_input(parser, "+")
    parser.add_argument(
        "--algorithm", action="extend", nargs="+", metavar="NAME", help="default: auto"
    )
    parser.add_argument(
        "--runs", type=int, default=10, metavar="N", help="seeds for each row (default: 10)"
    )
    parser.add_argument(
        "--target", type=float, metavar="COST", help="a success; default: the best found"
    )
    shared.add_settings(parser, "a setting; values with commas between them span a grid")
    shared.add_budget(parser, "the first seed (default: 1)")
    parser.add_argument("--output", "--csv", metavar="FILE", help="the table, as .csv or .xlsx")
    add_execution(parser)


def add_execution(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--journal", metavar="FILE", help="keep finished runs in this file, and resume from it"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def run(arguments: argparse.Namespace) -> int:
    entries = []
    for source in arguments.input:
        problem = shared.problem_from(source, arguments)
        shared.check_outputs(problem, arguments.output, arguments.journal)
        shared.tell_notes(problem.notes)
        job = shared.job_from(problem, None, arguments)
        grid = {key: v.split(",") if isinstance(v, str) else v for key, v in job.settings.items()}
        algorithms = arguments.algorithm or [job.algorithm]
        entries += plan_study(
            [problem], algorithms, replace(job, settings=grid), arguments.runs, arguments.target
        )
    if arguments.output:
        check_table_name(arguments.output)
    outputs = Outputs()

    def save(study: Study) -> bool:
        return (
            not arguments.output
            or outputs.write(arguments.output, study.write_csv) == arguments.output
        )

    study = execute(entries, arguments, save)
    if arguments.json:
        rows = [
            {
                field.name: getattr(row, field.name)
                for field in fields(row)
                if field.name != "trials"
            }
            | {"costs": [trial.cost if trial.feasible else None for trial in row.trials]}
            for row in study.rows
        ]
        print_json({"rows": rows, "complete": study.complete} | outputs.json())
    else:
        print_table(study_table(study.rows))
    return outputs.status(
        0 if study.complete and all(row.feasible_runs for row in study.rows) else 1
    )


def execute(
    entries: Sequence[Entry],
    arguments: argparse.Namespace,
    save: Callable[[Study], bool] | None = None,
) -> Study:
    """The journal goes only once `save` has written the table where it belongs."""
    started = time.perf_counter()
    with contextlib.ExitStack() as stack:
        cluster = (
            stack.enter_context(dask_executor(arguments.scheduler)) if arguments.scheduler else None
        )
        journal = arguments.journal or default_journal(entries)
        stop, line = stack.enter_context(stop_on_interrupt()), stack.enter_context(ProgressLine())

        def show(done: int, total: int) -> None:
            line.show(time.perf_counter() - started, done / total, f"{done:,} of {total:,} runs")

        study = run_study(entries, arguments.workers, cluster, journal, stop, show)
    if (save is None or save(study)) and study.complete and journal and not arguments.journal:
        journal.unlink(missing_ok=True)
    if not study.complete:
        say("The study was interrupted. The same command goes on from its finished runs.")
    return study
