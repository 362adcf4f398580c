"""Where the program's own files, its dependencies' files and the user's state live."""

import importlib.util
import os
import sys
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parents[1]


def shipped(folder: str) -> Path:
    """`resources` or `docs`: inside the package once installed, beside it in a checkout."""
    inside = _PACKAGE / folder
    return inside if inside.is_dir() else _PACKAGE.parent / folder


def dependency_folder(package: str) -> Path:
    """Found without importing the package, which would take seconds."""
    if bundle := getattr(sys, "_MEIPASS", None):
        return Path(bundle) / package
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"The package {package} is not installed.", name=package)
    return Path(spec.origin).parent


def cache_folder() -> Path:
    chosen = os.environ.get("WDSDESIGNER_CACHE")
    return Path(chosen) if chosen else platformdirs.user_cache_path("wdsdesigner", False)


def state_folder() -> Path:
    chosen = os.environ.get("WDSDESIGNER_STATE")
    return Path(chosen) if chosen else platformdirs.user_state_path("wdsdesigner", False)
