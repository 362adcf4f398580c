"""Files that point to a server, which here is the test's own, must not be followed."""

import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pytest

import wdsdesigner as wds
from tests.gis.files import write_geojson, write_raster
from tests.support import ROOT
from wdsdesigner.gis.plans import read_plan
from wdsdesigner.gis.vectors import read_features
from wdsdesigner.problem.site_plan import SitePlan


@pytest.fixture
def address(monkeypatch):
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/data"
        server.shutdown()
    assert asked == []


def test_vectors(address):
    layer = f'<OGRVRTLayer name="a"><SrcDataSource>{address}</SrcDataSource></OGRVRTLayer>'
    names = ["a.shp", "a.gpkg", "a.dxf", "a.geojson", "a.vrt"]
    for name in names:
        Path(name).write_text(f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>")
    link = {"type": "link", "properties": {"href": address}}
    for name in (*names, write_geojson("b.json", [[(0, 0), (1, 1)]], crs=link), f"{address}.shp"):
        with pytest.raises(wds.InputError):
            read_features(name, "line")


def test_rasters(address):
    band = f"<SimpleSource><SourceFilename>{address}</SourceFilename></SimpleSource>"
    band = f'<VRTRasterBand dataType="Byte" band="1">{band}</VRTRasterBand>'
    virtual = f'<VRTDataset rasterXSize="600" rasterYSize="600">{band}</VRTDataset>'
    write_raster("a.tif", np.ones((1, 1200, 1200), np.int16))
    Path("a.tif.ovr").write_text(virtual)
    assert read_plan(SitePlan(file="a.tif"), Path(), None).pixels.shape == (1200, 1200, 4)
    for written, read in (("b.tif", "b.tif"), ("a.tif.msk", "a.tif")):
        Path(written).write_text(virtual)
        with pytest.raises(wds.InputError, match=written):
            read_plan(SitePlan(file=read), Path(), None)


def test_the_libraries_load_late():
    code = "import sys, wdsdesigner.cli.main, wdsdesigner.gis.plans; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).split()
    assert not {"pyogrio", "shapely", "pyproj", "rasterio"} & {*loaded}
