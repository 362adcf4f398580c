"""How kernels are compiled and cached."""

import functools
import hashlib
import logging
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from ..base.folders import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
log = logging.getLogger(__name__)

# Kernels allocate nothing, so they need no reference counts, which would cost more than the sums.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "nogil": True}
_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_COMPILING = threading.RLock()


def inline(function: Function) -> Function:
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS, **_INTERNAL)(function))


def stage(function: Function) -> Function:
    """A larger part of a kernel, compiled once and called."""
    return cast(Function, numba.njit(**_OPTIONS, **_INTERNAL)(function))


def kernel(function: Function) -> Function:
    """An entry point from Python, cached on disk.

    It is compiled once for each set of arguments that are None, without the code that needs them.
    """
    with _COMPILING:
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache()
        try:
            compiled = numba.njit(cache=bool(_cache()), no_cfunc_wrapper=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = before
    ready: set[tuple[bool, ...]] = set()

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        form = tuple([argument is None for argument in arguments])
        if form not in ready:
            with _COMPILING:
                name = f"{function.__name__}-{''.join(str(int(absent)) for absent in form)}.done"
                _compile(compiled, tuple(map(numba.typeof, arguments)), Path(_cache()) / name)
                ready.add(form)
        return compiled(*arguments)

    return cast(Function, call)


def _compile(compiled: Any, signature: tuple[Any, ...], marker: Path) -> None:
    if not marker.exists():
        _announce()
    try:
        compiled._can_compile = True
        compiled.compile(signature)
        if _cache():
            marker.touch()
    except OSError as error:  # a full disk loses the cache, not the compiled code
        log.warning("The compiled solver could not be cached: %s.", error.strerror)
    finally:
        compiled._can_compile = False  # other types must fail, not compile inside a run's clock


@functools.cache
def _announce() -> None:
    log.warning("Compiling the solver for this computer. This happens once, and takes under 40 s.")


@functools.cache
def _cache() -> str:
    """A folder per version of these sources: numba itself misses changes in what a kernel calls."""
    here = Path(__file__).parent
    digest = hashlib.sha256(f"{numba.__version__} {here} {sys.version}".encode())
    for source in sorted(here.glob("*.py")):
        digest.update(source.read_bytes())
    folder = cache_folder() / f"kernels-{digest.hexdigest()[:12]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return ""
    return str(folder)
