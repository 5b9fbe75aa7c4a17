"""What the posterior says of the carbon budget's imbalance."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import Result, tails

_RECENT_YEARS = 10


class BudgetErrors(NamedTuple):
    """`series` has each part's mean by year; `means` its mean over two periods, with intervals."""

    series: pd.DataFrame
    means: pd.DataFrame


def budget_errors(fit: Result, interval: float) -> BudgetErrors:
    """Split reported emissions less growth less sinks into the errors that make it up, in GtC/yr.

    A part is positive where emissions are overstated, where a sink or the growth is understated,
    and where a sink is missing from the budget. A missing source, as permafrost, is negative.
    """
    observed, paths = fit.model.sample.observed, fit.paths()
    reported = fit.model.sample.drivers["co2_emissions"]
    budget = observed.reindex(columns=["concentration", "land_sink", "ocean_sink"])
    growth = budget["concentration"].diff()
    imbalance = reported - growth - budget["land_sink"] - budget["ocean_sink"]
    years = imbalance.notna().to_numpy()
    if not years.any():
        raise InputError("the imbalance needs years with concentration and both sinks observed.")
    parts = {
        "emissions": reported.to_numpy() - paths["emissions"],
        "land_sink": paths["land_sink"] - budget["land_sink"].to_numpy(),
        "ocean_sink": paths["ocean_sink"] - budget["ocean_sink"].to_numpy(),
        "atmospheric_growth": np.diff(paths["concentration"], prepend=np.nan) - growth.to_numpy(),
        "permafrost": -paths["permafrost_emissions"],
        "unexplained": -paths["unexplained_emissions"],
        "imbalance": imbalance.to_numpy()[None],
    }
    parts = {name: values[:, years].astype(float) for name, values in parts.items()}
    series = pd.DataFrame(
        {name: x.mean(axis=0) for name, x in parts.items()}, observed.index[years]
    )
    rows = {}
    for count in (len(series), min(_RECENT_YEARS, len(series))):
        for name, values in parts.items():
            means = values[:, -count:].mean(axis=1)
            period = f"{series.index[-count]}-{series.index[-1]}"
            rows[period, name] = [means.mean(), *np.quantile(means, tails(interval))]
    index = pd.MultiIndex.from_tuples(rows, names=["period", "part"])
    return BudgetErrors(
        series, pd.DataFrame(list(rows.values()), index, ["mean", "lower", "upper"])
    )
