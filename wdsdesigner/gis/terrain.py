"""Heights from a terrain raster. Where it has no data there is no height."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..base.arrays import Floats
from ..base.control import Watch, unwatched
from ..base.errors import InputError
from ..base.files import StrPath
from ..epanet.codes import NodeKind
from ..network.model import Network
from ..network.units import Units
from .coordinates import METRES_IN, converted, horizontal, metres_in, parsed, system_of
from .drawn import drawn, surveyed
from .places import Account, place_at
from .rasters import GEOTIFF, opened

TERRAINS = {**GEOTIFF, ".asc": "AAIGrid", ".img": "HFA", ".hgt": "SRTMHGT", ".dem": "USGSDEM"}
TERRAINS |= {".bil": "EHdr", ".flt": "EHdr", ".xyz": "XYZ"}
_ON_EARTH = (-450, 8900)  # metres; beyond them is a mark for no data that the file does not declare
_MARKS = (-999, 9999, -9999)
_TILE = 512  # cells read at a time, each way


class Terrain:
    """Call it with x and y on a model's map, for the height there in the model's unit or None."""

    def __init__(
        self, path: StrPath, system: str | None, units: Units, unit: str | None = None
    ) -> None:
        """`system` is the map's. `unit` is that of the heights, if the file is not to say."""
        self.path, self._map_system, self._metres = Path(path), system, metres_in(units)
        with opened(path, TERRAINS, "terrain") as source:
            if source.transform.is_identity or source.transform.is_degenerate:
                raise InputError("does not say where it lies: it has no georeference.", path)
            if source.count >= 3 and source.dtypes[0] == "uint8":
                raise InputError("is a picture in colours, not a grid of heights.", path)
            full = source.crs.to_wkt() if source.crs else None
            stated = _stated_unit(source.units[0], full)
        self._system = horizontal(full, path)
        self._unit = unit or stated or _likely_unit(self._system, units)
        self.notes: list[str] = []  # on what had to be assumed
        if not (unit or stated):
            self.notes.append(f"{self.path.name} names no unit for heights: {self._unit} was used.")
        if bool(system) != bool(self._system):
            self.notes.append(
                f"{self.path.name} and the map were taken to share their coordinates."
            )

    def __call__(self, x: float, y: float) -> float | None:
        height = float(self.heights(np.array([[x, y]], float))[0])
        return None if np.isnan(height) else height

    def heights(self, points: Floats, watch: Watch = unwatched) -> Floats:
        """At each [point, xy], between the four nearest cells; NaN where there is no data."""
        found = np.full(len(points), np.nan)
        with opened(self.path, TERRAINS, "terrain") as source, np.errstate(invalid="ignore"):
            inverse = np.reshape((~source.transform)[:6], (2, 3))
            own = converted(points, self._map_system, self._system)
            cells, size = own @ inverse[:, :2].T + inverse[:, 2], (source.width, source.height)
            inside = np.flatnonzero(((cells >= 0) & (cells <= size)).all(axis=1))
            tiles, tile_of = np.unique(cells[inside] // _TILE, axis=0, return_inverse=True)
            for number, tile in enumerate(tiles.astype(int)):
                watch("Reading the terrain", number, len(tiles))
                low = np.maximum(tile * _TILE - 1, 0)
                high = np.minimum((tile + 1) * _TILE + 1, size)
                grid = self._grid(source, ((low[1], high[1]), (low[0], high[0])))
                here = inside[tile_of == number]
                found[here] = _interpolated(grid, cells[here] - low)
        return np.round(found / self._metres, 3)

    def _grid(self, source: Any, window: Any) -> Floats:
        """In metres."""
        raw = source.read(1, window=window, masked=True).astype(float).filled(np.nan)
        with np.errstate(over="ignore"):
            metres = (raw * source.scales[0] + source.offsets[0]) * METRES_IN[self._unit]
        real = (metres > _ON_EARTH[0]) & (metres < _ON_EARTH[1])
        return np.where(real & ~np.isin(metres / METRES_IN[self._unit], _MARKS), metres, np.nan)


class Elevations(NamedTuple):
    heights: dict[str, float]  # by node; those with no data are left out
    account: Account


def terrain_under(network: Network, path: StrPath, unit: str | None = None) -> Terrain:
    return Terrain(path, system_of(network), network.units, unit)


def elevations(
    network: Network, terrain: Terrain, ids: Iterable[str] | None = None, watch: Watch = unwatched
) -> Elevations:
    """Of these nodes; by default, of every junction."""
    nodes, account = network.nodes, Account([*terrain.notes])
    junctions = np.flatnonzero(nodes.kind == NodeKind.JUNCTION)
    names = [nodes.ids[node] for node in junctions] if ids is None else [*ids]
    points = surveyed(network)[[nodes.index[name] for name in names]]
    found = dict(zip(names, terrain.heights(points, watch).tolist(), strict=True))
    heights = {name: height for name, height in found.items() if not np.isnan(height)}
    shown = drawn(network).nodes
    lacking = [place_at("no-data", shown[nodes.index[n]], n) for n in names if n not in heights]
    account.add(lacking, "node", f"with no data in {terrain.path.name}, and so left unchanged")
    return Elevations(heights, account)


def _stated_unit(of_band: str | None, system: str | None) -> str | None:
    axes = parsed(system).axis_info if system else []
    name = of_band or next((axis.unit_name for axis in axes if axis.direction == "up"), "")
    if re.search(r"(?i)f(oo|ee)?t", name):
        return "ft"
    return "m" if re.match(r"(?i)m$|met", name) else name if name in METRES_IN else None


def _likely_unit(system: str | None, units: Units) -> str:
    if system is None:
        return units.length
    return "ft" if "foot" in parsed(system).axis_info[0].unit_name.lower() else "m"


def _interpolated(grid: Floats, cells: Floats) -> Floats:
    """Next to a cell with no data, the point's own cell alone counts."""
    last = np.array(grid.shape[::-1]) - 1
    between = (cells - 0.5).clip(0, last)
    low = between.astype(int)
    (left, top), (right, bottom), (x, y) = low.T, np.minimum(low + 1, last).T, (between - low).T
    upper, lower = (grid[row, left] * (1 - x) + grid[row, right] * x for row in (top, bottom))
    smooth, (column, row) = upper * (1 - y) + lower * y, np.minimum(cells.astype(int), last).T
    return np.where(np.isnan(smooth), grid[row, column], smooth)
