"""What differs between PyMC 5 and 6 and their stacks, and other libraries' private names.

The Op's `pullback` and `infer_shape` serve both without asking which is installed.
"""

import dataclasses
import importlib
import inspect
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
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


def import_nutpie() -> Any:
    """Import nutpie, but put off its import of ArviZ, whose plotting takes a second to load."""
    if "arviz" in sys.modules:
        return importlib.import_module("nutpie")
    stand_in = ModuleType("arviz")

    def withdraw() -> None:
        if sys.modules.get("arviz") is stand_in:
            del sys.modules["arviz"]

    def real(name: str) -> Any:
        withdraw()
        return getattr(import_arviz("arviz"), name)

    vars(stand_in).update(__getattr__=real, __file__=None)
    sys.modules["arviz"] = stand_in
    try:
        return importlib.import_module("nutpie")
    finally:
        withdraw()


def import_arviz(module: str) -> Any:
    """Import a part of ArviZ, and first the one that is slow when deep inside other imports.

    That one inspects every frame of the stack, once for each optional library that is missing.
    """
    importlib.import_module("arviz_base")
    return importlib.import_module(module)


def nutpie_chains(raw: Any) -> Iterator[dict[str, Any]]:
    """Give each chain's draws and statistics after tuning, as Arrow columns of a raw trace."""
    import pyarrow

    for batches in zip(*raw.get_arrow_trace(), strict=True):
        draws, statistics = map(pyarrow.record_batch, batches)
        first = statistics["tuning"].true_count
        yield {n: batch[n][first:] for batch in (statistics, draws) for n in batch.column_names}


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


def machine_address(function: Any) -> int:
    """Give the address of a Numba function that has been compiled for one signature."""
    (compiled,) = function.overloads.values()
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def nutpie_model(size: int, callbacks: tuple[Any, Any], store: Any, initial_point: Any) -> Any:
    """Give nutpie two C functions and their data, as its PyMC wrapper would after compiling.

    Draws are stored as ``point``.
    """
    from nutpie.compile_pymc import CompiledPyMCModel

    unused = dict.fromkeys(item.name for item in dataclasses.fields(CompiledPyMCModel))
    given = {
        "dims": {},
        "compiled_logp_func": callbacks[0],
        "compiled_expand_func": callbacks[1],
        "initial_point_func": initial_point,
        "user_data": store,
        "n_expanded": size,
        "shape_info": (["point"], [slice(0, size)], [(size,)]),
        "_n_dim": size,
        "_shapes": {"point": (size,)},
        "_coords": {},
    }
    return CompiledPyMCModel(**unused | given)


def as_arviz(tree: Any) -> Any:
    """Give a `DataTree` as the installed ArviZ takes it: before 1.0, an `InferenceData`."""
    with quietly():
        import arviz
    if not arviz.__version__.startswith("0."):
        return tree
    groups = {name: node.to_dataset() for name, node in tree.children.items()}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*is not defined in the InferenceData scheme")
        return arviz.InferenceData(attrs=dict(tree.attrs), **groups)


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
