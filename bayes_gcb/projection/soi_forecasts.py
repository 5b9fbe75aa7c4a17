"""Driving a carbon budget by the forecast paths of a monthly model of the SOI."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import Result
from bayes_gcb.modelling.future import Future
from bayes_gcb.notices import Kind, kind_of
from bayes_gcb.statespace.compiler import Array

_MOST_PATHS = 4000
_MOST_MONTHS = 1200  # of the record, which no projection reaches further back into


def with_forecast_soi(
    future: Future, soi: Result, paths: int, forecast: Callable[[int, int], pd.DataFrame]
) -> tuple[Future, dict[str, Array]]:
    """Replace a future's SOI by annual means of observed months and forecast paths.

    `forecast` takes the last year and the number of paths, and gives a row a month. The result is
    the future with the paths' mean, and the paths themselves by the driver's name.
    """
    monthly = soi.model.sample.observed.index.name == "month"
    if "soi" not in future.inputs or not monthly or soi.model.likelihood.series != ("soi",):
        raise InputError(
            "SOI forecasts need a fit of the soi model, and a carbon budget with the SOI."
        )
    years, observed = future.inputs.index, soi.model.sample.observed["soi"].iloc[-_MOST_MONTHS:]
    count = min(paths, _MOST_PATHS)
    months = pd.DataFrame(np.tile(observed.to_numpy()[:, None], count), observed.index)
    if months.index[-1] < pd.Timestamp(years[-1], 12, 1):
        months = pd.concat([months, forecast(int(years[-1]), count)])
    annual = months.groupby(months.index.year).mean().reindex(years)
    if annual.isna().any(axis=None):
        raise InputError(f"the soi fit has no months for {annual[0].isna().idxmax()}.")
    notices = [notice for notice in future.notices if kind_of(notice) is not Kind.SOI]
    notices.append(
        f"The SOI is as observed to {observed.index[-1]:%B %Y}, then follows the soi model's"
        " forecast paths."
    )
    notices += [f"The soi fit: {warning}" for warning in soi.warnings]
    mean = annual.mean(axis=1)
    inputs, drivers = future.inputs.assign(soi=mean), future.drivers.assign(soi=mean)
    future = Future(future.name, inputs, drivers, tuple(notices), future.likelihood)
    return future, {"soi": annual.to_numpy().T}
