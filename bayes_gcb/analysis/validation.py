"""Predicting years that are known: after a split, or all of them from the drivers alone."""

import dataclasses
from typing import Any, NamedTuple

import pandas as pd

from bayes_gcb import limits
from bayes_gcb.api.fronts import Fit, Model
from bayes_gcb.errors import InputError
from bayes_gcb.inference.result import INTERVAL, Result
from bayes_gcb.modelling.future import Future
from bayes_gcb.modelling.sample import MINIMUM_YEARS
from bayes_gcb.projection.ensemble import draw_ensemble
from bayes_gcb.projection.paths import Projection
from bayes_gcb.projection.running import project
from bayes_gcb.projection.simulation import set_up


class Validation(NamedTuple):
    """A projection, and a table of it against the data with a row for each series and period."""

    projection: Projection
    table: pd.DataFrame

    @property
    def coverage(self) -> pd.Series:
        """The share of each series' observations inside the interval."""
        return self.table["inside"].groupby("series", sort=False).mean()

    @property
    def errors(self) -> pd.DataFrame:
        """Each series' `bias`, the mean of prediction less observation, and `rmse`, in its unit."""
        gaps = self.table["median"] - self.table["observed"]
        means = pd.DataFrame({"bias": gaps, "rmse": gaps**2}).groupby("series", sort=False).mean()
        return means.assign(rmse=means["rmse"] ** 0.5)


def validate(
    model: Model,
    split: int | str | None = None,
    method: str = "nuts",
    interval: float = INTERVAL,
    **settings: Any,
) -> Validation:
    """Fit up to the year or period `split`, by default ten before the last, and predict the rest.

    The drivers take their actual values. `settings` go to `Model.fit`.

    Parameters
    ----------
    model : Model
    split : int or str, optional
        The last year or period that is fitted.
    method : {"nuts", "map", "mle"}
    interval : float
        The probability of each equal-tailed interval.
    **settings
        Further arguments of `Model.fit`.

    Returns
    -------
    Validation
        Its `table` sets each prediction beside the observation, in the series' unit; `coverage` is
        the share inside, and `errors` has the bias and the root mean square error.
    """
    if isinstance(model, Result):
        raise InputError("validate fits a model to fewer years, so give it fit.model.")
    splits = model.sample.splits
    if len(splits) < 2:
        raise InputError(
            f"too few years: a fit needs {MINIMUM_YEARS}, which leaves none of {model.sample.span}"
            " to predict."
        )
    split = splits[max(0, len(splits) - 11)] if split is None else split
    if isinstance(splits[0], int) and not isinstance(split, str):
        limits.check_count("the split", split, splits[0], splits[-2])
    earlier = model.until(split)
    if len(earlier.sample.observed) == len(model.sample.observed):
        raise InputError(f"the split must be {splits[-2]} or earlier, not {split}.")
    fit = earlier.fit(method, **settings)
    drivers = model.sample.drivers.iloc[len(earlier.sample.drivers) :]
    future = Future("observed drivers", drivers[list(fit.model.likelihood.drivers)], drivers)
    return _against_data(project(set_up(fit, future)), model, interval)


def hindcast(fit: Fit, interval: float = INTERVAL, paths: int = 4000) -> Validation:
    """Run from the first period's state through the whole sample on the drivers alone.

    The data enter only through the parameters and that first state.

    Parameters
    ----------
    fit : Fit
    interval : float
        The probability of each equal-tailed interval.
    paths : int
        How many to simulate.

    Returns
    -------
    Validation
        As from `validate`.
    """
    drivers = fit.model.sample.drivers
    future = Future("hindcast", drivers[list(fit.model.likelihood.drivers)], drivers)
    simulation = set_up(fit, future, paths=paths)
    ensemble = draw_ensemble(fit, simulation.source, simulation.seed, with_first=True)
    simulation = dataclasses.replace(simulation, ensemble=ensemble, from_start=True)
    return _against_data(project(simulation), fit.model, interval)


def _against_data(projection: Projection, model: Model, interval: float) -> Validation:
    summary, blocks = projection.summary(interval), {}
    for name, observed in model.sample.observed.items():
        block = summary[f"observed_{name}"].assign(observed=observed).dropna()
        blocks[name] = block.assign(
            inside=block["observed"].between(block["lower"], block["upper"])
        )
    return Validation(projection, pd.concat(blocks, names=["series"]))
