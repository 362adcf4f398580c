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
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError("cannot be written: the file is read-only.", path)
        with open(draft, "xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            if not target.is_file():
                raise InputError("cannot be written: it is not an ordinary file.", path)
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
    """Fail before a long run rather than after it."""
    folder = Path(path).absolute().parent
    if Path(path).is_dir():
        raise InputError("cannot be written: it is a folder.", path)
    if not folder.is_dir():
        raise InputError("cannot be written: its folder does not exist.", path)
    if not os.access(folder, os.W_OK):
        raise InputError("cannot be written: its folder is read-only.", path)


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
