"""Writing a design, with its results and its verdict, for GIS and CAD programs."""

import contextlib
import json
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..base.control import Watch, unwatched
from ..base.errors import InputError
from ..base.files import StrPath, check_writable, refuse_to_replace, write_atomically
from ..network.layout import geometry
from ..network.model import Network
from ..verification.design import Design
from .coordinates import DEGREES, converted, parsed, system_of
from .design_layers import TEXTS, Layer, design_layers, verdict_rows
from .drawn import as_lines
from .dxf import drawing
from .plans import site_of

EXPORTS = (".gpkg", ".geojson", ".shp", ".dxf")
_LAYER_ENDINGS = {"pipes": "", "nodes": "-nodes", "devices": "-devices"}
_PARTS = (".shp", ".shx", ".dbf", ".cpg", ".prj", ".qix", ".sbn", ".sbx")  # the last are indexes


def export_files(path: StrPath) -> list[Path]:
    """Every file that an export under this name may write or remove. Refuses an unknown type."""
    target = Path(path)
    if target.suffix.lower() not in EXPORTS:
        raise InputError("a GIS file's name must end in .gpkg, .geojson, .shp or .dxf.", path)
    if target.suffix.lower() != ".shp":
        return [target]
    endings = [ending + part for ending in _LAYER_ENDINGS.values() for part in _PARTS]
    return [target, *(target.with_name(target.stem + e) for e in [*endings[1:], "-verdict.txt"])]


def export_notes(network: Network) -> list[str]:
    """What a reader of the export should know about its coordinates."""
    if geometry(network).automatic:
        return ["The model has no coordinates, so the GIS file has a schematic layout."]
    unknown = "The model records no coordinate system, so the GIS file has the map's own numbers."
    return [] if system_of(network) else [unknown]


def write_gis(design: Design, path: StrPath, watch: Watch = unwatched) -> None:
    """All is made first, and every target tried, before any file is replaced."""
    files, network = export_files(path), design.problem.network
    target, suffix = files[0], files[0].suffix.lower()
    watch("Exporting", 0, 2)
    layers, verdict = design_layers(design), Layer("verdict", [], verdict_rows(design))
    system = None if geometry(network).automatic else system_of(network)
    watch("Exporting", 1, 2)
    if suffix == ".dxf":
        made = {target: drawing(layers, verdict.rows, network.units)}
    elif suffix == ".geojson":
        made = {target: _geojson(design, layers, system)}
    else:
        made = _by_gdal(target, layers, verdict, system)
    stale = [file for file in files if file not in made and file.exists()]
    plan = [Path(site.file)] if (site := site_of(design.problem)) else []
    for file in (*made, *stale):
        refuse_to_replace(file, [*design.problem.inputs, *plan])
        check_writable(file)
    journal = target.with_name(f"{target.name}-wal")
    if journal.exists() and journal.stat().st_size:  # SQLite would apply it to the new file
        raise InputError("cannot be written: another program has it open.", path)
    for file, data in made.items():
        write_atomically(file, data)
    for file in stale:
        with contextlib.suppress(OSError):
            file.unlink()


def _geojson(design: Design, layers: list[Layer], system: str | None) -> bytes:
    """In degrees, as the standard asks, if the map's system is known."""
    features = []
    for layer in layers:
        for shape, row in zip(layer.shapes, layer.rows, strict=True):
            points = converted(np.atleast_2d(shape), system, DEGREES).round(9)
            if not np.isfinite(points).all():
                cause = f"{row['id']} lies outside the model's coordinate system."
                raise InputError(cause, design.problem.network.path)
            kind, where = ("Point", points[0]) if shape.ndim == 1 else ("LineString", points)
            place = {"type": kind, "coordinates": where.tolist()}
            features.append({"type": "Feature", "properties": row, "geometry": place})
    verdict = design.verdict
    about = {"feasible": verdict.feasible, "verdict": verdict.statement, "cost": design.cost}
    data = {"type": "FeatureCollection", **about, "cautions": design.cautions, "features": features}
    return json.dumps(data, allow_nan=False).encode()


def _by_gdal(
    target: Path, layers: list[Layer], verdict: Layer, system: str | None
) -> dict[Path, bytes]:
    try:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            if target.suffix.lower() == ".gpkg":
                for layer in (*layers, verdict):  # in a version that older programs open quietly
                    _write_layer(
                        folder / "x.gpkg", layer, system, dataset_options={"VERSION": "1.2"}
                    )
            else:
                for layer in layers:
                    _write_layer(folder / f"x{_LAYER_ENDINGS[layer.name]}.shp", layer, system)
                text = "".join(f"{row['item']}: {row['finding']}\n" for row in verdict.rows)
                (folder / "x-verdict.txt").write_text(text, encoding="utf-8")
            made = {file.name[1:]: file.read_bytes() for file in folder.iterdir()}
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot be written: {str(error).rstrip('.')}.", target) from None
    own = made.pop(target.suffix.lower())
    return {target.with_name(target.stem + end): data for end, data in made.items()} | {target: own}


def _write_layer(file: Path, layer: Layer, system: str | None, **options: Any) -> None:
    import pyogrio
    import shapely

    names, shapes, kind = [*layer.rows[0]], None, None
    columns = [
        np.array([row[n] for row in layer.rows], object if n in TEXTS else float) for n in names
    ]
    if layer.shapes:
        kind = "Point" if layer.shapes[0].ndim == 1 else "LineString"
        shapes = shapely.to_wkb((shapely.points if kind == "Point" else as_lines)(layer.shapes))
    crs = parsed(system).to_wkt() if system and kind else None
    with warnings.catch_warnings(action="ignore"):  # that there is no coordinate system
        pyogrio.raw.write(
            file, shapes, columns, names, layer=layer.name, geometry_type=kind, crs=crs, **options
        )
