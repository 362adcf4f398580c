"""Finding and loading the shared library."""

import ctypes
import functools
import os
import sys
from pathlib import Path

from ..base.folders import dependency_folder

_FILES = {"win32": "win/epanet2.dll", "darwin": "mac/libepanet2.dylib"}


def library_path() -> Path:
    name = _FILES.get(sys.platform, "glnx/libepanet2.so")
    return dependency_folder("epyt") / "libraries" / name


@functools.cache
def library() -> ctypes.CDLL:
    return ctypes.CDLL(str(library_path()))


def epanet_version() -> str:
    number = ctypes.c_int()
    library().EN_getversion(ctypes.byref(number))
    return f"{number.value // 10000}.{number.value // 100 % 100}.{number.value % 100}"


def native_path(path: Path) -> bytes:
    """A path for C's fopen, which on Windows knows only the ANSI code page."""
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(1024)
        if ctypes.windll.kernel32.GetShortPathNameW(str(path.parent), short, len(short)):
            path = Path(short.value) / path.name
        return str(path).encode("mbcs")
    return os.fsencode(path)
