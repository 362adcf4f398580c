"""Reading within limits, and writing so that a fault leaves the old file whole."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from .errors import InputError

StrPath = str | os.PathLike[str]
MEGABYTE = 1_000_000


def read_bytes(path: StrPath, limit: int) -> bytes:
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError("there is no such file.", path) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {_reason(error)}.", path) from None
    if too_large or len(data) > limit:
        raise InputError(f"is larger than the limit of {limit // MEGABYTE} MB.", path)
    return data


def write_atomically(path: StrPath, data: bytes) -> None:
    """Write beside the target, then rename: a reader sees the old file or the new one."""
    target = Path(os.path.realpath(path))
    draft = _draft_of(target)
    try:
        _check_existing(target, path)
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"cannot be written: {_reason(error)}.", path) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def refuse_to_replace(path: StrPath, inputs: Iterable[Path]) -> None:
    for source in inputs:
        with contextlib.suppress(OSError):
            if os.path.samefile(path, source):
                raise InputError("is an input of this problem. Choose another name.", path)


def check_writable(path: StrPath) -> None:
    """Fail before a long run rather than after it. Only opening tells: permissions may not."""
    target = Path(os.path.realpath(path))
    try:
        if not target.parent.is_dir():
            raise InputError("cannot be written: its folder does not exist.", path)
        _check_existing(target, path)
        draft = _draft_of(target)
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise InputError(f"cannot be written: {_reason(error)}.", path) from None


def refuse_twice(paths: Iterable[StrPath]) -> None:
    seen = set()
    for path in paths:
        if (name := os.path.realpath(path).casefold()) in seen:  # as Windows and macOS compare
            raise InputError("is named for two outputs. Give each its own name.", path)
        seen.add(name)


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")


def _check_existing(target: Path, path: StrPath) -> None:
    if target.is_dir():
        raise InputError("cannot be written: it is a folder.", path)
    if target.exists():
        if not target.is_file():
            raise InputError("cannot be written: it is not an ordinary file.", path)
        if not target.stat().st_mode & 0o222:
            raise InputError("cannot be written: the file is read-only.", path)
        open(target, "r+b").close()  # fails while a program such as Excel holds it


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
