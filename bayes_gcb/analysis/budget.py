"""The carbon budget's imbalance, as a family accounts for it."""

from typing import Any

from bayes_gcb.api.fronts import Fit
from bayes_gcb.inference.result import INTERVAL


def budget_imbalance(fit: Fit, interval: float = INTERVAL) -> Any:
    """Split emissions less growth less sinks into the errors that make it up, in GtC/yr.

    The result's `series` has a row a year. A carbon budget adds `variance`, the components'
    covariances and shares. The carbon-climate model adds `means`: by how much emissions, each sink
    and the growth are off on average, with intervals.
    """
    return fit.model.family.budget_imbalance(fit, interval)
