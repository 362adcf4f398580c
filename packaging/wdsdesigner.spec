# Built by `python packaging/bootstrap.py bundle`: one folder with a console and a windowed program.
import os
import platform
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

ROOT, WORK = Path(SPECPATH).parent, Path(workpath)

# The analysis must see the package as it is installed, with app/ inside it.
source = WORK / "source" / "wdsdesigner"
shutil.rmtree(source, ignore_errors=True)
compiled = shutil.ignore_patterns("__pycache__")
shutil.copytree(ROOT / "wdsdesigner", source, ignore=compiled)
shutil.copytree(ROOT / "app", source / "app", ignore=compiled)
sys.path[:0] = [str(source.parent), SPECPATH]

from bundle_parts import write_icon, write_notices, write_version_resource

from wdsdesigner.base.folders import dependency_folder
from wdsdesigner.base.version import VERSION
from wdsdesigner.epanet.library import library_path
from wdsdesigner.kernels.store import BUNDLED_CPU


def borrowed(package, name):
    """A file of a package whose code stays out of the bundle."""
    return str(dependency_folder(package) / name), str(Path(package, name).parent)


def compiled_kernels():
    """For x86-64 with AVX2. Other processors compile their own at first use."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return []
    command = [sys.executable, ROOT / "packaging/compile_kernels.py", WORK / "kernels"]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(source.parent)}, check=True)
    return [(str(WORK / "kernels" / BUNDLED_CPU), f"wdsdesigner/kernels/{BUNDLED_CPU}")]


examples = (ROOT / "resources/examples").glob("*.toml")
networks = [tomllib.loads(path.read_text("utf-8")).get("network", "") for path in examples]
# Their compiled modules import one another unseen, and GDAL and PROJ read data files.
GIS = ("pyogrio", "rasterio")
gis_modules = [
    module
    for package in GIS
    for module in collect_submodules(package, lambda name: not {"tests", "rio"} & {*name.split(".")})
]
gis_data = [file for name in GIS for file in collect_data_files(name, includes=["*_data/**"])]
analysis = Analysis(
    [str(ROOT / "packaging/launcher.py")],
    pathex=[str(source.parent)],
    binaries=[borrowed("epyt", library_path().relative_to(dependency_folder("epyt")))],
    datas=[
        *((str(ROOT / name), f"wdsdesigner/{name}") for name in ("resources", "docs")),
        *(borrowed(*name.split(":")) for name in networks if ":" in name),
        *gis_data,
        *compiled_kernels(),
    ],
    hiddenimports=["wdsdesigner.app.main", *gis_modules],
    hooksconfig={"matplotlib": {"backends": ["Agg", "SVG"]}},
    excludes=[
        *("epyt", "wntr", "pandas", "distributed", "dask", "tkinter"),
        *("pytest", "hypothesis", "mypy", "IPython", "setuptools"),
    ],
    module_collection_mode={"wdsdesigner.kernels": "pyz+py"},  # their text names the compiled files
)
analysis.datas = [entry for entry in analysis.datas if "solverdir" not in entry[0]]  # PuLP's CBC

look = {}
if sys.platform in ("win32", "darwin"):
    look["icon"] = str(write_icon(ROOT / "resources/icon.svg", WORK / "icon.png"))
if sys.platform == "win32":
    look["version"] = str(write_version_resource(VERSION, WORK / "version.txt"))
archive = PYZ(analysis.pure)
programs = [
    EXE(archive, analysis.scripts, exclude_binaries=True, name=name, console=console, **look)
    for name, console in (("wdsdesigner-window", False), ("wdsdesigner", True))
]
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="wdsdesigner")

top = Path(DISTPATH) / "wdsdesigner"
included = (*analysis.pure, *analysis.binaries, *analysis.datas)
write_notices({Path(name).parts[0].split(".")[0] for name, *_ in included}, top / "NOTICES.txt")
write_icon(ROOT / "resources/icon.svg", top / "wdsdesigner.png")
shutil.copy(ROOT / "LICENSE", top / "LICENSE.txt")
if sys.platform == "darwin":
    notices = [(name, str(top / name), "DATA") for name in ("NOTICES.txt", "LICENSE.txt")]
    BUNDLE(
        folder,
        notices,
        name="wdsdesigner.app",
        icon=look["icon"],
        version=VERSION,
        info_plist={"NSHighResolutionCapable": True, "LSBackgroundOnly": False},
    )
