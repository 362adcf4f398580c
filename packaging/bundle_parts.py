"""What the bundle needs that is not in the repository: icons, a version resource and notices."""

import importlib.metadata
import re
import sys
from collections.abc import Iterable
from pathlib import Path

_NOTICE = re.compile(r"licen[cs]e|copying|notice|authors", re.IGNORECASE)
_PREFACE = """wdsdesigner includes the following software, each under its own licence.

Qt, PySide6 and Shiboken are used under the GNU LGPL version 3, at
https://www.gnu.org/licenses/lgpl-3.0.txt. They are separate libraries in this folder, and may be
replaced. Their source is at https://code.qt.io.
EPANET is by the US EPA and Open Water Analytics, under the MIT licence.
"""


def write_icon(drawing: Path, target: Path) -> Path:
    """PyInstaller turns a PNG into the icon format of Windows or macOS."""
    from PySide6.QtGui import QImage, QPainter
    from PySide6.QtSvg import QSvgRenderer

    image = QImage(512, 512, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(drawing)).render(painter)
    image.save(str(target))
    return target


def write_version_resource(version: str, target: Path) -> Path:
    """For the Details tab of Windows' file properties."""
    numbers = (*map(int, version.split(".")), 0)
    names = {
        "ProductName": "wdsdesigner",
        "FileDescription": "wdsdesigner",
        "FileVersion": version,
        "ProductVersion": version,
    }
    strings = ", ".join(f"StringStruct({key!r}, {value!r})" for key, value in names.items())
    target.write_text(
        f"VSVersionInfo(ffi=FixedFileInfo(filevers={numbers}, prodvers={numbers}), kids=["
        f"StringFileInfo([StringTable('040904B0', [{strings}])]), "
        "VarFileInfo([VarStruct('Translation', [1033, 1200])])])"
    )
    return target


def write_notices(packages: Iterable[str], target: Path) -> Path:
    """The licence files of every distribution that one of these top-level packages comes from."""
    owners = importlib.metadata.packages_distributions()
    names = {name for package in packages for name in owners.get(package, ())} - {"wdsdesigner"}
    parts = [_PREFACE]
    standard = [Path("/usr/share/common-licenses") / name for name in ("LGPL-3", "GPL-3")]
    python = [
        *Path(sys.base_prefix).glob("LICENSE*"),
        *Path(sys.base_prefix).glob("lib/python3*/LICENSE*"),
    ]
    parts += [path.read_text("utf-8") for path in (*standard, *python[:1]) if path.exists()]
    for name in sorted(names, key=str.lower):
        found = importlib.metadata.distribution(name)
        terms = found.metadata["License-Expression"] or found.metadata["License"] or ""
        files = [
            file
            for file in found.files or ()
            if _NOTICE.search(file.name) and ".py" not in file.suffix
        ]
        parts.append(f"{'=' * 78}\n{name} {found.version}\n{terms}")
        parts += [Path(file.locate()).read_text("utf-8", "replace") for file in files]
    target.write_text("\n\n".join(parts), encoding="utf-8")
    return target
