"""G, the unit of time, and the fits that several parts of the benchmark share."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import peers

import bayes_gcb


@cache
def model_two() -> tuple[Any, Any, dict[str, float]]:
    """Load Model II, exactly diffuse, with its statsmodels twin and its estimates."""
    model = bayes_gcb.load_model(
        "gcb-2020-model-2", options={"initialisation": "diffuse"}
    ).with_flat_priors()
    return (
        model,
        peers.StatsmodelsBudget(model.sample.observed, model.sample.drivers),
        model.fit("mle").estimates,
    )


def statsmodels_gradient() -> Callable[[], object]:
    """Give the call whose time is G: statsmodels' value and gradient of Model II."""
    _, twin, estimates = model_two()
    point = np.array([estimates[name] for name in twin.param_names])
    return lambda: (twin.loglike(point), twin.score(point))


@cache
def climate_posterior() -> Any:
    """Sample the climate model, with chains of full length."""
    return bayes_gcb.load_model("climate").fit()
