"""Reading lines or points from a Shapefile, GeoPackage, GeoJSON or DXF file."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from ..base.errors import InputError, suggestion
from ..base.files import StrPath
from ..base.wording import counted, listed
from .coordinates import horizontal
from .features import Features, filled
from .geojson import read_geojson
from .local_files import OFFLINE, first_bytes, local_file, unreadable

Kind = Literal["line", "point", "outline"]  # the last takes lines, and the edges of areas
VECTORS = (".shp", ".gpkg", ".geojson", ".json", ".dxf")
_SIGNATURES = {
    ".shp": (rb"\x00\x00\x27\x0a", "a Shapefile"),
    ".gpkg": (rb"SQLite format 3\x00", "a GeoPackage"),
    ".dxf": (rb"(\xef\xbb\xbf)?\s*(0|999)\s*[\r\n]|AutoCAD Binary DXF", "a DXF drawing"),
}
_DRAWING_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 21: "ft"}
_POINT, _LINE, _RING, _AREA = 0, 1, 2, 3  # shapely's codes; those of collections are higher


def read_features(path: StrPath, kind: Kind, layers: Sequence[str] = ()) -> Features:
    """One single, flat shape for each part of each feature. The notes say what was passed over."""
    file = local_file(path, VECTORS, "GIS data")
    by_gdal = file.suffix.lower() in _SIGNATURES
    return _parts(_read_layer(file, kind, layers) if by_gdal else read_geojson(file), kind)


def layer_names(path: StrPath, kind: Kind = "line") -> list[str]:
    """Those that `read_features` can be given."""
    file = local_file(path, VECTORS, "GIS data")
    if file.suffix.lower() == ".dxf":
        return sorted(set(read_features(file, kind).texts("layer")))
    return _layers(file, kind) if file.suffix.lower() == ".gpkg" else []


def _layers(file: Path, kind: Kind) -> list[str]:
    import pyogrio

    signature, what = _SIGNATURES[file.suffix.lower()]
    start = first_bytes(file, 2048)
    if not re.match(signature, start) or b"<OGRVRT" in start:
        raise InputError(f"is not {what}.", file)
    pyogrio.set_gdal_config_options(OFFLINE)
    try:
        found = pyogrio.list_layers(file).tolist()
    except (RuntimeError, ValueError) as error:
        raise unreadable(error, file) from None
    wanted = "Point|Unknown|Collection" if kind == "point" else "Line|Curve$|Unknown|Collection"
    return [name for name, shape in found if re.search(wanted, shape or "")]


def _read_layer(file: Path, kind: Kind, chosen: Sequence[str]) -> Features:
    is_drawing, names = file.suffix.lower() == ".dxf", _layers(file, kind)
    if not names:
        raise InputError(f"has no layer of {kind}s.", file)
    if is_drawing:
        return _drawing_layers(_read(file, names[0]), chosen)
    _check_names(chosen, names, file)
    if len(chosen or names) > 1:
        cause = f"has {kind}s in the layers {listed(names, 20)}. Name the one to read."
        raise InputError(cause, file)
    return _read(file, (chosen or names)[0])


def _read(file: Path, layer: str) -> Features:
    import pyogrio
    import shapely

    place = f'layer "{layer}"'
    try:
        with warnings.catch_warnings(action="ignore"):
            about, numbers, shapes, columns = pyogrio.raw.read(
                file, layer=layer, force_2d=True, return_fids=True, datetime_as_string=True
            )
            table = dict(zip(about["fields"], columns, strict=True))
            if file.suffix.lower() == ".gpkg":  # its key is no field, though it may be named id
                table = {pyogrio.read_info(file, layer=layer)["fid_column"]: numbers} | table
            shapes = shapely.from_wkb(shapes, on_invalid="ignore")
    except (RuntimeError, ValueError) as error:
        raise unreadable(error, file, place) from None
    plain = {name: _plain(column) for name, column in table.items()}
    fields = [filled({name: plain[name][i] for name in plain}) for i in range(len(shapes))]
    labels = [f"{place}, feature {number}" for number in numbers.tolist()]
    return Features(file, shapes, labels, fields, horizontal(about["crs"], file))


def _plain(column: np.ndarray) -> list[object]:
    values = column.tolist()
    return [None if isinstance(value, np.ndarray) else value for value in values]


def _drawing_layers(drawing: Features, chosen: Sequence[str]) -> Features:
    """GDAL gives a drawing as one layer, with the drawing's own layers in a field."""
    names = drawing.texts("layer")
    _check_names(chosen, sorted(set(names)), drawing.file)
    stated = re.search(rb"\$INSUNITS\s+70\s+(\d+)", first_bytes(drawing.file, 100_000))
    labels = [f'layer "{name}", entity {i + 1}' for i, name in enumerate(names)]
    drawing = replace(
        drawing, labels=labels, unit=_DRAWING_UNITS.get(int(stated[1]) if stated else 0)
    )
    on_sheet = np.array([bool(row.get("paperspace")) for row in drawing.fields], bool)
    kept = np.flatnonzero(np.isin(names, chosen or names) & ~on_sheet)
    return drawing.picked(drawing.shapes[kept], kept)


def _check_names(chosen: Sequence[str], names: list[str], file: Path) -> None:
    for name in chosen:
        if name not in names:
            hint = suggestion(name, names) or f" It has {listed(names or ['none'], 20)}."
            raise InputError(f'has no layer "{name}" to read.{hint}', file)


def _parts(features: Features, kind: Kind) -> Features:
    import shapely

    shapes, owners = features.shapes, np.arange(len(features.shapes))
    while (shapely.get_type_id(shapes) > _AREA).any():
        shapes, within = shapely.get_parts(shapes, return_index=True)
        owners = owners[within]
    if kind == "outline":
        rings, within = shapely.get_rings(shapes, return_index=True)
        shapes, owners = np.concatenate([shapes, rings]), np.concatenate([owners, owners[within]])
    wanted = np.isin(shapely.get_type_id(shapes), [_POINT] if kind == "point" else [_LINE, _RING])
    wanted &= ~shapely.is_empty(shapes)
    if not wanted.any():
        raise InputError(f"has no {kind}s.", features.file)
    found = features.picked(shapely.force_2d(shapes[wanted]), owners[wanted])
    others = [features.labels[i] for i in np.setdiff1d(range(len(features.labels)), owners[wanted])]
    if others:
        count = counted(len(others), "feature")
        note = f"Passed over {count} of {features.file.name} with no {kind}, such as {others[0]}."
        found = replace(found, notes=(note,))
    return found.in_system(found.system)
