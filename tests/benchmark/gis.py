"""Importing a town's centre lines, each time in a process of its own. Needs Linux or macOS."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyproj

from tests.benchmark.common import header, row
from tests.gis.files import EAST, NORTH, UTM, write_features, write_raster

SIDE = 101  # corners each way, which gives 20,200 streets
TARGET_SECONDS, TARGET_MEGABYTES = 20, 1000


def _streets():
    """100 m long, with eight bends, and with ends up to 0.15 m off their corner."""
    random, lines = np.random.default_rng(1), []
    for i, j in np.ndindex(SIDE, SIDE - 1):
        for start, step in (((j, i), (1, 0)), ((i, j), (0, 1))):
            path = 100 * (start + np.linspace(0, 1, 10)[:, None] * step) + (EAST, NORTH)
            lines.append(path + random.uniform(-0.1, 0.1, path.shape))
    return np.array(lines)


def gis(options):
    metres = _streets()
    to_degrees = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True)
    degrees = np.stack(to_degrees.transform(metres[..., 0], metres[..., 1]), axis=-1)
    header("File", "Pipes", "CPU (s)", "Peak (MB)", f"Under {TARGET_SECONDS} s and 1 GB")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ground = np.random.default_rng(1).uniform(10, 20, (1, 4000, 4000)).astype("float32")
        place = (3, 0, EAST - 500, 0, -3, NORTH + 11_000)
        terrain = write_raster(folder / "ground.tif", ground, place, crs=UTM)
        for file, lines, crs in (
            ("metres.shp", metres, UTM),
            ("metres.gpkg", metres, UTM),
            ("degrees.geojson", degrees, "EPSG:4326"),
            ("metres.dxf", metres, None),
        ):
            command = [sys.executable, "-m", "wdsdesigner", "import"]
            command += [write_features(folder / file, lines.tolist(), crs), "--json"]
            command += ["--elevations", terrain, "--total-demand", "500"]
            command += ["--output", folder / "town.inp"]
            with subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            ) as run:
                pipes = json.load(run.stdout)["pipes"]
                used = os.wait4(run.pid, 0)[2]
            seconds = used.ru_utime + used.ru_stime
            megabytes = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
            met = seconds < TARGET_SECONDS and megabytes < TARGET_MEGABYTES
            row(file, f"{pipes:,}", f"{seconds:.1f}", f"{megabytes:.0f}", "yes" if met else "NO")
