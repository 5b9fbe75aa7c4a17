"""What differs between PyMC 5 and 6 and their stacks, and other libraries' private names.

The Op's `pullback` and `infer_shape` serve both without asking which is installed.
"""

import dataclasses
import functools
import importlib
import inspect
import logging
import pickle
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from bayes_gcb.caches import sealed, unsealed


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


@functools.cache
def _checked_files() -> type:
    """Give a kind of Numba's cache that takes damage for absence, and a full disk for no fault."""
    from numba.core.caching import IndexDataCacheFile

    class CheckedFiles(IndexDataCacheFile):
        def _dump(self, item: Any) -> bytes:
            return sealed(super()._dump(item))  # pickle ignores what follows its data

        def _load_data(self, name: str) -> Any:
            content = unsealed(Path(self._data_path(name)).read_bytes())
            return content and pickle.loads(content)

        def _load_index(self) -> Any:
            try:
                return super()._load_index()
            except Exception:  # unpickling damaged bytes may raise anything
                return {}

        def save(self, key: Any, data: Any) -> None:
            with suppress(OSError):
                super().save(key, data)

    return CheckedFiles


def with_checked_cache(function: Any) -> Any:
    """Let a Numba function compile again where its machine code on disk is damaged."""
    with suppress(AttributeError):  # as when compiling is switched off
        function._cache._cache_file.__class__ = _checked_files()
    return function


def cached_callback(function: Any, signature: Any, options: dict[str, Any]) -> Any:
    """Do as ``numba.cfunc(signature, cache=True)``, with such a cache."""
    from numba.core.ccallback import CFunc

    compiled = CFunc(function, (signature.args, signature.return_type), {}, dict(options))
    compiled.enable_caching()
    with_checked_cache(compiled).compile()
    return compiled


def let_numpy_take_expressions() -> None:
    """Make ``np.exp(x)`` and the like of a SymPy expression give SymPy's, and not a TypeError.

    Users write equations with NumPy's functions out of habit. All else stays as NumPy does it.
    """
    import numpy as np
    import sympy

    names = {"absolute": "Abs", "fabs": "Abs", "maximum": "Max", "minimum": "Min"}
    same = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
    names |= {name: name for name in same} | {f"arc{x}": f"a{x}" for x in same[3:]}
    functions = {name: getattr(sympy, theirs) for name, theirs in names.items()}
    functions |= {"log1p": lambda x: sympy.log(1 + x), "expm1": lambda x: sympy.exp(x) - 1}
    functions |= {"log10": lambda x: sympy.log(x, 10), "log2": lambda x: sympy.log(x, 2)}

    def dispatch(_: Any, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        is_plain = method == "__call__" and not options and not any(map(np.ndim, inputs))
        if is_plain and ufunc.__name__ in functions:
            return functions[ufunc.__name__](*inputs)
        boxed = (np.array(x, object) if isinstance(x, sympy.Expr) else x for x in inputs)
        return getattr(ufunc, method)(*boxed, **options)

    if not hasattr(sympy.Expr, "__array_ufunc__"):
        sympy.Expr.__array_ufunc__ = dispatch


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


def part_of_workbook(sheet: Any) -> str:
    """Give the file that holds a read-only sheet of openpyxl's, within its workbook."""
    return str(getattr(sheet, "_worksheet_path", ""))


def psis_loo(tree: Any) -> tuple[Any, Any, Any, float]:
    """Give the installed ArviZ's `ELPDData`, and its pointwise elpd, Pareto k and p_loo."""
    with quietly():
        import arviz

        warnings.filterwarnings(
            "ignore", message="Estimated shape parameter"
        )  # we name the periods
        result = arviz.loo(as_arviz(tree), pointwise=True)
    if arviz.__version__.startswith("0."):
        return result, result.loo_i.values, result.pareto_k.values, float(result.p_loo)
    return result, result.elpd_i.values, result.pareto_k.values, float(result.p)


def pareto_smoothed(log_ratios: Any) -> tuple[Any, float]:
    """Give the Pareto-smoothed log weights of some log importance ratios, and their k."""
    statistics = import_arviz("arviz_stats.base").array_stats
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the caller judges k
        log_weights, pareto_k = statistics.psislw(-log_ratios)  # it negates them, as for LOO
    return log_weights, float(pareto_k)
