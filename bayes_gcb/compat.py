"""What differs between the stacks of Python 3.11 (PyMC 5, ArviZ 0) and later (PyMC 6, ArviZ 1).

The Op's `pullback` and `infer_shape` serve both without asking which is installed.
"""

import inspect
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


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
