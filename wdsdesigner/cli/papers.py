"""Repeat the tables of the four papers, published beside measured."""

import argparse

from ..runs.papers import PaperTables, table_titles
from .output import print_json, print_table
from .study import add_execution, execute


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "tables", nargs="*", metavar="TABLE", help=f"{', '.join(table_titles())} (default: all)"
    )
    parser.add_argument(
        "--runs", type=int, metavar="N", help="at most this many seeds a row (default: the paper's)"
    )
    parser.add_argument("--workers", type=int, metavar="N", help="default: all cores")
    add_execution(parser)


def run(arguments: argparse.Namespace) -> int:
    papers = PaperTables(arguments.tables, arguments.runs)
    study = execute(papers.entries, arguments)
    tables = papers.tables(study)
    if arguments.json:
        print_json(
            {"tables": [{"title": t.title, "headers": t.headers, "rows": t.rows} for t in tables]}
        )
    else:
        for table in tables:
            print(f"### {table.title}\n")
            print_table(table)
    return 0 if study.complete else 1
