"""Bayesian state-space models of the global carbon budget and the climate.

Names are imported on first use, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bayes_gcb.errors import FitError, FitWarning, InputError, InputWarning
from bayes_gcb.version import __version__ as __version__

if TYPE_CHECKING:
    from bayes_gcb.api.constructors import declare_model, load_fit, load_model
    from bayes_gcb.api.fronts import Fit, Model
    from bayes_gcb.inputs.reading import read_data
    from bayes_gcb.inputs.scenarios import Scenario, load_scenario
    from bayes_gcb.inputs.series import DataFile
    from bayes_gcb.modelling.priors import Prior
    from bayes_gcb.projection.paths import Projection

_HOMES = {
    "DataFile": "inputs.series",
    "Fit": "api.fronts",
    "Model": "api.fronts",
    "Prior": "modelling.priors",
    "Projection": "projection.paths",
    "Scenario": "inputs.scenarios",
    "declare_model": "api.constructors",
    "load_fit": "api.constructors",
    "load_model": "api.constructors",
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
    "InputWarning",
    "Model",
    "Prior",
    "Projection",
    "Scenario",
    "declare_model",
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
