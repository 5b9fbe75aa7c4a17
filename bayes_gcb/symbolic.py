"""SymPy, imported when it is first used.

It takes a third of a second to load, and a model whose kernels are on disk needs none of it.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING, Any

from bayes_gcb.compat import let_numpy_take_expressions


class _Deferred(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # as tools that inspect modules ask
            raise AttributeError(name)
        module = importlib.import_module(self.__name__)
        let_numpy_take_expressions()
        setattr(self, name, getattr(module, name))
        return getattr(module, name)


if TYPE_CHECKING:
    import sympy
else:
    sympy = _Deferred("sympy")
