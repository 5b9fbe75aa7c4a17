"""The engine: declare a state-space model as equations, and get a compiled likelihood for PyMC.

Nothing here knows of carbon or climate. PyMC is imported only when `observe` is first used.
"""

from typing import TYPE_CHECKING, Any

from bayes_gcb.statespace.equations import Diffuse, Equations, Known, Stationary
from bayes_gcb.statespace.system import System

if TYPE_CHECKING:
    from bayes_gcb.statespace.distribution import observe

__all__ = ["Diffuse", "Equations", "Known", "Stationary", "System", "observe"]


def __getattr__(name: str) -> Any:
    if name != "observe":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from bayes_gcb.statespace.distribution import observe

    return observe
