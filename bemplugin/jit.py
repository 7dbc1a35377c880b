"""Compiling with Numba: a cache that cannot go stale, and a word to the user while it fills."""

import hashlib
import inspect
import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


@cache
def _cache_folder(sources: Path) -> str | None:
    """A folder named for all the code in `sources`, since Numba misses edits to a callee's file."""
    code = b"".join(path.read_bytes() for path in [Path(__file__), *sorted(sources.glob("*.py"))])
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in (numba.config.CACHE_DIR or Path(home) / "bemplugin", sources / "__pycache__"):
        folder = Path(root) / f"kernels-{hashlib.sha256(code).hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


def kernel(function: Function, allocates: bool = True) -> Function:
    """Compile an entry point, cached on disk. It releases the GIL and may call only its own folder's code."""
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    try:
        return cast(Function, numba.njit(cache=folder is not None, _nrt=allocates, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no arrays, so its threads never contend for a shared array's reference count."""
    return kernel(function, allocates=False)


def inlined(function: Function) -> Function:
    """Compile a helper into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined_by_last_argument(if_none: Function, otherwise: Function) -> Function:
    """One of two helpers of one signature, chosen on compiling, so their results may differ in type."""

    def chosen() -> None:
        """Stands for either in compiled code."""

    @overload(chosen, jit_options={"forceinline": True, **_OPTIONS}, strict=False)
    def choose(*arguments: Any) -> Function:
        return if_none if arguments[-1] is numba.none else otherwise

    return cast(Function, chosen)


class _CompileNotice(event.Listener):
    told = False

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if not self.told and (function.__module__ or "").startswith("bemplugin."):
            self.told = True
            cached = _cache_folder(Path(inspect.getfile(function)).parent)
            later = (
                "later runs reuse them" if cached else "set XDG_CACHE_HOME to a writable folder to keep them"
            )
            logging.getLogger("bemplugin").info("Compiling kernels for this machine; %s.", later)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
