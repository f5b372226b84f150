"""Compile a kernel on first use, and keep the machine code in a writable folder."""

import gc
import hashlib
import logging
import multiprocessing
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

F = TypeVar("F", bound=Callable[..., Any])
OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},  # sums may be vectorised; infinity and NaN still work
    "error_model": "numpy",  # dividing by zero gives infinity
    "no_cfunc_wrapper": True,  # less to compile
}


@cache
def _cache_folder() -> str | None:
    """A writable folder, named after the code that kernels share.

    Numba notices a change in a kernel's own file, but not in a file that it calls.
    """
    here = Path(__file__).parent
    shared = b"".join((here / name).read_bytes() for name in ("jit.py", "linalg.py"))
    name = f"mtma-{hashlib.sha256(shared).hexdigest()[:12]}"
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    parents = (os.environ.get("NUMBA_CACHE_DIR", ""), str(here / "__pycache__"), user)
    for parent in filter(None, parents):
        folder = Path(parent, name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


@contextmanager
def _configured(name: str, value: object) -> Iterator[None]:
    """Change a setting of Numba for a moment, so that other users of it are not affected."""
    with global_compiler_lock:
        before = getattr(numba.config, name)
        setattr(numba.config, name, value)
        try:
            yield
        finally:
            setattr(numba.config, name, before)


@cache
def _announce() -> None:
    """Say once that the user must wait: not in a worker, nor in a notebook that would store it."""
    stored = hasattr(sys.stderr, "parent_header") and "MTMA_DROPS_STDERR" not in os.environ
    if stored or multiprocessing.parent_process():
        return
    again = "It is kept for later runs." if _cache_folder() else "Set NUMBA_CACHE_DIR to keep it."
    logging.getLogger("mtma").warning("mtma: compiling code, which takes some seconds. %s", again)


def _forgiving(files: Any) -> Callable[..., Any]:
    """Numba's loading of cached code, but a damaged file empties the cache, to be compiled anew."""
    load = files.load_overload

    def load_or_announce(*signature: Any) -> Any:
        try:
            found = load(*signature)
        except Exception:  # unpickling a damaged file can raise anything
            files.flush()
            found = None
        if found is None:
            _announce()
        return found

    return load_or_announce


@contextmanager
def _quickly() -> Iterator[None]:
    """Compile at the first level of optimisation, at which these plain loops run as fast.

    The garbage collector waits, since the compiler makes many objects and frees few.
    """
    with _configured("OPT", 1):
        collecting = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if collecting:
                gc.enable()


def kernel(function: F) -> F:
    """Mark a function for compilation. With no writable folder it compiles in every process."""
    folder = _cache_folder()
    with _configured("CACHE_DIR", folder or ""):
        compiled: Any = numba.njit(cache=folder is not None, **OPTIONS)(function)
    if hasattr(compiled, "compile"):  # it has not under NUMBA_DISABLE_JIT
        compiled.compile = _quickly()(compiled.compile)
        compiled._cache.load_overload = _forgiving(compiled._cache)
    return cast(F, compiled)


def inner(function: F) -> F:
    """Mark a function that only kernels call, which spares compiling a way in from Python.

    Called from Python it runs as plain Python, slowly.
    """
    options: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    if hasattr(compiled, "compile"):
        # Kernels see the compiled function. Its type refers to it only weakly, so keep both.
        vars(function).update(_numba_type_=numba.typeof(compiled), compiled=compiled)
    return function
