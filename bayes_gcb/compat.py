"""What differs between PyMC 5 and 6 and their stacks, and other libraries' private names.

The Op's `pullback` and `infer_shape` serve both without asking which is installed.
"""

import inspect
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


@contextmanager
def quietly() -> Iterator[None]:
    """Silence the notices that PyMC's stack prints as it loads and compiles."""
    logger = logging.getLogger("pytensor")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=FutureWarning)
            warnings.filterwarnings("ignore", category=DeprecationWarning)
            warnings.filterwarnings("ignore", message=".*(BLAS|g\\+\\+|Cannot cache compiled).*")
            yield
    finally:
        logger.setLevel(level)


def low_rank_adaptation() -> dict[str, Any]:
    """Give the arguments that select nutpie's low-rank mass matrix."""
    import nutpie

    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


def group_of(trace: Any, name: str) -> Any:
    """Take a group as a Dataset from an `InferenceData` or a `DataTree`."""
    group = trace[name]
    return group.to_dataset() if hasattr(group, "to_dataset") else group


def numba_function(compiled: Any) -> Any:
    """Take the Numba function out of a PyTensor one, and let chains call it side by side."""
    function = compiled.vm.jit_fn
    function.targetoptions["nogil"] = True
    return function


def nutpie_model(size: int, log_density: Any, expand: Any, initial_point: Any) -> Any:
    """Give nutpie a density of `size` coordinates. It stores `expand` of a draw as ``values``."""
    from nutpie.compiled_pyfunc import from_pyfunc

    return from_pyfunc(
        size,
        lambda: log_density,
        lambda *_: lambda point: {"values": expand(point)},
        [np.dtype(float)],
        [(size,)],
        ["values"],
        make_initial_point_fn=initial_point,
    )


def register_distribution(kind: type, log_probability: Any, support_point: Any) -> None:
    """Tell PyMC the density and a typical value of a `RandomVariable`."""
    from pymc.distributions.distribution import _support_point
    from pymc.logprob.abstract import _logprob

    _logprob.register(kind)(log_probability)
    _support_point.register(kind)(support_point)


def kill_workers(pool: Any) -> None:
    """End a process pool's workers at once, which Python offers only from 3.14."""
    for process in list((pool._processes or {}).values()):
        process.kill()
