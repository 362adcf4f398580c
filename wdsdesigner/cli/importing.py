"""Build or extend a model from GIS or CAD centre lines."""

import argparse
from dataclasses import fields
from pathlib import Path

from ..base.errors import InputError
from ..base.files import check_writable, refuse_to_replace, write_atomically
from ..base.wording import counted
from ..gis.coordinates import METRES_IN
from ..gis.importing import FLOW_UNITS, HEADLOSS, Imported, Sources, build_model, extend_model
from ..network.reader import read_network
from .arguments import tell_notes
from .output import print_json
from .saving import Outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("lines", metavar="LINES", help="a Shapefile, GeoPackage, GeoJSON or DXF file")
    add("--output", required=True, metavar="OUT.inp", help="the model")
    add("--points", metavar="FILE", help="with the fields kind, id, elevation, demand and head")
    add("--elevations", metavar="RASTER", help="terrain, for nodes with no elevation")
    add("--snap", type=float, metavar="LENGTH", help="in m, or ft with US units; default 0.5 m")
    add("--total-demand", type=float, metavar="FLOW", help="spread by the length of pipes")
    add("--units", type=str.upper, choices=FLOW_UNITS, help="of flow; default LPS")
    add("--headloss", type=str.upper, choices=HEADLOSS, help="default H-W")
    add("--extend", metavar="MODEL.inp", help="add the lines to this model")
    add = parser.add_argument_group("where the files leave a doubt").add_argument
    add("--layer", dest="layers", action="append", default=[], metavar="NAME", help="of LINES")
    add("--points-layer", metavar="NAME")
    add("--crs", dest="system", metavar="CODE", help="of LINES, such as EPSG:27700")
    add("--model-crs", metavar="CODE", help="of the map of the model that is extended")
    add("--drawing-unit", choices=METRES_IN, help="of LINES with no coordinate system")
    add("--elevation-unit", choices=METRES_IN, help="of the raster's heights")


def run(arguments: argparse.Namespace) -> int:
    output = arguments.output
    if Path(output).suffix.lower() != ".inp":
        raise InputError("a model's name must end in .inp.", output)
    refuse_to_replace(output, [Path(arguments.extend)] if arguments.extend else [])
    check_writable(output)
    model, outputs = _imported(arguments), Outputs()
    tell_notes(model.notes)
    written = outputs.write(output, lambda path: write_atomically(path, model.data))
    if arguments.json:
        counts = {"junctions": model.junctions, "pipes": model.pipes}
        places = [place._asdict() for place in model.places]
        about = {"notes": model.notes, "places": places, "output": written}
        print_json(counts | about | outputs.json())
    elif written:
        junctions, pipes = counted(model.junctions, "junction"), counted(model.pipes, "pipe")
        print(f"Wrote {written}, with {junctions} and {pipes}.")
    return outputs.status(0)


def _imported(arguments: argparse.Namespace) -> Imported:
    sources = Sources(**{field.name: getattr(arguments, field.name) for field in fields(Sources)})
    if not arguments.extend:
        if arguments.model_crs:
            raise InputError("--model-crs goes with --extend. That of the lines is --crs.")
        return build_model(sources, arguments.units or "LPS", arguments.headloss or "H-W")
    network = read_network(arguments.extend)
    if arguments.units not in (None, network.units.flow_keyword):
        raise InputError(
            f"is in {network.units.flow_keyword}: leave out --units.", arguments.extend
        )
    if HEADLOSS.get(arguments.headloss, network.formula) != network.formula:
        raise InputError(f"uses {network.formula_name}: leave out --headloss.", arguments.extend)
    tell_notes(network.notes)
    return extend_model(network, sources, arguments.model_crs)
