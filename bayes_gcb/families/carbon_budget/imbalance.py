"""The budget imbalance and its components."""

from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.inference.result import INTERVAL, Result, tails

_SIGNS = {"concentration": -1.0, "emissions": 1.0, "land_sink": -1.0, "ocean_sink": -1.0}
COMPONENTS = ["concentration_error", "land_error", "ocean_error"]


class Imbalance(NamedTuple):
    """`series` has a row a year; `variance` has the components' covariances and shares."""

    series: pd.DataFrame
    variance: pd.DataFrame


def budget_imbalance(fit: Result, interval: float = INTERVAL) -> Imbalance:
    """Split emissions less growth less sinks into the errors that make it up, in GtC/yr.

    The components are -ΔX1, -X2 and -X3 at their smoothed means; `other` is the mean and any
    wandering imbalance, the dummies and X4. The one-year prediction is at the estimates, and blank
    in a year whose coefficient is still unknown. A share is a component's covariance with the
    three's sum, over that sum's variance; its interval is over drawn paths.
    """
    observed, signs = fit.model.sample.observed, np.array(list(_SIGNS.values()))
    previous = observed["concentration"].shift()
    predicted = fit.one_step_predictions()
    sd = np.sqrt(predicted.covariance @ signs @ signs)
    mean = (predicted.mean @ signs + previous).where(sd < 3 * np.nanmedian(sd))
    reach = NormalDist().inv_cdf(tails(interval)[1]) * sd
    series = pd.DataFrame({"imbalance": observed @ signs + previous, "predicted": mean})
    series = series.assign(predicted_lower=mean - reach, predicted_upper=mean + reach)

    def components(paths: dict[str, Any]) -> Any:
        errors = [
            paths[name] - observed[name].to_numpy()
            for name in ("concentration", "land_sink", "ocean_sink")
        ]
        return np.stack([np.diff(errors[0], prepend=np.nan), *errors[1:]], axis=-1)

    series[COMPONENTS] = components(
        {name: fit.states()[name, "mean"].to_numpy() for name in _SIGNS}
    )
    series["other"] = series["imbalance"] - series[COMPONENTS].sum(axis=1, skipna=False)
    complete = series[COMPONENTS].notna().all(axis=1).to_numpy()
    variance = series.loc[complete, COMPONENTS].cov()
    variance["share"] = variance.sum(axis=1) / variance.to_numpy().sum()
    drawn = components(fit.paths())[:, complete]
    drawn = drawn - drawn.mean(axis=1, keepdims=True)
    with_sum = (drawn * drawn.sum(axis=-1, keepdims=True)).sum(axis=1)
    shares = with_sum / with_sum.sum(axis=1, keepdims=True)
    variance["share_lower"], variance["share_upper"] = np.quantile(shares, tails(interval), axis=0)
    return Imbalance(series, variance.rename_axis("component"))
