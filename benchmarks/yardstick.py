"""G, the unit of time, and the fits that several parts of the benchmark share."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import peers
from timing import command, seconds, show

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


def show_command(what: str, target: int, *words: str, runs: int = 1) -> float:
    """Time a whole command, and G just before and after it; show the median of the runs."""
    results, after = [], seconds(statsmodels_gradient(), 3)
    for _ in range(runs):
        (elapsed, peak), before = command(*words), after
        after = seconds(statsmodels_gradient(), 3)
        results.append((2 * elapsed / (before + after), elapsed, peak))
    ratio, elapsed, peak = sorted(results)[runs // 2]
    detail = f"{elapsed:.1f} s, G {1e3 * elapsed / ratio:.1f} ms, {peak:.0f} MB"
    show(f"{what}, in G", ratio, detail, f"≤ {target}")
    return elapsed


@cache
def climate_posterior() -> Any:
    """Sample the climate model, with chains of full length."""
    return bayes_gcb.load_model("climate").fit()
