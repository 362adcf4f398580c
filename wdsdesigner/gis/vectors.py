"""Reading lines or points from a Shapefile, GeoPackage, GeoJSON or DXF file."""

import contextlib
import glob
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator, Sequence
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
_SYMBOL = re.compile("Text|Attribute|Dimension|Leader|Hatch|Circle$")  # neither pipe nor node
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
    if file.suffix.lower() != ".gpkg":
        return []
    with _for_gdal(file, kind) as source:
        return _layers(file, source, kind)


@contextlib.contextmanager
def _for_gdal(file: Path, kind: Kind) -> Iterator[Path]:
    """Screens the file, and gives the path by which pyogrio can open it."""
    import pyogrio

    signature, what = _SIGNATURES[file.suffix.lower()]
    start = first_bytes(file, 2048)
    if not re.match(signature, start) or b"<OGRVRT" in start:
        raise InputError(f"is not {what}.", file)
    parts = [*file.parent.glob(f"{glob.escape(file.stem)}.???"), file]
    if file.suffix.lower() == ".shp":
        if 2 * int.from_bytes(start[24:28]) > file.stat().st_size:
            raise InputError("is cut short: its last features are missing.", file)
        if ".shx" not in (part.suffix.lower() for part in parts):
            raise InputError(f"needs {file.stem}.shx beside it, as part of the Shapefile.", file)
    # Drawings since 2007 are in UTF-8, yet GDAL goes by the code page that they still name.
    in_utf8 = re.search(rb"\$ACADVER[\s\x00\x01]+1?\s*AC10[2-9]", start)
    drawing = {"DXF_ENCODING": "UTF-8" if in_utf8 else None, "DXF_INLINE_BLOCKS": kind == "outline"}
    pyogrio.set_gdal_config_options(OFFLINE | drawing)
    try:
        if not re.search("[!;]", str(file)):
            yield file
            return
        with tempfile.TemporaryDirectory() as folder:  # pyogrio would split the path there
            for part in (part for part in {*parts} if part.stem == file.stem and part.is_file()):
                shutil.copyfile(part, Path(folder, f"layer{part.suffix}"))
            yield Path(folder, f"layer{file.suffix}")
    finally:
        pyogrio.set_gdal_config_options(dict.fromkeys(drawing))


def _layers(file: Path, source: Path, kind: Kind) -> list[str]:
    import pyogrio

    try:
        found = pyogrio.list_layers(source).tolist()
    except (RuntimeError, ValueError) as error:
        raise unreadable(error, file) from None
    wanted = "Point|Unknown|Collection" if kind == "point" else "Line|Curve$|Unknown|Collection"
    return [name for name, shape in found if re.search(wanted, shape or "")]


def _read_layer(file: Path, kind: Kind, chosen: Sequence[str]) -> Features:
    with _for_gdal(file, kind) as source:
        if not (names := _layers(file, source, kind)):
            raise InputError(f"has no layer of {kind}s.", file)
        if file.suffix.lower() == ".dxf":
            return _drawing_layers(_read(file, source, "entities"), kind, chosen)
        _check_names(chosen, names, file)
        if len(chosen or names) > 1:
            cause = f"has {kind}s in the layers {listed(names, 20)}. Name the one to read."
            raise InputError(cause, file)
        return _read(file, source, (chosen or names)[0])


def _read(file: Path, source: Path, layer: str) -> Features:
    import pyogrio
    import shapely

    place = 'layer "{}"'.format(file.stem if file.suffix.lower() == ".shp" else layer)
    try:
        with warnings.catch_warnings(action="ignore"):
            about, numbers, shapes, columns = pyogrio.raw.read(
                source, layer=layer, force_2d=True, return_fids=True, datetime_as_string=True
            )
            table = dict(zip(about["fields"], columns, strict=True))
            if file.suffix.lower() == ".gpkg":  # its key is no field, though it may be named id
                table = {pyogrio.read_info(source, layer=layer)["fid_column"]: numbers} | table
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


def _drawing_layers(drawing: Features, kind: Kind, chosen: Sequence[str]) -> Features:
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
    is_symbol = [kind != "outline" and bool(_SYMBOL.search(c)) for c in drawing.texts("subclasses")]
    return drawing.picked(np.where(is_symbol, np.array(None), drawing.shapes)[kept], kept)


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
