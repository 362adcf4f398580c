"""What the window remembers between starts."""

from pathlib import Path

from PySide6.QtCore import QSettings

from wdsdesigner.base.folders import state_folder


def settings() -> QSettings:
    return QSettings(str(state_folder() / "window.ini"), QSettings.Format.IniFormat)


def recent_files() -> list[Path]:
    return [Path(name) for name in str(settings().value("recent", "")).split("\n") if name]


def remember(path: Path) -> None:
    paths = dict.fromkeys([path.absolute(), *recent_files()])
    settings().setValue("recent", "\n".join(map(str, list(paths)[:8])))


def saved_workers() -> int | None:
    """None stands for every core."""
    text = str(settings().value("workers", ""))
    return int(text) if text.isdecimal() and int(text) else None


def save_workers(workers: int | None) -> None:
    settings().setValue("workers", workers or "")
