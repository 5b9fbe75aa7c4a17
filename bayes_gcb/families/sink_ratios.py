"""The airborne fraction and the sink rate, for the families that have a carbon budget."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.inference.result import Result, tails

TRENDS = ["average", "trend_per_decade", "lower", "upper", "probability_rising", "note"]
TERMS = ["atmospheric_growth", "emissions", "land_sink", "ocean_sink", "concentration"]


class Ratios(NamedTuple):
    """`series` has columns (ratio, statistic); `trends` has a row a ratio."""

    series: pd.DataFrame
    trends: pd.DataFrame


class HasCarbonBudget(ABC):
    """What a family with emissions, sinks and atmospheric growth adds to `Family`."""

    @abstractmethod
    def budget_imbalance(self, fit: Result, interval: float) -> tuple[pd.DataFrame, ...]:
        """Split the budget's imbalance into its parts, as a named tuple of tables."""

    @abstractmethod
    def sink_ratios(self, fit: Result, interval: float) -> Ratios:
        """Give the airborne fraction and the sink rate."""


def _ratios(terms: Any, preindustrial: float) -> dict[str, Any]:
    sinks = terms["land_sink"] + terms["ocean_sink"]
    return {
        "airborne_fraction": terms["atmospheric_growth"] / terms["emissions"],
        "sink_rate": sinks / terms["concentration"],
        "excess_sink_rate": sinks / (terms["concentration"] - preindustrial),
    }


def ratios_and_trends(
    observed: pd.DataFrame, paths: Mapping[str, Any], preindustrial: float, interval: float
) -> Ratios:
    """Tabulate the ratios of the budget's `TERMS`, as observed and along drawn paths."""
    raw = _ratios(observed, preindustrial)
    years = observed.index.to_numpy() - observed.index.to_numpy().mean()
    columns, trends = {}, {}
    for name, drawn in _ratios(paths, preindustrial).items():
        columns[name, "observed"], columns[name, "mean"] = raw[name], drawn.mean(axis=0)
        columns[name, "lower"], columns[name, "upper"] = np.quantile(drawn, tails(interval), axis=0)
        slopes = 10 * drawn @ years / (years @ years)
        ends = np.quantile(slopes, tails(interval))
        trends[name] = [drawn.mean(), slopes.mean(), *ends, (slopes > 0).mean(), ""]
    table = pd.DataFrame.from_dict(trends, "index", columns=TRENDS).rename_axis("ratio")
    return Ratios(pd.DataFrame(columns, observed.index), table)
