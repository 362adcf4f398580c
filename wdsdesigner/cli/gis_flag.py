"""The --gis flag of optimize and check."""

import argparse
from pathlib import Path

from ..gis.export import export_files, export_notes, write_gis
from ..verification.design import Design
from .arguments import tell_notes
from .saving import Outputs


def add_argument(parser: argparse.ArgumentParser) -> None:
    tip = "pipes and nodes with results: .gpkg, .geojson, .shp or .dxf"
    parser.add_argument("--gis", metavar="FILE", help=tip)


def files(arguments: argparse.Namespace) -> list[Path]:
    """To be probed before the run."""
    return export_files(arguments.gis) if arguments.gis else []


def write(design: Design, arguments: argparse.Namespace, outputs: Outputs) -> None:
    if arguments.gis:
        tell_notes(export_notes(design.problem.network))
        outputs.write(arguments.gis, lambda path: write_gis(design, path))
