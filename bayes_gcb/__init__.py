"""Bayesian state-space models of the global carbon budget and the climate.

Names are imported on first use, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bayes_gcb.errors import FitError, FitWarning, InputError

__version__ = "1.0.0"

if TYPE_CHECKING:
    from bayes_gcb.families.priors import Prior
    from bayes_gcb.inference.fit import Fit, load_fit
    from bayes_gcb.inference.model import Model, load_model
    from bayes_gcb.inference.projection import Projection
    from bayes_gcb.inputs.reading import read_data
    from bayes_gcb.inputs.scenarios import Scenario, load_scenario
    from bayes_gcb.inputs.series import DataFile

_HOMES = {
    "DataFile": "inputs.series",
    "Fit": "inference.fit",
    "Model": "inference.model",
    "Prior": "families.priors",
    "Projection": "inference.projection",
    "Scenario": "inputs.scenarios",
    "load_fit": "inference.fit",
    "load_model": "inference.model",
    "load_scenario": "inputs.scenarios",
    "read_data": "inputs.reading",
}
_SUBPACKAGES = ("analysis", "report", "statespace", "studies")
__all__ = [
    "DataFile",
    "Fit",
    "FitError",
    "FitWarning",
    "InputError",
    "Model",
    "Prior",
    "Projection",
    "Scenario",
    "load_fit",
    "load_model",
    "load_scenario",
    "read_data",
]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])
