"""Drawing parameters from the priors, and data from the model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_gcb.errors import InputError
from bayes_gcb.modelling.specification import Specification
from bayes_gcb.statespace.compiler import Array

_TELLING_PERIODS = 10


def draw_parameters(model: Specification, count: int, rng: np.random.Generator) -> dict[str, Array]:
    """Draw free parameters and coefficients, redrawing those that the model cannot have."""
    model.require_priors("drawing from the prior")
    if improper := [name for name, density in model.densities.items() if not density.proper]:
        raise InputError(f"flat priors cannot be drawn from: {', '.join(improper)}.")
    names = [*model.free, *model.likelihood.coefficients]
    values, wanted = {name: np.empty(count) for name in names}, np.arange(count)
    for _ in range(100):
        for name in names:
            values[name][wanted] = model.density_of(name).quantile(rng.uniform(size=wanted.size))
        wanted = wanted[~_is_admissible(model, thetas(model, values, count)[wanted])]
        if not wanted.size:
            return values
    raise InputError("the priors put almost all their mass on inadmissible parameters.")


def admissible_share(model: Specification, count: int, rng: np.random.Generator) -> float:
    """Estimate the share of the priors' mass that `draw_parameters` keeps, from `count` draws."""
    values = {name: model.densities[name].quantile(rng.uniform(size=count)) for name in model.free}
    return float(max(_is_admissible(model, thetas(model, values, count)).mean(), 1 / count))


def _is_admissible(model: Specification, theta: Array) -> Any:
    """Tell where the first periods have a likelihood. An impossible covariance may take a few."""
    data, evaluate = model.data, model.likelihood.log_likelihood
    proper = data._replace(prior_precision=np.ones_like(data.prior_precision))
    starts = [
        proper._replace(observed=observed, drivers=data.drivers[: len(observed)])
        for observed in (np.nan_to_num(data.observed[:1]), data.observed[:_TELLING_PERIODS])
    ]
    return np.array([all(evaluate(row, start) != -np.inf for start in starts) for row in theta])


def thetas(model: Specification, values: Mapping[str, Any], count: int) -> Array:
    """Arrange parameter values as a row a draw."""
    flat = {name: np.ravel(values[name]) for name in model.free}
    return np.broadcast_to(model.theta(flat), (count, len(model.likelihood.parameters))).copy()


def coefficient_rows(model: Specification, values: Mapping[str, Any], count: int) -> Array:
    """Arrange the coefficients' values as a row a draw."""
    rows = np.empty((count, len(model.likelihood.coefficients)))
    for column, name in enumerate(model.likelihood.coefficients):
        rows[:, column] = np.ravel(values[name])
    return rows


def simulate_observations(
    model: Specification,
    values: Mapping[str, Any],
    count: int,
    rng: np.random.Generator,
    first: Array | None = None,
) -> Array:
    """Simulate samples shaped (draw, period, series), from `first` states or their prior."""
    theta, coefficients = thetas(model, values, count), coefficient_rows(model, values, count)
    samples = np.empty((count, *model.data.observed.shape))
    for start in range(0, count, 100):
        part = slice(start, start + 100)
        states = None if first is None else first[part]
        paths = model.likelihood.simulate(
            theta[part], coefficients[part], model.data.drivers, rng, states
        )
        samples[part] = paths.observed.transpose(1, 2, 0)
    return samples


def simulate_other_runs(
    model: Specification, theta: Array, own: Array, rng: np.random.Generator
) -> dict[str, Array]:
    """Simulate each other fitted run at one row of parameters, given the sample's `own` values."""
    sample, simulated, none = model.sample, {}, np.empty((1, 0))
    history = model.data._replace(observed=np.where(np.isnan(model.data.observed), np.nan, own))
    for term in model.terms.others:
        likelihood, drivers = term.likelihood, term.data.drivers[-len(term.index) :]
        if term.continues:
            last = likelihood.draw_last(theta, history, rng).states
            paths = likelihood.run(
                theta, none, last, drivers, likelihood.shocks(1, len(drivers), rng)
            )
        else:
            paths = likelihood.simulate(term.own(theta), none, drivers, rng)
        simulated[term.name] = paths.observed[:, 0].T
    table = pd.DataFrame(own, sample.observed.index, sample.observed.columns)
    return model.family.runs_from_terms(table, simulated)
