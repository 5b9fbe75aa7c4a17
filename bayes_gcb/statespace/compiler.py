"""How kernels are compiled, and the one array type that they take."""

import functools
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from bayes_gcb.caches import cache_directory
from bayes_gcb.compat import cached_callback, with_checked_cache

Array = NDArray[np.float64]

# Full fastmath would assume that there is no NaN, and NaN marks a missing value.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz", "arcp"}}


@functools.cache
def engine_digest() -> str:
    """Hash the engine's source, as Numba's own check sees only a function's file."""
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(source).hexdigest()


@contextmanager
def _cached_with_ours() -> Iterator[None]:
    ours = str(cache_directory() / f"numba_{engine_digest()[:12]}")
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, ours
    try:
        yield
    finally:
        numba.config.CACHE_DIR = theirs


def callback(signature: Any, function: Callable[..., Any]) -> Any:
    """Compile a function that C calls, now, or load it from disk."""
    with _cached_with_ours():
        return cached_callback(function, signature, _OPTIONS)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, keeping the machine code on disk.

    Other kernels inline it. A call would reach whichever copy the process loaded first, and copies
    round differently, so one seed would give other draws on the first run than on the next.
    """
    options = {"cache": True, "nogil": True, "forceinline": True, "no_cfunc_wrapper": True}
    with _cached_with_ours():
        return with_checked_cache(numba.njit(**options, **_OPTIONS)(function))


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call. It needs no wrapper and no cache of its own."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(
        function
    )


def spliced(function: Callable[..., Any]) -> Any:
    """Make a long function part of its one caller, so that it is not also compiled by itself."""
    return numba.njit(inline="always")(function)


def as_array(values: Any) -> Array:
    """Give values the layout that kernels are compiled for, so that none compiles twice."""
    return np.require(values, np.float64, ["C_CONTIGUOUS", "WRITEABLE", "ENSUREARRAY"])
