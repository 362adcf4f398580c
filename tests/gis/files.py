"""GIS files for tests, written by GDAL."""

import json
import warnings
from pathlib import Path

import numpy as np
import pyogrio
import rasterio
import shapely

UTM, EAST, NORTH = "EPSG:32633", 500_000, 5_000_000


def write_features(name, shapes, crs=UTM, layer=None, **fields):
    """A shape is a pair of numbers, a list of pairs or a shapely geometry."""
    shapes = [
        shapely.LineString(s)
        if isinstance(s, list)
        else shapely.Point(s)
        if type(s) is tuple
        else s
        for s in shapes
    ]
    columns = [np.array(v, object if isinstance(v[0], str) else float) for v in fields.values()]
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(
            str(name),
            shapely.to_wkb(shapes),
            columns,
            list(fields),
            layer=layer,
            crs=crs,
            geometry_type=shapes[0].geom_type,
        )
    return Path(name)


def write_geojson(name, lines, properties=None, **members):
    features = [
        {"type": "Feature", "geometry": {"type": "LineString", "coordinates": line}}
        | {"properties": own}
        for line, own in zip(lines, properties or [None] * len(lines), strict=True)
    ]
    data = {"type": "FeatureCollection", "features": features, **members}
    Path(name).write_text(json.dumps(data))
    return Path(name)


def write_raster(name, bands, transform=None, colours=None, **profile):
    bands = np.asarray(bands)
    count, height, width = bands.shape
    profile |= {"count": count, "height": height, "width": width, "dtype": bands.dtype}
    if transform:
        profile["transform"] = rasterio.Affine(*transform)
    with warnings.catch_warnings(action="ignore"), rasterio.open(name, "w", **profile) as target:
        target.write(bands)
        if colours:
            target.write_colormap(1, colours)
    return Path(name)


def on_site(*points):
    return [(EAST + x, NORTH + y) for x, y in points]


def write_model(name="model.inp", stated=(100, 100, 100), more=""):
    """A reservoir and three pipes, each drawn 100 long; the second has two bends."""
    Path(name).write_text(
        "[TITLE]\nOld town ; kept\n[JUNCTIONS]\nA 10 1\nB 20 2\nC 30\n[RESERVOIRS]\nR 80\n[PIPES]\n"
        f"P1 R A {stated[0]} 200 120\nP2  A  B  {stated[1]}  150  110 ; cast iron\n"
        f"P3 B C {stated[2]} 100 120\n[OPTIONS]\nUnits LPS\n[COORDINATES]\n"
        "R 0 0\nA 100 0\nB 200 0\nC 200 100\n[VERTICES]\nP2 120 0\nP2 180 0\n"
        f"{more}\n[END]\n"
    )
    return Path(name)
