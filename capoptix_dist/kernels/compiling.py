"""How kernels are compiled, and where the machine code is cached."""

import functools
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from capoptix_dist.resources import PACKAGE_DIR, source_digest


@functools.cache
def _cache_dir() -> str | None:
    """A writable folder named after this subpackage's source: numba misses edits to inlined helpers."""
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = (os.environ.get("NUMBA_CACHE_DIR"), PACKAGE_DIR / "__pycache__", Path(user_cache) / "capoptix")
    name = f"kernels-{source_digest(Path(__file__).parent)}"
    for root in filter(None, roots):
        folder = Path(str(root)) / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls. It is serial, so that its results are reproducible.

    Its helpers must live in its own file or in this subpackage, or the cache will not see them change.
    """
    folder = _cache_dir()
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder or ""
    try:
        return numba.njit(function, cache=folder is not None, error_model="numpy")
    finally:
        numba.config.CACHE_DIR = previous


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper into the kernels that call it, so that its vectors stay in registers."""
    return numba.njit(function, forceinline=True, error_model="numpy", no_cpython_wrapper=True)
