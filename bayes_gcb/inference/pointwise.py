"""Observations given all the others, with the states and coefficients integrated out.

With the smoothing errors u and their precision D of a period, its observations have the
covariance D⁻¹ and lie D⁻¹u above their mean. For one value alone, take its own entries of both.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from bayes_gcb.errors import InputError
from bayes_gcb.inference.groups import DRAW, unpack, with_attributes
from bayes_gcb.inference.prior_draws import thetas
from bayes_gcb.inference.result import Result
from bayes_gcb.machine import in_threads
from bayes_gcb.modelling.specification import OBSERVATIONS
from bayes_gcb.statespace.algebra import LOG_2PI
from bayes_gcb.statespace.compiler import Array
from bayes_gcb.statespace.likelihood import SmoothingErrors

_PIECE = 100  # draws
_GIVEN_THE_OTHERS = "given all the other values and the sampled parameters"


def period_densities(smoothed: SmoothingErrors, seen: Any) -> Array:
    """Give each period's log density given the others: zero without data, NaN if improper."""
    errors, precision = smoothed
    is_proper: Any = ~np.isnan(precision).any(axis=(1, 2))
    identity = np.eye(seen.shape[1])
    filled = np.where(is_proper[:, None, None], precision + ~seen[..., None] * identity, identity)
    squares = np.einsum("ts,ts->t", errors, np.linalg.solve(filled, errors[..., None])[..., 0])
    densities = (np.linalg.slogdet(filled)[1] - squares - seen.sum(axis=1) * LOG_2PI) / 2
    return np.where(is_proper, densities, np.nan)


def value_residuals(smoothed: SmoothingErrors) -> Array:
    """Give each value's standardised residual given all the others, and its standard deviation.

    Both are shaped (period, series), and NaN where a value is missing or its density improper.
    """
    precision = np.einsum("tss->ts", smoothed.precision)
    sd = np.where(precision > 0, precision, np.nan) ** -0.5
    return np.stack([smoothed.errors * sd, sd])


def over_draws(fit: Result, function: Callable[[SmoothingErrors], Array], purpose: str) -> Array:
    """Apply a function to each draw's smoothing errors; the result is shaped (chain, draw, ...)."""
    if fit.method != "nuts":
        raise InputError(f"{purpose} needs posterior draws, and the fit is by {fit.method_title}.")
    model, posterior = fit.model, fit.tree["posterior"]
    shape = tuple(posterior.sizes[dim] for dim in DRAW)
    theta = thetas(model, unpack(posterior), shape[0] * shape[1])

    def of(rows: Array) -> Array:
        return np.array([function(model.likelihood.smoothing_errors(x, model.data)) for x in rows])

    first = of(theta[:1])  # compiles before the threads start
    pieces = [theta[start : start + _PIECE] for start in range(1, len(theta), _PIECE)]
    return np.concatenate([first, *in_threads(of, pieces)]).reshape(*shape, *first.shape[1:])


def pointwise_tree(fit: Result) -> xr.DataTree:
    """Give a fit's tree with a variable a series, each value given all the others.

    A series with gaps has a dimension of its own, such as ``land_sink_year``, without them.
    """
    residuals, sds = np.moveaxis(over_draws(fit, value_residuals, "pointwise=True"), 2, 0)
    observed, rng = fit.model.sample.observed, np.random.default_rng(fit.seed)
    groups = {name: node.to_dataset() for name, node in fit.tree.children.items()}
    time, prior = observed.index.name, groups.get("prior_predictive")
    split: dict[str, dict[str, Any]] = {}
    for n, (series, values) in enumerate(observed.items()):
        kept, name = np.isfinite(sds[..., n]).all(axis=(0, 1)), str(series).replace("/", "|")
        if not kept.any():
            continue
        dim = time if kept.all() else f"{name}_{time}"
        residual, sd, data = residuals[..., kept, n], sds[..., kept, n], values.to_numpy()[kept]
        arrays = {
            "observed_data": data,
            "log_likelihood": -(residual**2 + LOG_2PI) / 2 - np.log(sd),
            "posterior_predictive": data + sd * (rng.standard_normal(sd.shape) - residual),
        }
        if prior is not None:
            arrays["prior_predictive"] = prior[OBSERVATIONS].values[..., kept, n]
        for group, array in arrays.items():
            dims = (*DRAW, dim)[-array.ndim :]
            labels = {
                x: groups[group if group == "prior_predictive" else "posterior"][x]
                for x in dims[:-1]
            }
            labels[dim] = observed.index.to_numpy()[kept]
            split.setdefault(group, {})[name] = xr.DataArray(array, labels, dims)
    groups |= {group: xr.Dataset(variables) for group, variables in split.items()}
    groups["log_likelihood"].attrs["description"] = (
        f"Each value's log density, {_GIVEN_THE_OTHERS}."
    )
    groups["posterior_predictive"].attrs["description"] = f"Each value, {_GIVEN_THE_OTHERS}."
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = dict(fit.tree.attrs)
    return with_attributes(tree)
