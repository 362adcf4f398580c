"""Solve the model as it stands, and hold it against the limits."""

import argparse

from ..reporting.report.writer import check_report_name, write_report
from ..reporting.schedule import pressures, sweep_table
from ..runs.result import peak_advice
from ..verification.design import verify
from . import arguments as shared
from .output import design_json, print_json, print_summary, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_input(parser)
    parser.add_argument("--report", metavar="FILE", help="a report, .html or .pdf")
    parser.add_argument(
        "--available-fire-flow", action="store_true", help="find it at each hydrant"
    )


def run(arguments: argparse.Namespace) -> int:
    problem = shared.problem_from(arguments.input, arguments)
    shared.check_outputs(problem, arguments.report)
    if arguments.report:
        check_report_name(arguments.report)
    priced = problem.path or arguments.catalogue  # otherwise no catalogue plays a part
    notes = [
        *(problem.notes if priced else problem.network.notes),
        *filter(None, [peak_advice(problem)]),
    ]
    shared.tell_notes(notes)
    design = verify(problem, None)
    day = design.check_day() if problem.spec.whole_day else None
    if arguments.report:
        write_report(design, None, day, arguments.report)
    if arguments.json:
        cases = [
            {key: getattr(case, key) for key in ("name", "feasible", "heads", "pressures", "flows")}
            for case in design.cases
        ]
        print_json(
            design_json(design, day, arguments.available_fire_flow)
            | {"cases": cases, "notes": notes}
        )
    else:
        if problem.network.nodes.junction_count <= 60:
            print_table(pressures(problem, design.cases))
        if design.sweep and arguments.available_fire_flow:
            print_table(sweep_table(design, design.available_fire_flows()))
        print_summary(design, day)
    return 0 if design.feasible else 1
